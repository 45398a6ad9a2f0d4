"""Keyword in context: the passage of a page that best shows why it was found, and its section.

The index says at which word positions the query occurs, so the passage is chosen before any text is
cut into words. If it misses some of the query, a second window from the same section shows that.
"""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from webmill.codes.memory import int64
from webmill.jit import inline, kernel
from webmill.query.search import syntax
from webmill.query.search.context import SearchContext
from webmill.query.search.lexer import may_have_operators
from webmill.query.search.matches import CLAUSE_MASK, MOST_CLAUSES, POSITION_SHIFT, Matches
from webmill.query.search.page_texts import PageTexts, without_marks
from webmill.query.search.parser import parse
from webmill.query.search.passages import Name, best_passage
from webmill.query.search.ranking import Query
from webmill.query.search.sections import heading_over, linked_mark, section_end
from webmill.query.search.stored_fields import Stored
from webmill.query.search.windows import (
    EDGE,
    MAX_CHARACTERS,
    WORDS,
    Window,
    first_match,
    reach_of,
    room_for,
    window_at,
    write,
)
from webmill.text.characters import CLASSES
from webmill.text.landmarks import Page, page_of
from webmill.text.tokens import scan

_EDGE = chr(EDGE)
_GAP = tuple(" … ".encode())
_LONGEST_PIECE = MAX_CHARACTERS + 16


class Snippet(NamedTuple):
    text: str
    highlights: tuple[tuple[int, int], ...] = ()
    section: str | None = None
    fragment: str = ""


class Snippets:
    """For some hits of one language, whose positions are fetched together."""

    def __init__(self, context: SearchContext, query: Query, docs: np.ndarray) -> None:
        index = context.index
        clauses = [each for each in query.scored_clauses() if each.field != "url"][:MOST_CLAUSES]
        dfs = [
            max([min(map(index.df, option.terms)) for option in clause.options], default=0)
            for clause in clauses
        ]
        self._texts, self._joins = context.shared(PageTexts), not index.analyser.folds
        worths = np.array([index.idf(df) for df in dfs], float)
        self._matches = Matches(index, clauses, np.sort(docs))
        text = query.text
        if may_have_operators(text):
            text = " ".join(_words(parse(text, context.filters.names).tree))
        self._query = (worths, *Name.of(text), CLASSES, self._joins)

    def of(self, doc_id: int, stored: Stored) -> Snippet:
        """From the title, if the text has no words."""
        given = (*self._matches.of(doc_id), *self._query)
        found = snippet_of(*self._texts.page(stored.segment, stored.row, self._joins), *given)
        if found is None:
            title = (stored.title or "").encode()
            marks = without_marks(title, self._joins)
            given = (*self._matches.of(doc_id, in_title=True), *self._query)
            found = snippet_of(np.frombuffer(title, np.uint8), marks, *given)
        return found or Snippet("")


def snippet_of(text: np.ndarray, *given: Any) -> Snippet | None:
    """Takes what the kernel does. None if the text has no words."""
    written, heading, fragment = _snippet(text, *given)
    if not len(written):
        scan(text, np.array([0, len(text)]))  # It classifies the characters that it meets.
        written, heading, fragment = _snippet(text, *given)
    if not len(written):
        return None
    pieces = " ".join(written.tobytes().decode(errors="replace").split()).split(_EDGE)
    if len(written) > MAX_CHARACTERS:  # A run too long to be read, such as an image, is cut.
        pieces = [piece[:_LONGEST_PIECE] for piece in pieces]
    edges = itertools.accumulate(map(len, pieces))
    highlights = tuple(zip(edges, edges, strict=False))
    section = heading.tobytes().decode() or None
    return Snippet("".join(pieces), highlights, section, fragment.tobytes().decode())


def _words(node: syntax.Node) -> Iterator[str]:
    """What is searched for as it stands, without filters and exclusions."""
    if isinstance(node, syntax.Text):
        yield node.text
    elif isinstance(node, syntax.Group | syntax.AnyOf):
        for inner in node.wanted if isinstance(node, syntax.Group) else node.choices:
            yield from _words(inner)


@inline
def _string(page: Page, number: int, exists: bool) -> np.ndarray:
    return page.strings[page.cuts[number] : page.cuts[number + 1]] if exists else page.strings[:0]


@kernel
def _unseen(page: Page, matches: np.ndarray, worths: np.ndarray, window: Window, name: Name) -> int:
    """The best passage for the clauses that a window does not show, or -1."""
    rest = worths.copy()
    for at in range(first_match(matches, window.first), first_match(matches, window.last)):
        rest[matches[at] & CLAUSE_MASK] = 0
    for match in matches:
        if rest[match & CLAUSE_MASK] > 0:
            nameless = Name(name.data, name.words[:0])
            return best_passage(page, matches, rest, reach_of(int64(WORDS // 2)), nameless)[0]
    return -1


@inline
def _put_gap(out: np.ndarray, size: int, is_gap: bool) -> int:
    """A space, or an ellipsis between spaces."""
    for at in range(len(_GAP) if is_gap else 1):
        out[size + at] = _GAP[at]
    return size + (len(_GAP) if is_gap else 1)


@kernel
def _snippet(
    text: np.ndarray,
    landmarks: np.ndarray,
    in_body: np.ndarray,
    text_start: int,
    worths: np.ndarray,
    name_data: np.ndarray,
    name_words: np.ndarray,
    classes: np.ndarray,
    joins: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The bytes of the snippet, the heading and the fragment; none if no window could be cut."""
    page, name = page_of(text, landmarks), Name(name_data, name_words)
    nothing = np.empty(0, np.uint8), page.strings[:0], page.strings[:0]
    if not page.words:
        return nothing
    matches = in_body.copy()
    for at in range(len(matches)):  # The body starts with the title.
        matches[at] -= text_start << POSITION_SHIFT
    whole, half = int64(WORDS), int64(WORDS // 2)
    anchor, heading, namer = best_passage(page, matches, worths, reach_of(whole), name)
    low, high, linked = int64(0), page.words, int64(-1)
    if anchor >= 0:
        low = page.mark_positions[heading] if heading >= 0 else 0
        high, linked = section_end(page, anchor, heading), linked_mark(page, anchor, heading, namer)
    anchor, matches = (
        max(anchor, 0),
        matches[first_match(matches, low) : first_match(matches, high)],
    )

    first = second = window_at(page, anchor, whole, low, high, classes, joins)
    other = _unseen(page, matches, worths, first, name)
    if other >= 0:
        near = window_at(page, anchor, half, low, high, classes, joins)
        other = _unseen(page, matches, worths, near, name)
    if other >= 0:
        first = window_at(page, min(anchor, other), half, low, high, classes, joins)
        if max(anchor, other) < first.last:
            first = second = window_at(page, min(anchor, other), whole, low, high, classes, joins)
        else:
            second = window_at(page, max(anchor, other), half, first.last, high, classes, joins)
    if first.first == first.last or second.first == second.last:
        return nothing

    out = np.empty(room_for(first) + room_for(second) + 3 * len(_GAP), np.uint8)
    size = write(text, first, matches, out, _put_gap(out, int64(0), first.first > low))
    if second.first > first.first:
        size = write(text, second, matches, out, _put_gap(out, size, second.first > first.last))
    size = _put_gap(out, size, second.last < high)
    over = heading_over(page, heading)
    shown = _string(page, len(page.levels) + over, over >= 0)
    return out[:size], shown, _string(page, linked, linked >= 0)
