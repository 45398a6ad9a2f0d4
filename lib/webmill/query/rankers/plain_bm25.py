"""`bm25` for plain words, from the query's text to the kernel in one step.

The general way reads a query in each language, and takes as long in Python as the kernel does. This
one remembers each word's lists and idf in the commonest language. It hands the query to the general
way if a word has variants, and for any other language that might have a hit.
"""

import re
from collections.abc import Callable
from typing import cast

import numpy as np

from webmill.postings import maxscore
from webmill.postings.layout import LIST
from webmill.postings.scoring import DEFAULT_B, DEFAULT_K1
from webmill.query.index import Index, as_mask
from webmill.query.rankers.bm25 import DEEPEST_PRUNED
from webmill.query.search.context import SearchContext
from webmill.query.search.odds import Odds
from webmill.query.search.plain_words import PlainWords
from webmill.query.search.ranking import Part, Query, Ranker, Ranking
from webmill.query.search.readings import Reading, Readings

is_plain = re.compile("[a-z0-9 ]*+(?:[A-Z][a-z0-9 ]++)*+").fullmatch
"""No such query has an operator or a notice."""

_CACHE_BYTES = 8 << 20
_BYTES_PER_WORD = 256
_LONGEST_WORD = 64

_Word = tuple[str, bytes, float]  # Its term, lists and idf.
_UNSCORED: _Word = "", b"", 0.0


class PlainBm25(Ranker):
    """Reads nothing of a query but its text, which `read` reads in the general way."""

    def __init__(self, context: SearchContext, read: Callable[[str], Reading]) -> None:
        self._read, self._plain = read, context.own(PlainWords)
        self._body = body = context.index.field("body")
        self._odds = context.shared(Odds) if context.index.languages.mixed else None
        self._norm = DEFAULT_K1 * DEFAULT_B / body.mean_length, DEFAULT_K1 * (1.0 - DEFAULT_B)
        self._hidden = as_mask(context.hidden)
        self._known: dict[str, _Word] = {}
        self._most = _CACHE_BYTES // (_BYTES_PER_WORD + LIST.itemsize * len(body.shards))

    def rank(self, query: Query, depth: int) -> Ranking:
        if depth <= DEEPEST_PRUNED and (ranking := self._directly(query.text, depth)):
            return ranking
        ranker, query, _ = self._read(query.text)
        return ranker.rank(query, depth)

    def explain(self, query: Query, doc_id: int) -> list[Part]:
        ranker, query, _ = self._read(query.text)
        return ranker.explain(query, doc_id)

    def matches(self, query: Query, index: Index, addressed: np.ndarray) -> np.ndarray:
        ranker, query, _ = self._read(query.text)
        return ranker.matches(query, index, addressed)

    def query_in(self, query: Query, language: str) -> Query:
        ranker, query, _ = self._read(query.text)
        return ranker.query_in(query, language)

    def _directly(self, text: str, depth: int) -> Ranking | None:
        rival = 0.0
        if self._odds:
            _, likeliest, rival = self._odds.of(text)
            if likeliest:
                return None
        weights: dict[str, float] = {}
        lists, known = [], self._known
        for word in text.split():
            if (found := known.get(word) or self._looked_up(word)) is None:
                return None
            term, own, idf = found
            if term in weights:
                weights[term] += idf
            elif own:
                weights[term] = idf
                lists.append(own)
        if not lists:
            return None
        asked = np.frombuffer(b"".join(lists), LIST), np.array([*weights.values()])
        hits = maxscore.top_k(self._body.records, *asked, *self._norm, depth, self._hidden)
        ranking = tuple.__new__(Ranking, hits)  # Quicker than Ranking(*hits).
        if self._odds and (len(hits[1]) < depth or hits[1].item(-1) <= rival):
            return cast(Readings, self._read(text)[0]).merged(ranking, depth)
        return ranking

    def _looked_up(self, word: str) -> _Word | None:
        analysed = self._plain.analysed(word) if len(word) <= _LONGEST_WORD else None
        if analysed is None or len(analysed.sequence) != 1:
            return None
        found = _UNSCORED
        if analysed.scored and (entry := self._body.entry(analysed.scored[0])).df:
            found = analysed.scored[0], entry.lists, entry.idf
        if len(self._known) >= self._most:
            self._known.clear()
        self._known[word] = found
        return found
