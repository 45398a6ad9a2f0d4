"""The section of a page that holds a passage: where it ends, and how to link to it."""

import re
from urllib.parse import quote

from webmill.codes.memory import int64
from webmill.jit import inline, lean_kernel
from webmill.text.landmarks import Page
from webmill.text.outline import TERM

_PDF_PAGE = tuple(b"page=")
_PLAIN = re.compile(r"[A-Za-z0-9_.-]+")
_UNESCAPED = "!$&'()*+,/:;=?@"


def link(address: str, fragment: str) -> str:
    if not fragment:
        return address
    return f"{address}#{fragment if _PLAIN.fullmatch(fragment) else quote(fragment, _UNESCAPED)}"


@lean_kernel
def section_end(page: Page, position: int, heading: int) -> int:
    """A heading with no words of its own under it shares those of the next, as synonyms do."""
    starts = page.mark_positions
    covered = starts[heading] + page.heading_words[heading] if heading >= 0 else 0
    for mark in range(heading + 1, len(starts)):
        if page.levels[mark]:
            if starts[mark] > max(covered, position):
                return int64(starts[mark])
            covered = starts[mark] + page.heading_words[mark]
    return page.words


@inline
def heading_over(page: Page, mark: int) -> int:
    """The mark whose heading a section is under, or -1: its own, unless it follows a list."""
    string = len(page.levels) + mark
    if mark >= 0 and page.levels[mark] == TERM and page.cuts[string] == page.cuts[string + 1]:
        while mark >= 0 and not 0 < page.levels[mark] < TERM:
            mark -= 1
    return mark


@inline
def _has_fragment(page: Page, mark: int) -> bool:
    return bool(mark >= 0 and page.cuts[mark + 1] > page.cuts[mark])


@inline
def _is_pdf_page(page: Page, mark: int) -> bool:
    is_page = page.cuts[mark + 1] - page.cuts[mark] > len(_PDF_PAGE)
    for at in range(len(_PDF_PAGE) if is_page else 0):
        is_page &= page.strings[page.cuts[mark] + at] == _PDF_PAGE[at]
    return bool(is_page)


@lean_kernel
def linked_mark(page: Page, position: int, heading: int, namer: int) -> int:
    """The mark whose fragment leads to a passage, or -1. It is `namer` if that has one."""
    if _has_fragment(page, namer) and not _is_pdf_page(page, namer):
        return namer
    found = int64(-1)
    for mark in range(max(heading, 0), len(page.levels)):
        if page.mark_positions[mark] > position:
            break
        # A target around the whole text leads nowhere new.
        if _has_fragment(page, mark) and (page.mark_positions[mark] or _is_pdf_page(page, mark)):
            found = mark
    if found >= 0 or heading < 0:
        return found
    level = page.levels[heading] + 1
    for mark in range(heading, -1, -1):
        if 0 < page.levels[mark] < level:
            if _has_fragment(page, mark):
                return mark
            level = page.levels[mark]
    return found
