"""Turns the rows of any table into records."""

import contextlib
import dataclasses
import functools
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any

from webmill.settings.sections import Settings
from webmill.sources import extras, pages
from webmill.sources.cells import identifier, line_of, links_of, names_of, text_of
from webmill.sources.columns import Columns, containers, find_columns, require_columns, with_fields
from webmill.sources.date_cells import DateCells
from webmill.sources.formats.kinds import TableFormat
from webmill.sources.record import Record, Row, rejected, too_large
from webmill.sources.split import EmptyFileError, File, NoDocumentsError
from webmill.text import urls
from webmill.text.charsets import to_utf8

_MAX_DESCRIPTION_BYTES = 4096
_ROWS_CHECKED = 100
_MAX_LINKS = 200_000
_WHOLE_PAGE = re.compile(r"\s*<(?:!doctype\s+html|html)[\s>]", re.IGNORECASE)
_BARE_HOST = re.compile(r"(?:www\.[\w.-]+|[\w-]+(?:\.[\w-]+)*\.[a-z]{2,}/)")


def check_rows(rows: Iterable[Row | Record], file: File) -> bool:
    """Refuse a table whose first rows have no text. Returns whether they have keys of their own."""
    names: dict[str, None] = {}
    rejects = []
    for row in itertools.islice(rows, _ROWS_CHECKED):
        if isinstance(row, Record):
            rejects.append(row)
            continue
        names.update(dict.fromkeys(with_fields(row.cells, file.settings)))
        with contextlib.suppress(NoDocumentsError):
            return require_columns(names, file.settings).has_key
    if not names and not rejects:
        raise EmptyFileError
    if names:
        require_columns(names, file.settings)
    elif file.key.lower().endswith(".json") and all(each.damaged for each in rejects):
        raise NoDocumentsError(
            f"has no object to read ({rejects[0].detail})", "Give an object for each document."
        )
    return False  # Its damage is for the error budget to judge.


def read_rows(
    format: TableFormat, file: File, compression: str | None, settings: Settings
) -> Iterator[Record]:
    def whole_table() -> Iterator[dict[str, Any]]:
        rows = format.open(dataclasses.replace(file, start=0, stop=None), compression).rows()
        return (with_fields(row.cells, file.settings) for row in rows if isinstance(row, Row))

    table = format.open(file, compression)
    rows_before = functools.cache(table.rows_before)
    dates = DateCells(file.settings.date_order, whole_table)
    names: tuple[str, ...] | None = None
    for number, row in enumerate(table.rows(), 1):
        if isinstance(row, Record):
            yield row
            continue
        if is_new := names != tuple(row.cells):
            names = tuple(row.cells)
            is_flat = not containers(names, file.settings)
        cells = row.cells if is_flat else with_fields(row.cells, file.settings)
        if is_new or not is_flat:
            columns = find_columns(tuple(cells), file.settings)
        try:
            key = identifier(cells[columns.id]) if columns.id else ""
            address = text_of(cells[columns.url]).strip() if columns.url else ""
            if not key and (not address or columns.url in columns.others):
                key = f"{file.key}#{rows_before() + number}"
            place = _place(key, address, settings.input.base_url)
            record = _page(row.offset, cells, columns, place, settings)
            if record.kind != "reject":
                _describe(record, cells, columns, dates)
            if record.kind == "page" and columns.others:
                record.extra_values, record.extra_types = _own_values(row, columns), row.types
            yield record
        except RecursionError:
            yield rejected(row.offset, "too_deep", f"a value nests over {extras.MAX_DEPTH} levels")


def _place(key: str, address: str, base_url: str) -> urls.Place:
    if not address:
        # An id that is a URL is still the key as it was given, but links can find it.
        url = urls.normalise(key) if key.startswith(("http://", "https://")) else None
        return urls.web_place(url, key) if url else urls.named_place(key)
    if base_url:
        url = urls.normalise(address, f"{base_url.rstrip('/')}/")
    else:
        url = urls.normalise(f"http://{address}" if _BARE_HOST.match(address) else address)
    return urls.web_place(url, key or None) if url else urls.named_place(key or address, address)


def _page(
    offset: int, cells: dict[str, Any], columns: Columns, place: urls.Place, settings: Settings
) -> Record:
    text, html, title, links = (
        None if name is None else cells[name]
        for name in (columns.text, columns.html, columns.title, columns.links)
    )
    if text is None and html is None and title is None:
        return rejected(offset, "no_text", "the row has no text", place.key)
    if not html and isinstance(text, str) and _WHOLE_PAGE.match(text):
        html, text = text, None
    text = pages.tidy(text_of(text))
    html = to_utf8(html, None, html=True) if isinstance(html, bytes) else text_of(html).encode()
    if max(len(text), len(html)) > settings.input.max_record_bytes:
        return too_large(offset, settings.input.max_record_bytes, place.key)

    declared = cells.get("language") or cells.get("lang")
    served = pages.Served(language=declared if isinstance(declared, str) else None)
    if html:
        record = pages.html_page(html, offset, place, settings, served)
        if record.kind != "page":
            return record
    else:
        record = pages.placed("page", offset, place)
    record.title = line_of(title) or record.title
    if text or not html:
        record.text, record.declared_language = text, served.language
    if links is not None:
        targets, anchors = links_of(links, place)
        if len(targets) > _MAX_LINKS:
            return rejected(offset, "too_many_links", f"over {_MAX_LINKS:,} links", place.key)
        record.links, record.anchors = [*record.links, *targets], [*record.anchors, *anchors]
    return record


def _describe(record: Record, cells: dict[str, Any], columns: Columns, dates: DateCells) -> None:
    """What a column says overrules what the row's HTML says."""
    if columns.headline:
        record.headline = line_of(cells[columns.headline]) or record.headline
    if columns.description:
        description = line_of(cells[columns.description], _MAX_DESCRIPTION_BYTES)
        record.description = description or record.description
    if columns.author:
        record.author = names_of(cells[columns.author]) or record.author
    if columns.date:
        record.fetched_at = dates.read(columns.date, cells[columns.date], record)
    if columns.published:
        published_at = dates.read(columns.published, cells[columns.published], record)
        record.published_at = published_at or record.published_at


def _own_values(row: Row, columns: Columns) -> str | None:
    cells = row.cells if row.extras is None else row.extras
    values = {name: cells[name] for name in columns.others if name in cells}
    return extras.encode_values(values) if values else None
