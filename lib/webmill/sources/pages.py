"""Makes the record of one page from its HTML or its text, and applies robots directives."""

import re
from typing import NamedTuple

from webmill.settings.sections import Settings
from webmill.sources.record import Kind, Record, rejected
from webmill.text import urls
from webmill.text.charsets import named_codec, to_utf8
from webmill.text.language import declared_in

_NOINDEX = re.compile(r"(?<![\w:-])(?:noindex|(?<!: )none)\b", re.IGNORECASE)
_NOFOLLOW = re.compile(r"(?<![\w:-])(?:nofollow|(?<!: )none)\b", re.IGNORECASE)


class Served(NamedTuple):
    """What the HTTP headers said of a page."""

    charset: str | None = None
    robots: str = ""
    canonical: str | None = None
    language: str | None = None


UNSERVED = Served()


class Page(NamedTuple):
    """The bytes of one page, and where they came from."""

    body: bytes
    offset: int
    place: urls.Place
    served: Served = UNSERVED

    def utf8(self, settings: Settings, *, html: bool = False) -> bytes:
        fallback = named_codec(settings.input.encoding) if settings.input.encoding else None
        return to_utf8(self.body, self.served.charset, html=html, fallback=fallback)


def placed(kind: Kind, offset: int, place: urls.Place) -> Record:
    return Record(kind, offset, place.key, place.url, place.host, place.address, place.order)


def tidy(text: str) -> str:
    """Text with one kind of line break, no NUL, and no space around it."""
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\0", "").strip()


def text_page(page: Page, text: str, settings: Settings, title: str = "") -> Record:
    """The record of a page that has text and no links."""
    record = placed("page", page.offset, page.place)
    record.title, record.text = title, tidy(text)
    record.declared_language = page.served.language
    _obey(record, page.served.robots, page.served.canonical, page.place, None, settings)
    return record


def html_page(
    utf8: bytes,
    offset: int,
    place: urls.Place,
    settings: Settings,
    served: Served = UNSERVED,
    *,
    has_template: bool = True,
) -> Record:
    # Imported here so that listing inputs, and reading tables, need not load the compiler.
    from webmill.text.html import PageLimitError, parse_html

    try:
        html = parse_html(
            utf8,
            main_content=settings.text.main_content,
            keep_nofollow=settings.text.ignore_directives,
            as_markdown=settings.text.format == "markdown",
            has_template=has_template,
            url=place.url or "",
            meta_names=settings.text.meta_names,
        )
    except PageLimitError as error:
        return rejected(offset, error.reason, str(error), place.key)
    target = urls.resolve([html.redirect], place, html.base)[0] if html.redirect else None
    if target and target != place.address:
        record = placed("redirect", offset, place)
        record.target, record.reason = target, "redirect"
        return record
    record = placed("page", offset, place)
    record.title, record.text, record.outline = html.title, html.text, html.outline
    record.headline, record.description, record.author, record.published_at = html.metadata
    record.meta = html.meta
    record.declared_language = declared_in(utf8) or served.language
    links: dict[tuple[str, str], int] = {}
    own, addresses = place.address, urls.resolve(html.hrefs, place, html.base)
    for address, anchor, at in zip(addresses, html.anchors, html.link_offsets, strict=True):
        if address and address != own and links.get((address, anchor), -1) < 0:
            links[address, anchor] = at
    record.links = [address for address, _ in links]
    record.anchors = [anchor for _, anchor in links]
    record.link_offsets = list(links.values())
    canonical = html.canonical if html.canonical is not None else served.canonical
    _obey(record, served.robots + html.robots, canonical, place, html.base, settings)
    return record


def _obey(
    record: Record,
    robots: str,
    canonical: str | None,
    place: urls.Place,
    base: str | None,
    settings: Settings,
) -> None:
    if settings.text.ignore_directives:
        return
    if robots:
        record.noindex = bool(_NOINDEX.search(robots))
        if _NOFOLLOW.search(robots):
            record.links = record.anchors = record.link_offsets = ()
    if canonical:
        record.canonical_url = urls.resolve([canonical], place, base)[0]
