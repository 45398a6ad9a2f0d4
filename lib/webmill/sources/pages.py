"""The bytes of one page (HTML, Markdown, plain text or PDF) to its record."""

import functools
import re
from html import escape
from typing import Any, NamedTuple

from webmill.settings.sections import Settings
from webmill.sources.record import Kind, Record, damaged, rejected
from webmill.text import urls
from webmill.text.charsets import mended_utf8, named_codec, to_utf8
from webmill.text.language import detect_language

MAX_MARKDOWN_BYTES = 4 << 20
"""Longer Markdown is kept as plain text: its parser is slow."""

_NOINDEX = re.compile(r"(?<![\w:-])(?:noindex|(?<!: )none)\b", re.IGNORECASE)
_NOFOLLOW = re.compile(r"(?<![\w:-])(?:nofollow|(?<!: )none)\b", re.IGNORECASE)
_FRONT_MATTER = re.compile(r"(---|\+\+\+) *\n(?=[^\n]*[:=#])(.*?\n)\1 *\n", re.DOTALL)
_FRONT_TITLE = re.compile(r"""^title\s*[:=]\s*["']?(.*?)["']?\s*$""", re.MULTILINE)
_MAX_FRONT_MATTER = 8192


class Served(NamedTuple):
    """What the HTTP headers said of a page."""

    charset: str | None = None
    robots: str = ""
    canonical: str | None = None


UNSERVED = Served()


def placed(kind: Kind, offset: int, place: urls.Place) -> Record:
    return Record(kind, offset, place.key, place.url, place.host, place.address, place.order)


def tidy(text: str) -> str:
    """Text with one kind of line break, no NUL, and no space around it."""
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\0", "").strip()


def read_page(
    body: bytes,
    format: str,
    offset: int,
    place: urls.Place,
    settings: Settings,
    served: Served = UNSERVED,
) -> Record:
    if format == "pdf":
        record = _pdf(body, offset, place, settings.input.max_record_bytes)
    else:
        fallback = named_codec(settings.input.encoding) if settings.input.encoding else None
        body = to_utf8(body, served.charset, html=format == "html", fallback=fallback)
        if format == "markdown" and len(body) <= MAX_MARKDOWN_BYTES:
            body, format = _markdown_as_html(tidy(mended_utf8(body))).encode(), "html"
        if format == "html":
            return html_page(body, offset, place, settings, served)
        record = placed("page", offset, place)
        record.text = tidy(mended_utf8(body))
    if record.kind == "page":
        record.language = detect_language(record.text)
        _obey(record, served.robots, served.canonical, place, None, settings)
    return record


def html_page(
    utf8: bytes, offset: int, place: urls.Place, settings: Settings, served: Served = UNSERVED
) -> Record:
    # Imported here so that listing inputs, and reading tables, need not load the compiler.
    from webmill.text.html import PageLimitError, parse_html

    try:
        html = parse_html(
            utf8,
            main_content=settings.text.main_content,
            keep_nofollow=settings.text.ignore_directives,
        )
    except PageLimitError as error:
        return rejected(offset, error.reason, str(error), place.key)
    record = placed("page", offset, place)
    record.title, record.text = html.title, html.text
    record.language = detect_language(html.text or html.title)
    links = dict.fromkeys(
        zip(urls.resolve(html.hrefs, place, html.base), html.anchors, strict=True)
    )
    own = place.address
    record.links = [address for address, _ in links if address and address != own]
    record.anchors = [anchor for address, anchor in links if address and address != own]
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
            record.links = record.anchors = ()
    if canonical:
        record.canonical_url = urls.resolve([canonical], place, base)[0]


@functools.cache
def _markdown() -> Any:
    from markdown_it import MarkdownIt

    return MarkdownIt("commonmark").enable(["table", "strikethrough"])


def _markdown_as_html(text: str) -> str:
    head = ""
    if front := _FRONT_MATTER.match(f"{text[:_MAX_FRONT_MATTER]}\n"):
        text = text[front.end() :]
        if title := _FRONT_TITLE.search(front[2]):
            head = f"<title>{escape(title[1])}</title>"
    return f"{head}<main>{_markdown().render(text)}"


def _pdf(body: bytes, offset: int, place: urls.Place, limit: int) -> Record:
    try:
        import pypdfium2
    except ModuleNotFoundError:
        return rejected(offset, "not_text", "a PDF, which needs the extra 'pdf'", place.key)
    texts, size = [], 0
    try:
        with pypdfium2.PdfDocument(body) as document:
            title = document.get_metadata_value("Title")
            for page in document:
                texts.append(page.get_textpage().get_text_bounded())
                page.close()
                if (size := size + len(texts[-1])) > limit:
                    return rejected(offset, "too_large", "the PDF has too much text", place.key)
    except (pypdfium2.PdfiumError, UnicodeError) as error:
        if "password" in str(error):
            return rejected(offset, "not_text", "the PDF needs a password", place.key)
        return damaged(offset, f"the PDF cannot be read: {error}", place.key)
    record = placed("page", offset, place)
    # PDFium marks with these the hyphens that only break a word over two lines.
    record.text = tidy(re.sub("[\x02\ufffe]", "", "\n".join(texts)))
    record.title = " ".join(title.split())
    return record
