"""One query in a store of several languages.

A query is too short to detect, so it is read in each language: analysed, planned and ranked against
that language's documents and statistics alone. Each reading's scores are multiplied by how well the
language suits the query (see `odds`), and the rankings are merged. Languages are
taken likeliest first, and one whose best possible score cannot earn a place is never read.
"""

import math
from collections.abc import Callable

import numpy as np

from webmill.query.index import Index
from webmill.query.search.odds import Odds, Weighed
from webmill.query.search.ranking import Part, Query, Ranker, Ranking, best

Reading = tuple[Ranker, Query, tuple[str, ...]]
"""A language's ranker, the query in that language, and the notices of its plan."""


class Readings(Ranker):
    """Ranks the one query that it was made for. `first` is its likeliest reading."""

    def __init__(
        self,
        odds: Odds,
        weighed: Weighed,
        read: Callable[[str], Reading],
        is_bounded: bool,
        lacks: Callable[[str], bool] | None = None,
    ) -> None:
        """A query is not bounded if it may gain terms, as by synonyms.

        `lacks` is true of a language that is sure to have no hit.
        """
        self._odds, self._read, self._lacks = odds, read, lacks
        self._weights, self._likeliest, self._rival = weighed
        if not is_bounded:
            self._weights[:, 1] = self._rival = math.inf
        self.first = read(odds.languages.codes[self._likeliest])
        self._made = {self._likeliest: self.first}

    def rank(self, query: Query, depth: int) -> Ranking:
        ranker, query, _ = self.first
        return self.merged(ranker.rank(query, depth), depth)

    def merged(self, ranking: Ranking, depth: int) -> Ranking:
        """The likeliest language's ranking, with the hits of the others that earn a place."""
        ranker = self.first[0]
        least = ranking[1].item(-1) if len(ranking[1]) == depth else -math.inf
        if ranker.scores_in_idf and self._rival < least:
            return ranking
        weighed = sorted(enumerate(self._weights.tolist()), key=lambda each: -each[1][0])
        for number, (weight, idf) in weighed:
            if number == self._likeliest or not weight or weight * ranker.ceiling(idf) < least:
                continue
            if self._lacks and self._lacks(self._odds.languages.codes[number]):
                continue
            other, query, _ = self._reading(number)
            docs, scores = other.rank(query, depth)
            if len(docs) and weight * scores[0] >= least:
                docs = np.concatenate([ranking.docs, docs])
                ranking = best(docs, np.concatenate([ranking.scores, weight * scores]), depth)
                least = ranking.scores[-1] if len(ranking.scores) == depth else -math.inf
        return ranking

    def matches(self, query: Query, index: Index, addressed: np.ndarray) -> np.ndarray:
        found = []
        for number, code in enumerate(self._odds.languages.codes):
            is_possible = self._weights[number, 0] and not (self._lacks and self._lacks(code))
            if number == self._likeliest or is_possible:
                ranker, query, _ = self._reading(number)
                found.append(ranker.matches(query, index.of(code), addressed))
        return np.concatenate(found)

    def explain(self, query: Query, doc_id: int) -> list[Part]:
        language = self._odds.languages.of(doc_id)
        number = self._odds.languages.codes.index(language)
        (ranker, query, _), weight = self._reading(number), float(self._weights[number, 0])
        note = "" if weight == 1 else f" (× {weight:.2g} in {language})"
        return [
            Part(label + note, weight * value) for label, value in ranker.explain(query, doc_id)
        ]

    def query_in(self, query: Query, language: str) -> Query:
        return self._reading(self._odds.languages.codes.index(language))[1]

    def _reading(self, number: int) -> Reading:
        if number not in self._made:
            self._made[number] = self._read(self._odds.languages.codes[number])
        return self._made[number]
