"""Finds the role of each column of a table. A field inside a column is named `column.field`."""

import contextlib
import functools
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from webmill.settings.input import InputSettings
from webmill.sources.cells import json_cell
from webmill.sources.split import NoDocumentsError

_USUAL = {
    "id": ("id", "docno", "docid"),
    "text": ("text", "contents", "content", "body"),
    "html": ("html", "rawhtml"),
    "url": ("url", "uri"),
    "title": ("title",),
    "links": ("links", "outlinks"),
    "date": (
        *("fetchedat", "fetchtime", "crawledat", "crawldate", "scrapedat", "capturedat"),
        *("warcdate", "datedownload", "timestamp", "date"),
    ),
    "headline": ("headline",),
    "description": ("description",),
    "author": ("author", "authors", "byline"),
    "published": (
        *("publishedat", "published", "publishdate", "publisheddate", "publishedtime"),
        *("datepublished", "datepublish", "publicationdate", "pubdate"),
    ),
}
_CONTAINERS = ("metadata", "meta", "warcheaders")
_NEVER_NESTED = ("id", "text", "html", "links")
_NESTED_URLS = ("warctargeturi", "sourceurl")
_ONLY_OURS = ("id", "text", "html", "url", "title", "links")
_ENDS_OF_AN_EDGE = ({"src", "dst"}, {"source", "target"}, {"from", "to"})


class Columns(NamedTuple):
    id: str | None
    text: str | None
    html: str | None
    url: str | None
    title: str | None
    links: str | None
    date: str | None
    headline: str | None
    description: str | None
    author: str | None
    published: str | None
    others: tuple[str, ...]
    """The user's own columns. Dates, authors and the like have a role and are among these too."""

    @property
    def known(self) -> list[str]:
        return [name for name in self[:-1] if isinstance(name, str)]

    @property
    def has_text(self) -> bool:
        return self.text is not None or self.html is not None

    @property
    def has_key(self) -> bool:
        """A URL that was found among a row's metadata is not its key."""
        return self.id is not None or (self.url is not None and self.url not in self.others)


def _folded(name: str) -> str:
    return re.sub(r"[\s_\ufeff-]", "", name).casefold()


def _given(settings: InputSettings) -> dict[str, str]:
    return {role: name for role in _USUAL if (name := getattr(settings, f"{role}_column"))}


@functools.lru_cache(maxsize=256)
def find_columns(names: tuple[str, ...], settings: InputSettings) -> Columns:
    """Names match in any case, and whatever their spaces, hyphens and underscores."""
    # Where two fold alike, as id and _id do, the plainer one wins.
    by_folded = {_folded(name): name for name in sorted(names, key=len)[::-1]}
    given = _given(settings)
    found: dict[str, str] = {}
    for role, name in given.items():
        with contextlib.suppress(KeyError):
            found[role] = name if name in names else by_folded[_folded(name)]
    ours = {name for role, name in found.items() if role in _ONLY_OURS}
    for role, usual in _USUAL.items():
        if role in given or (role == "text" and "html" in given):
            continue
        present = (each for each in _candidates(role) if each in by_folded)
        if match := next((each for each in present if by_folded[each] not in ours), None):
            found[role] = by_folded[match]
            if (role in _ONLY_OURS and match in usual) or match == "fetchedat":
                ours.add(found[role])
    others = tuple(name for name in names if name not in ours)
    return Columns(**{role: found.get(role) for role in _USUAL}, others=others)


@functools.cache
def _candidates(role: str) -> tuple[str, ...]:
    if role in _NEVER_NESTED:
        return _USUAL[role]
    inner = _USUAL[role] + (_NESTED_URLS if role == "url" else ())
    return (*_USUAL[role], *(f"{outer}.{name}" for name in inner for outer in _CONTAINERS))


@functools.lru_cache(maxsize=256)
def containers(names: tuple[str, ...], settings: InputSettings) -> tuple[str, ...]:
    """The columns whose fields may have a role: the usual ones, and those that a setting names."""
    paths = [_folded(name) for name in _given(settings).values()]
    return tuple(
        name
        for name, folded in zip(names, map(_folded, names), strict=True)
        if folded in _CONTAINERS or any(path.startswith(f"{folded}.") for path in paths)
    )


def with_fields(cells: dict[str, Any], settings: InputSettings) -> dict[str, Any]:
    """The cells, and the fields of their containers."""
    level = cells
    while names := containers(tuple(level), settings):
        level = {f"{name}.{k}": v for name in names for k, v in _fields(level[name]).items()}
        cells = level | cells
    return cells


def _fields(cell: Any) -> dict[str, Any]:
    """Of an object, of one that is spelt as JSON, or of a Parquet map."""
    with contextlib.suppress(ValueError, TypeError, RecursionError):
        if isinstance(cell, str) and cell.startswith("{"):
            cell = json_cell(cell)
        if isinstance(cell, dict) or (isinstance(cell, list) and cell and type(cell[0]) is tuple):
            return dict(cell)
    return {}


def with_named_fields(names: Iterable[str], settings: InputSettings) -> list[str]:
    """A header's names, and the fields that settings name in them, which only rows can show."""
    names = list(names)
    starts = tuple(f"{_folded(name)}." for name in containers(tuple(names), settings))
    return names + [name for name in _given(settings).values() if _folded(name).startswith(starts)]


def require_columns(names: Iterable[str], settings: InputSettings) -> Columns:
    names = tuple(names)
    columns = find_columns(names, settings)
    listed = ", ".join(name[:40] for name in names[:30]) or "no column at all"
    for role, given in _given(settings).items():
        if getattr(columns, role) is None:
            raise NoDocumentsError(
                f"has no column {given} (it has: {listed})", f"Correct input.{role}_column."
            )
    if not columns.has_text:
        example = columns.others[-1] if columns.others and len(columns.others[-1]) < 30 else "NAME"
        remedy = f"Name one with --set input.text_column={example}."
        folded = list(map(_folded, names))
        starts = {name[:length] for name in folded for length in range(2, 7)}  # As in source_id.
        if any(ends <= starts for ends in _ENDS_OF_AN_EDGE):
            remedy += " For an edge list, add --format edges."
        raise NoDocumentsError(f"has no text column (it has: {listed})", remedy)
    return columns
