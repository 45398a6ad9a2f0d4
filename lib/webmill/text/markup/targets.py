"""The outline of a page's text: its headings, its terms, and the other targets of fragments.

A heading with no id takes that of an element inside it, or else of the innermost element that it
opens, as it does a section, or else of an empty one just before it. A term is listed only if it
has a fragment, and its section ends with its list. Of two equal ids the first counts, as in a
browser.
"""

import bisect

import numpy as np

from webmill.codes.memory import int64
from webmill.jit import inline, lean_kernel
from webmill.text.markup import names
from webmill.text.markup.columns import END, FLAGS, ID, LETTERS, TAG, TEXT
from webmill.text.markup.elements import Elements, decoded
from webmill.text.markup.names import TAGS
from webmill.text.markup.rendered import Rendered
from webmill.text.outline import MAX_HEADING, MAX_MARKS, TERM, Mark

_DL, _DT, _H1, _H6, _META = map(TAGS.index, ["dl", "dt", "h1", "h6", "meta"])
_LONGEST_FRAGMENT = 512
_LEAST_SECTION = 16  # Characters. Fewer between a list and a heading are spacing or a label.
_TOKEN, _LEVEL, _NAMER = range(3)
"""Columns of a mark: its element, its level, and the element whose id it has, or -1."""


def outline(elements: Elements, plain: str, text: Rendered) -> list[Mark]:
    tokens, page = elements.tokens, elements.page
    found = np.empty((min(len(tokens), MAX_MARKS), 3), np.int64)
    rows = np.empty((len(found), 6), np.int64)
    count = _find(tokens, text.plain_places, found)
    count = _describe(tokens, text.places, text.plain_places, found[:count], rows)
    marks, seen = [], set()
    for offset, level, first, last, start, stop in rows[:count].tolist():
        name = page[first:last]
        fragment = "" if name in seen else decoded(name)
        seen.add(name)
        heading = " ".join(plain[start:stop].split()) if level else ""
        if fragment or (heading and level != TERM):
            marks.append(Mark(offset, fragment, heading, level if heading else 0))
    if any(mark.level == TERM for mark in marks):
        return sorted(marks + _ends_of_terms(elements, text, marks), key=lambda mark: mark.offset)
    return marks


def _ends_of_terms(elements: Elements, text: Rendered, marks: list[Mark]) -> list[Mark]:
    """A nameless term where a list ends, and the text that follows is not its last term's."""
    tokens, heads = elements.tokens, [mark for mark in marks if mark.level]
    lists = np.flatnonzero((tokens[:, TAG] == _DL) & (tokens[:, FLAGS] & names.CLOSING == 0))
    offsets, ends = [*(mark.offset for mark in heads), len(text.text)], dict[int, int]()
    for start, end in text.spans(elements, lists):
        last = bisect.bisect_left(offsets, end) - 1
        is_inside = 0 <= last < len(heads) and offsets[last] >= start
        if is_inside and heads[last].level == TERM and offsets[last + 1] - end >= _LEAST_SECTION:
            ends[last] = end  # Of nested lists, the innermost comes last.
    return [Mark(end, "", "", TERM) for end in ends.values()]


@inline
def _is_shown(tokens: np.ndarray, places: np.ndarray, at: int, following: int) -> bool:
    """Whether it has some of the text, or is empty and beside some, given the `following` text."""
    end = tokens[at, END]
    if following < len(tokens) and places[following + 1] > places[following]:
        return True
    if following < end:
        return bool(places[end] > places[at] + 1)
    is_inline = at > 0 and not tokens[at, FLAGS] & names.BLOCK
    return bool(is_inline and tokens[at - 1, LETTERS] and places[at] > places[at - 1])


@lean_kernel
def _find(tokens: np.ndarray, places: np.ndarray, found: np.ndarray) -> int:
    count = following = heading_end = 0
    wanting = int64(-1)
    for at in range(len(tokens)):
        tag, flags = tokens[at, TAG], tokens[at, FLAGS]
        if tag == TEXT or flags & (names.CLOSING | names.INVISIBLE) or count == len(found):
            continue
        level = tag - _H1 + 1 if _H1 <= tag <= _H6 else TERM if tag == _DT else 0
        has_id = 0 < tokens[at, ID + 1] - tokens[at, ID] <= _LONGEST_FRAGMENT
        if not level and (not has_id or tag == _META):
            continue
        while following <= at or (following < len(tokens) and not tokens[following, LETTERS]):
            following += 1
        if not level and wanting >= 0 and at < heading_end:
            found[wanting, _NAMER], wanting = at, -1
        elif _is_shown(tokens, places, at, following):
            found[count, _TOKEN], found[count, _LEVEL] = at, level
            found[count, _NAMER] = at if has_id else -1
            if level:
                wanting, heading_end = -1 if has_id else count, tokens[at, END]
            count += 1
    return count


@inline
def _lender(tokens: np.ndarray, places: np.ndarray, found: np.ndarray, heading: int) -> int:
    """The mark whose id a heading may take, or -1."""
    token, lender = found[heading, _TOKEN], -1
    for mark in range(heading - 1, -1, -1):
        other = found[mark, _TOKEN]
        if found[mark, _LEVEL] or places[other] < places[token]:
            break
        if tokens[other, END] >= tokens[token, END]:
            return mark
        lender = max(lender, mark)
    return lender


@lean_kernel
def _describe(
    tokens: np.ndarray, places: np.ndarray, plain: np.ndarray, found: np.ndarray, rows: np.ndarray
) -> int:
    """A row for each mark: offset, level, the bytes of its id and the characters of its heading."""
    for mark in range(len(found)):
        is_nameless = found[mark, _LEVEL] and found[mark, _NAMER] < 0
        lender = _lender(tokens, plain, found, mark) if is_nameless else -1
        if lender >= 0:
            found[mark, _NAMER], found[lender, _NAMER] = found[lender, _NAMER], -1
    count = 0
    for mark in range(len(found)):
        token, level, namer = found[mark, _TOKEN], found[mark, _LEVEL], found[mark, _NAMER]
        if namer >= 0 or 0 < level < TERM:
            rows[count, 0], rows[count, 1] = places[token], level
            rows[count, 2] = tokens[namer, ID] if namer >= 0 else 0
            rows[count, 3] = tokens[namer, ID + 1] if namer >= 0 else 0
            rows[count, 4] = plain[token]
            rows[count, 5] = min(plain[tokens[token, END]], plain[token] + MAX_HEADING)
            count += 1
    return count
