"""Finds the passage of a page that best answers a query, in one pass over the query's matches.

A section runs from one heading or term to the next, and a passage from a match for `reach` words
within its section. A passage scores

    the share of the query's idf that it holds, more where the words stand side by side,
    + some of the share that its whole section holds,
    - a little for each line break, which tells running text from a list of links,
    + how well its section's heading and fragment name the query, more if it opens the section.

Any other target of a fragment counts in the same way for the passage that follows it. Words of the
page's title count for less, since they tell no section from another, and a name need not
repeat those of the main heading: under "Color", `Color.Red` is named by "Red". Ties go to the
earliest.
"""

import re
from typing import NamedTuple

import numpy as np

from webmill.codes.memory import int64
from webmill.jit import inline, kernel, lean_kernel
from webmill.query.search.matches import CLAUSE_MASK, LENGTH_MASK, LENGTH_SHIFT, POSITION_SHIFT
from webmill.text.landmarks import STRIDE, Page

_SIDE_BY_SIDE = 0.25
_IN_SECTION = 0.25
_LINE_BREAK = 0.03
_IN_TITLE = 0.5
_HEADING_TERMS, _HEADING_WORDS, _FRAGMENT_WORDS = 0.5, 0.5, 0.8
_OPENING = 0.5
_NEAR = 12  # The words after a mark among which a match lets its fragment count.
_LEAST_FOR_TARGET = 0.5
_OTHER_CASE, _OTHER_FORM = 0.9, 0.75  # A capital that was typed means more than one that was not.
_STEM, _ENDING = 4, 2
_LAST_WORD = 0.25
_IMPLIED = 0.75
_LEAST_GAIN = 1e-9  # Sums that differ by less are equal but for rounding.
_LINE_FEED = 10
_MOST_NAME_WORDS = 32
_NAME_WORD = re.compile(rb"[0-9A-Za-z\x80-\xff]+")
_WORTH, _SHOWN, _JOINED, _SEEN = range(4)
"""Rows of the scratch array, which has a column for each clause."""


class Name(NamedTuple):
    """The query as a heading or a fragment might spell it: bytes, and the ranges of its words."""

    data: np.ndarray
    words: np.ndarray

    @classmethod
    def of(cls, text: str) -> "Name":
        data = text.encode(errors="replace")
        spans = [word.span() for word in _NAME_WORD.finditer(data)][:_MOST_NAME_WORDS]
        return cls(np.frombuffer(data, np.uint8), np.array(spans, np.int64).reshape(-1, 2))


@kernel
def best_passage(
    page: Page, matches: np.ndarray, worths: np.ndarray, reach: int, name: Name
) -> tuple[int, int, int]:
    """The position of the passage, the mark of its section, and the mark that names it best.

    Each is -1 if there is none. Matches of clauses that are worth nothing start no passage.
    """
    return _best_passage(page, matches, worths, reach, name, np.zeros((4, len(worths))))


@inline
def _is_letter(byte: int) -> bool:
    return 97 <= (byte | 32) <= 122 or 48 <= byte <= 57 or byte >= 128


@inline
def _sameness(
    strings: np.ndarray, start: int, end: int, name: np.ndarray, first: int, last: int
) -> float:
    """Of two words: 1 if they are equal, less for another case or ending, else 0."""
    shorter, longer = min(end - start, last - first), max(end - start, last - first)
    if longer > shorter and (longer > shorter + _ENDING or shorter < _STEM):
        return 0.0
    worth = 1.0 if longer == shorter else _OTHER_FORM
    for at in range(shorter):
        stored, typed = strings[start + at], name[first + at]
        if stored != typed:
            if stored ^ typed != 32:
                return 0.0
            worth = min(worth, _OTHER_CASE if typed > stored else _OTHER_FORM)
    return worth


@inline
def _lender(page: Page, mark: int) -> int:
    """The mark whose fragment leads to this one: itself, or a target a few words above it."""
    if mark and page.cuts[mark] == page.cuts[mark + 1]:
        is_near = page.mark_positions[mark] - page.mark_positions[mark - 1] <= _NEAR
        return mark - int64(is_near and not page.levels[mark - 1])
    return mark


@lean_kernel
def _likeness(page: Page, string: int, name: Name, implied: int) -> tuple[float, int]:
    """From 0 to 1: that a string has all the name's words, few others, and the same last one.

    It comes with a bit for each of them that the string has. Those of `implied` it need not have.
    """
    strings, start, end, words = page.strings, page.cuts[string], page.cuts[string + 1], name.words
    seen, own, shared, last = 0, 0, 0.0, 0.0
    while start < end:
        stop = start
        while stop < end and _is_letter(strings[stop]):
            stop += 1
        if stop > start:
            own, last = own + 1, 0.0
            for word in range(len(words)):
                worth = _sameness(strings, start, stop, name.data, words[word, 0], words[word, 1])
                if worth and not seen >> word & 1:
                    seen |= 1 << word
                    shared += worth
                    last = _LAST_WORD if word == len(words) - 1 else 0.0
                    break
        start = stop + 1
    if not seen:
        return 0.0, seen
    recall = shared / len(words)
    for word in range(len(words) if seen & ~implied else 0):
        recall += _IMPLIED * ((implied & ~seen) >> word & 1) / len(words)
    return recall * (recall * (1 - _LAST_WORD) * (1 + shared / own) / 2 + last), seen


@inline
def _implied(page: Page, name: Name) -> int:
    """A bit for each of the name's words that is in the first heading, if that is a main one."""
    for mark in range(len(page.levels)):
        if page.levels[mark]:
            _, seen = _likeness(page, len(page.levels) + mark, name, int64(0))
            return seen if page.levels[mark] == 1 else 0
    return 0


@inline
def _byte_near(page: Page, position: int) -> int:
    """Where a word would be if those between two waypoints were equally long."""
    block = min(position // STRIDE, len(page.waypoints) - 1)
    start = int64(page.waypoints[block])
    end = int64(page.waypoints[block + 1]) if block + 1 < len(page.waypoints) else len(page.text)
    words = max(min(STRIDE, page.words - block * STRIDE), 1)
    return max(min(start + (end - start) * (position - block * STRIDE) // words, len(page.text)), 0)


@inline
def _count(matches: np.ndarray, at: int, step: int, scratch: np.ndarray) -> float:
    """Add a match to the window or take it out, and give the change in the window's score."""
    clause, change = matches[at] & CLAUSE_MASK, 0.0
    edge = 0 if step > 0 else 1
    change += scratch[_SHOWN, clause] == edge
    scratch[_SHOWN, clause] += step
    if at and (matches[at - 1] & CLAUSE_MASK) + 1 == clause:
        gap = (matches[at] >> POSITION_SHIFT) - (matches[at - 1] >> POSITION_SHIFT)
        if gap == matches[at - 1] >> LENGTH_SHIFT & LENGTH_MASK:
            change += _SIDE_BY_SIDE * (scratch[_JOINED, clause] == edge)
            scratch[_JOINED, clause] += step
    return float(step * change * scratch[_WORTH, clause])


@inline
def _held(matches: np.ndarray, at: int, end: int, scratch: np.ndarray) -> tuple[float, int]:
    """The worth and the words of the clauses from the match `at` up to the position `end`."""
    worth, covered, last = 0.0, 0, at
    while last < len(matches) and matches[last] >> POSITION_SHIFT < end:
        clause = matches[last] & CLAUSE_MASK
        if not scratch[_SEEN, clause]:
            scratch[_SEEN, clause] = 1
            worth += scratch[_WORTH, clause]
            covered += matches[last] >> LENGTH_SHIFT & LENGTH_MASK
        last += 1
    for seen in range(at, last):
        scratch[_SEEN, matches[seen] & CLAUSE_MASK] = 0
    return worth, covered


@inline
def _by_terms(page: Page, mark: int, matches: np.ndarray, at: int, scratch: np.ndarray) -> float:
    """For a heading with the query's terms and few others."""
    words = page.heading_words[mark]
    worth, covered = _held(matches, at, int64(page.mark_positions[mark] + words), scratch)
    return float(_HEADING_TERMS * worth * worth * (1 + min(covered / words, 1.0)) / 2)


@inline
def _weigh(matches: np.ndarray, worths: np.ndarray, scratch: np.ndarray) -> int:
    """Give each clause its share, and return the number of matches in the title."""
    first, total = 0, 0.0
    while first < len(matches) and matches[first] < 0:
        scratch[_WORTH, matches[first] & CLAUSE_MASK] = _IN_TITLE - 1
        first += 1
    for clause in range(len(worths)):
        scratch[_WORTH, clause] = worths[clause] * (1 + scratch[_WORTH, clause])
        total += scratch[_WORTH, clause]
    for clause in range(len(worths)):
        scratch[_WORTH, clause] /= max(total, _LEAST_GAIN)
    return first


@inline
def _line_breaks(page: Page, first: int, last: int) -> int:
    count = 0
    for byte in range(_byte_near(page, first), _byte_near(page, last)):
        count += page.text[np.uint64(byte)] == _LINE_FEED
    return count


@lean_kernel
def _best_passage(
    page: Page, matches: np.ndarray, worths: np.ndarray, reach: int, name: Name, scratch: np.ndarray
) -> tuple[int, int, int]:
    starts, marks, implied = page.mark_positions, len(page.levels), _implied(page, name)
    best, best_score = (int64(-1), int64(-1), int64(-1)), -np.inf
    section = namer = int64(-1)
    mark = following = section_end = int64(0)
    first = last = _weigh(matches, worths, scratch)
    in_window = in_section = by_heading = by_fragment = 0.0
    for at in range(first, len(matches)):
        position = matches[at] >> POSITION_SHIFT
        if position >= page.words:
            break

        # The marks since the last match: a new section, or a target that names the query.
        opening, target, by_target = 0.0, int64(-1), _LEAST_FOR_TARGET
        while mark < marks and starts[mark] <= position:
            past, lender, likeness = position - starts[mark], _lender(page, mark), 0.0
            if past < max(_NEAR, page.heading_words[mark]):
                likeness, _ = _likeness(page, lender, name, implied)
            if page.levels[mark]:
                section, namer, by_heading, by_fragment, opening = mark, lender, 0.0, likeness, 0.0
                if target >= 0 and starts[target] < starts[mark]:
                    target, by_target = -1, _LEAST_FOR_TARGET
                if past < page.heading_words[mark]:
                    as_typed, _ = _likeness(page, marks + mark, name, implied)
                    by_heading = _by_terms(page, mark, matches, at, scratch)
                    by_heading += _HEADING_WORDS * as_typed
                    opening = _OPENING
            elif likeness > by_target:
                target, by_target = mark, likeness
            mark += 1
        if target >= 0 and section >= 0 and starts[target] == starts[section]:  # A label.
            if by_target > by_fragment:
                namer, by_fragment = target, by_target
            target = -1
        if position >= section_end:
            while following < marks and (following < mark or not page.levels[following]):
                following += 1
            section_end = int64(starts[following]) if following < marks else page.words
            in_section = _IN_SECTION * _held(matches, at, section_end, scratch)[0]

        end = min(position + reach, section_end)
        while last < len(matches) and matches[last] >> POSITION_SHIFT < end:
            in_window += _count(matches, last, int64(1), scratch)
            last += 1
        naming, named = (by_heading + _FRAGMENT_WORDS * by_fragment) * (1 + opening), namer
        if target >= 0 and _FRAGMENT_WORDS * by_target * (1 + _OPENING) > naming:
            naming, named = _FRAGMENT_WORDS * by_target * (1 + _OPENING), target
        score = in_window + in_section + naming
        if score > best_score and worths[matches[at] & CLAUSE_MASK] > 0:
            if not opening and named == namer:
                score -= _LINE_BREAK * _line_breaks(page, position, end)
            if score > best_score:
                best, best_score = (position, section, named), score + _LEAST_GAIN
        in_window += _count(matches, at, int64(-1), scratch)
    return best
