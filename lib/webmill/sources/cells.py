"""A table's cell as text, an id, names or links, whichever type the table gave it."""

import contextlib
import json
import math
import re
from decimal import Decimal
from typing import Any, NamedTuple

from webmill.text import urls
from webmill.text.charsets import to_utf8

# As in HTML, whose module is not imported because it loads the compiler.
MAX_TITLE_BYTES = 1024
MAX_ANCHOR_BYTES = 256


class LinkLists(NamedTuple):
    """A cell of links from a reader that has their targets and their anchor texts apart."""

    targets: list[Any]
    anchors: list[Any]


def text_of(value: Any) -> str:
    """A cell as text. A list of paragraphs is their lines, and {"$oid": ...} is its one value."""
    if isinstance(value, str):
        return value
    if value is None or value != value:
        return ""
    if isinstance(value, float | Decimal) and math.isfinite(value) and value == int(value):
        return str(int(value))
    if isinstance(value, bytes):
        return to_utf8(value, None, html=False).decode(errors="replace")
    if isinstance(value, list | dict):
        return "\n".join(map(text_of, value.values() if isinstance(value, dict) else value))
    return str(value)


def identifier(value: Any) -> str:
    """Binary ids, such as digests, are spelt in hexadecimal: decoded, two might become one."""
    if isinstance(value, bytes):
        text = value.decode(errors="surrogateescape")
        return text.strip() if text.isprintable() else value.hex()
    return text_of(value).strip()


def line_of(value: Any, limit: int = MAX_TITLE_BYTES) -> str:
    """A cell as one line, cut at `limit` bytes."""
    words = text_of(value)[: 16 * limit].replace("\0", "").split()
    return " ".join(words).encode()[:limit].decode(errors="ignore").rstrip()


def names_of(value: Any) -> str:
    """A name, an object with a name, or a list of either, parted by semicolons."""
    if isinstance(value, str) and value.startswith(("[", "{")):
        with contextlib.suppress(ValueError, RecursionError):
            value = json_cell(value)
    people = value if isinstance(value, list) else [value]
    names = (line_of(each.get("name", each) if isinstance(each, dict) else each) for each in people)
    return line_of("; ".join(filter(None, names)))


def json_cell(cell: str) -> Any:
    value = json.loads(cell)
    if "\\u" in cell:
        json.dumps(value, ensure_ascii=False).encode()  # Half a surrogate pair raises.
    return value


def links_of(cell: Any, place: urls.Place) -> tuple[list[str], list[str]]:
    """From a list of URLs, ids or objects, which in a text cell is JSON or parted by spaces."""
    given, texts = cell if isinstance(cell, LinkLists) else _taken_apart(cell)
    texts = _anchors(texts)
    if _are_plain_urls(given):
        return given, texts
    targets, anchors = [], []
    for link, text in zip(map(identifier, given), texts, strict=True):
        for address in filter(None, _readings(link, place) if link else ()):
            targets.append(address)
            anchors.append(text)
    return targets, anchors


def _taken_apart(cell: Any) -> LinkLists:
    if isinstance(cell, str):
        cell = _listed(cell)
    links = cell if isinstance(cell, list) else [cell]
    if dict not in map(type, links):
        return LinkLists(links, [""] * len(links))
    links = [link if isinstance(link, dict) else {"id": link} for link in links]
    return LinkLists(
        [link.get("url") or link.get("href") or link.get("id") for link in links],
        [link.get("anchor") or link.get("text") for link in links],
    )


def _anchors(texts: list[Any]) -> list[str]:
    """Each as one line. Most lists need no change, which one look at the whole shows."""
    if set(map(type, texts)) == {str} and 4 * max(map(len, texts)) <= MAX_ANCHOR_BYTES:
        line = " ".join(["^", *filter(None, texts), "$"])
        if line.isprintable() and "  " not in line:
            return texts
    return list(map(_anchor, texts))


def _anchor(text: Any) -> str:
    if isinstance(text, str) and 4 * len(text) <= MAX_ANCHOR_BYTES:
        return " ".join(text.split())
    return line_of(text, MAX_ANCHOR_BYTES)


def _are_plain_urls(links: list[Any]) -> bool:
    try:
        return urls.are_plain(links)
    except TypeError:
        return False


def _readings(link: str, place: urls.Place) -> list[str | None]:
    """The addresses that a link may mean. In a row with an id and a URL, `b` may be either."""
    if link.startswith(("http://", "https://")):
        return urls.resolve([link], place)
    has_id = place.key != place.url
    if not place.base or (has_id and link.isdigit()):
        return [link]
    return [*urls.resolve([link], place), link if has_id and link[0] not in "/.?#" else None]


def _listed(cell: str) -> Any:
    if cell.startswith("["):
        with contextlib.suppress(ValueError, RecursionError):
            return json_cell(cell)
        return re.findall(r"""[^\s'",\[\]]+""", cell)  # As Python prints a list.
    return re.split(r"[\s|]+|[,;]\s+|[,;](?=https?://)" if "://" in cell else r"[\s|,;]+", cell)
