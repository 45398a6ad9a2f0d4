"""The text layer of a PDF, by PDFium, with its metadata, its pages and its bookmarks."""

import itertools
import re
from datetime import datetime
from typing import Any

from webmill.settings.sections import Settings
from webmill.sources import losses
from webmill.sources.formats.kinds import PageFormat
from webmill.sources.pages import Page, text_page, tidy
from webmill.sources.record import Record, damaged, rejected
from webmill.text.dates import iso_date, parse_date
from webmill.text.outline import MAX_HEADING, MAX_MARKS, Mark, one_line

# PDFium puts one of these for a hyphen at the end of a line.
_LINE_END = re.compile("[\x02\ufffe]")
_HYPHENATED = re.compile(r"\b\w+-\w+")
_DATE = re.compile(
    r"(?:D:)?(\d{4})(\d\d)?(\d\d)?(\d\d)?(\d\d)?(\d\d)?(?:([+-])(\d\d?)[':]?(\d\d)?'?|Z.*)?"
)
_FIRST_YEAR = 1971  # An earlier date is the zero of some clock.
_NO_TITLE = re.compile(
    r"(?i)untitled[\w -]{,10}|Microsoft Word - .*|\S+\.(?:docx?|dvi|indd|pdf|tex)"
)


def _read(page: Page, settings: Settings) -> Record:
    offset, place, limit = page.offset, page.place, settings.input.max_record_bytes
    try:
        import pypdfium2
    except ModuleNotFoundError:
        return rejected(offset, "not_text", "a PDF, which needs the extra 'pdf'", place.key)
    texts, size = [], 0
    try:
        with pypdfium2.PdfDocument(page.body) as document:
            title, author, subject, created = (
                _stated(document, name) for name in ("Title", "Author", "Subject", "CreationDate")
            )
            for sheet in document:
                texts.append(tidy(_unbroken(sheet.get_textpage().get_text_bounded())))
                sheet.close()
                if (size := size + len(texts[-1])) > limit:
                    return rejected(offset, "too_large", "the PDF has too much text", place.key)
            outline = _outline(document, texts)
    except (pypdfium2.PdfiumError, UnicodeError) as error:
        if "password" in str(error):
            return rejected(offset, "not_text", "the PDF needs a password", place.key)
        return damaged(offset, f"the PDF cannot be read: {error}", place.key)
    title = "" if _NO_TITLE.fullmatch(title) else title
    record = text_page(page, "\n".join(filter(None, texts)), settings, title)
    record.headline, record.author, record.description = (
        title or None,
        author or None,
        subject or None,
    )
    record.published_at, record.outline = _date(created), outline
    if not record.text:
        losses.note(record, losses.NO_TEXT_LAYER, place.key)
    return record


def _stated(document: Any, name: str) -> str:
    """An item of metadata. The text is worth having without one that is malformed."""
    try:
        return one_line(document.get_metadata_value(name))
    except UnicodeError:
        return ""


def _unbroken(text: str) -> str:
    """Join the words that lines break. A hyphen stays before a capital, or if the page has it."""
    first, *rest = _LINE_END.split(text)
    hyphenated = set(_HYPHENATED.findall(text.lower())) if rest else set()
    pieces = [first]
    for piece in rest:
        before, after = re.split(r"\W", pieces[-1][-40:])[-1], re.split(r"\W", piece[:40])[0]
        is_own = f"{before}-{after}".lower() in hyphenated
        pieces += ["-" * (is_own or after.istitle() or after[:1].isdigit()), piece]
    return "".join(pieces)


def _outline(document: Any, texts: list[str]) -> list[Mark]:
    """A mark for each page with text, and a heading for each bookmark, at its words if any."""
    starts = [0, *itertools.accumulate(len(text) + bool(text) for text in texts)]
    marks = [Mark(starts[at], f"page={at + 1}") for at, text in enumerate(texts) if text]
    try:
        for bookmark in itertools.islice(document.get_toc(), MAX_MARKS):
            heading = one_line(bookmark.get_title())[:MAX_HEADING]
            at = destination.get_index() if (destination := bookmark.get_dest()) else None
            if heading and at is not None and at < len(texts) and texts[at]:
                place = starts[at] + max(0, texts[at].find(heading))
                marks.append(Mark(place, f"page={at + 1}", heading, min(6, bookmark.level + 1)))
    except UnicodeError:
        pass  # The text is worth having without the rest of its bookmarks.
    return sorted(marks, key=lambda mark: mark.offset)


def _date(text: str) -> datetime | None:
    """All but the year is optional in PDF's form, and some writers use another."""
    if found := _DATE.fullmatch(text):
        year, month, day, hour, minute, second, sign, hours, minutes = found.groups("")
        time = "".join(each.zfill(2) for each in (hour, minute, second))
        zone = f"{sign or '+'}{hours:0>2}{minutes:0>2}"
        date = iso_date(f"{year}{month or '01'}{day or '01'}T{time}{zone}")
    else:
        date = None if re.match(r"(?:D:)?\d{5}", text) else parse_date(text.removeprefix("D:"))
    return date if date and date.year >= _FIRST_YEAR else None


FORMAT = PageFormat(
    name="pdf",
    suffixes=("pdf",),
    media_types=("application/pdf",),
    signature=re.compile(rb"%PDF-"),
    needs_module="pypdfium2",
    read=_read,
)
