"""Okapi BM25 as Lucene computes it, with exact lengths.

    score = sum over clauses of  idf * tf / (tf + k1 * (1 - b + b * length / mean length))

A phrase is one term whose idf is the sum of its words'. An expansion is one term that occurs
wherever any of its words does. A clause with a field uses that field's statistics. Plain words and
lone phrases go to the index's pruned top-k; anything else is scored within what it matches.
"""

import math

import numpy as np

from webmill.errors import UserError
from webmill.postings.blends import members_of
from webmill.postings.scoring import DEFAULT_B, DEFAULT_K1
from webmill.query.search import doc_sets
from webmill.query.search.clauses import Clause, importance, occurrences
from webmill.query.search.context import SearchContext
from webmill.query.search.doc_sets import Valued
from webmill.query.search.ranking import Part, Query, Ranker, Ranking, admitted_sum, best

# Past this depth pruning saves less than its heap costs.
DEEPEST_PRUNED = 10_000


class Bm25(Ranker):
    matches_clauses_only = True
    scores_in_idf = True

    def __init__(
        self,
        context: SearchContext,
        k1: float = DEFAULT_K1,
        b: float = DEFAULT_B,
        approximate: bool = False,
    ) -> None:
        self._context, self._index = context, context.index
        self._k1, self._b, self._approximate = k1, b, approximate

    def rank(self, query: Query, depth: int) -> Ranking:
        terms, weights, allowed, hidden, clauses, _, _ = query
        if allowed is None and depth <= DEEPEST_PRUNED:
            index, k1, b = self._index, self._k1, self._b
            if not clauses:
                found = index.top_k(terms, depth, k1, b, weights, hidden, self._approximate)
                return tuple.__new__(Ranking, found)  # Quicker than Ranking(*found).
            if phrase := _lone_phrase(clauses):
                if len(clauses) == 1 and all(type(term) is str for term in phrase):
                    return Ranking(*index.top_phrase(phrase, depth, k1, b, hidden))
                return self._top_variants(query, phrase, depth)
        parts = [self._scores(clause, allowed) for clause in query.scored_clauses()]
        return best(*admitted_sum(query, parts), depth)

    def ceiling(self, idf: float) -> float:
        return idf

    def explain(self, query: Query, doc_id: int) -> list[Part]:
        docs = np.array([doc_id])
        scores = [(c.label, self._scores(c, docs).values) for c in query.scored_clauses()]
        return [Part(label, float(values[0])) for label, values in scores if len(values)]

    def tuned(self, k1: float, b: float, approximate: bool) -> "Bm25":
        if not (0 <= k1 < math.inf and 0 <= b <= 1):
            raise UserError(f"k1 is {k1} and b is {b}.\nGive k1 from 0 up, and b from 0 to 1.")
        return Bm25(self._context, float(k1), float(b), approximate)

    def _top_variants(self, query: Query, phrase: tuple[str, ...], depth: int) -> Ranking:
        """Only the best pages of a phrase's first spelling can be hits, and those with another."""
        index, (first, *others) = self._index, self._index.spelt_out(phrase)
        docs, scores = index.top_phrase(first, depth, self._k1, self._b, query.hidden)
        spelt_otherwise = doc_sets.union([index.as_spelt(terms)[0] for terms in others])
        if len(docs) and not len(spelt_otherwise):
            weight = sum([importance(index, clause, docs) for clause in query.clauses])
            return Ranking(docs, scores * (weight / sum([index.idf(index.df(t)) for t in first])))
        query = query._replace(allowed=doc_sets.union([np.sort(docs), spelt_otherwise]))
        parts = [self._scores(clause, query.allowed) for clause in query.clauses]
        return best(*admitted_sum(query, parts), depth)

    def _scores(self, clause: Clause, within: np.ndarray | None) -> Valued:
        found = occurrences(self._index, clause, clause.field, within)
        weight = importance(self._index, clause, found.docs)
        docs, counts = found if within is None else found.within(within)
        if not len(docs):
            return Valued(docs, np.empty(0))
        lengths = self._index.lengths(clause.field)[docs] / self._index.mean_length(clause.field)
        damping = self._k1 * (1 - self._b + self._b * lengths)
        return Valued(docs, weight * counts / (counts + damping))


def _lone_phrase(clauses: tuple[Clause, ...]) -> tuple[str, ...] | None:
    """The phrase of a query that has no other clause, unless it be that phrase as it was typed."""
    first, last, phrase = clauses[0], clauses[-1], clauses[0].phrase
    if not phrase or any(each.field != "body" or each.slop for each in clauses):
        return None
    if len(clauses) == 1:
        return phrase if first.weight == 1 else None
    typed = tuple([members_of(term)[0] for term in phrase])
    return phrase if len(clauses) == 2 and last.phrase == typed else None
