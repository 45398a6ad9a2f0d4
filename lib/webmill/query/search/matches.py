"""Where a query occurs in the bodies of some documents, from the index's positions alone.

A match is one number, so that sorting puts matches in order of document and then of position:

    | 0 | document: 7 bits | position: 31 | is part of a name: 1 | words: 10 | clause: 14 |
"""

from collections.abc import Iterator, Sequence

import numpy as np

from webmill.postings.blends import Blend, members_of
from webmill.postings.layout import LIST
from webmill.postings.occurrences import POSITION_BITS, occurrences
from webmill.postings.parts import word_positions
from webmill.query.index import Index
from webmill.query.search import doc_sets
from webmill.query.search.clauses import Clause

MOST_DOCUMENTS = 128
MOST_CLAUSES = 1 << 14
LENGTH_SHIFT, POSITION_SHIFT = 14, 25
CLAUSE_MASK, LENGTH_MASK, IS_PART = MOST_CLAUSES - 1, (1 << 10) - 1, 1 << 24
_POSITION_MASK = (1 << POSITION_BITS) - 1
_STARTS = np.arange(MOST_DOCUMENTS) << POSITION_BITS + POSITION_SHIFT


class Matches:
    def __init__(self, index: Index, clauses: Sequence[Clause], docs: np.ndarray) -> None:
        """`docs` rise, and are at most MOST_DOCUMENTS."""
        self._body = body = index.field("body")
        self._slots = {doc: slot for slot, doc in enumerate(docs.tolist())}
        self._lengths, self._rows = body.lengths[docs], body.places(docs)
        self._title_lengths = index.lengths("title")[docs]
        self._lists: dict[str, np.ndarray] = {}
        terms: list[str] = []
        tags, runs = [], []
        for number, clause in enumerate(clauses):
            for phrase in _phrases(clause):
                if len(phrase) == 1:
                    terms += (members := members_of(phrase[0]))
                    tags += [1 << LENGTH_SHIFT | number] * len(members)
                    continue
                runs += [
                    places << POSITION_SHIFT | (min(length, LENGTH_MASK) << LENGTH_SHIFT | number)
                    for places, length in self._runs(phrase, clause.slop)
                ]
        found = self._read(terms, tags, POSITION_SHIFT)
        self._all = self._at_their_names(np.concatenate([found, *runs]) if runs else found)
        self._all.sort()
        self._cuts = [*self._all.searchsorted(_STARTS[: len(docs)]).tolist(), None]

    def of(self, doc_id: int, in_title: bool = False) -> tuple[np.ndarray, int]:
        """A document's matches, and where its text or its title starts, with its number's bits."""
        slot = self._slots[doc_id]
        start = (slot << POSITION_BITS) + (0 if in_title else self._title_lengths.item(slot))
        return self._all[self._cuts[slot] : self._cuts[slot + 1]], start

    def _runs(self, terms: tuple[str, ...], slop: int) -> Iterator[tuple[np.ndarray, int]]:
        """The first positions of a phrase's occurrences, with their length in words."""
        lists = [self._places(term) for term in terms]
        if slop:
            reach = len(terms) + slop - 1
            yield from ((own[_near_all(own, lists, reach)], 1) for own in lists)
        else:
            shifted = [places - offset for offset, places in enumerate(lists)]
            yield doc_sets.intersection(shifted).astype(np.int64), len(terms)

    def _places(self, term: str) -> np.ndarray:
        if term not in self._lists:
            members = members_of(term)
            self._lists[term] = np.sort(self._read(members, [0] * len(members), 0))
        return self._lists[term]

    def _read(self, terms: Sequence[str], tags: list[int], shift: int) -> np.ndarray:
        body = self._body
        lists = np.frombuffer(b"".join([body.entry_with_positions(t).lists for t in terms]), LIST)
        return occurrences(body.records, lists, np.array(tags, np.int64), shift, self._rows)

    def _at_their_names(self, matches: np.ndarray) -> np.ndarray:
        """Move the matches among the parts of names, which lie past a body's end, to the names."""
        places = matches >> POSITION_SHIFT
        positions, lengths = places & _POSITION_MASK, self._lengths[places >> POSITION_BITS]
        if len(parts := (positions >= lengths).nonzero()[0]):
            own = positions[parts]
            moved = places[parts] - own + word_positions(own, lengths[parts])
            details = IS_PART | 1 << LENGTH_SHIFT | matches[parts] & CLAUSE_MASK
            matches[parts] = moved << POSITION_SHIFT | details
        return matches


def _phrases(clause: Clause) -> Iterator[tuple[str, ...]]:
    """The clause's options, with a blend taken apart: it marks only the first word of a phrase."""
    for terms, _ in clause.options:
        members = terms[0].members if len(terms) == 1 and isinstance(terms[0], Blend) else ()
        yield from members if any(len(each) > 1 for each in members) else [terms]


def _near_all(own: np.ndarray, lists: list[np.ndarray], reach: int) -> np.ndarray:
    near = np.ones(len(own), bool)
    for other in lists:
        if other is not own:
            near &= other.searchsorted(own - reach) < other.searchsorted(own + reach, "right")
    return near
