"""What a ranker is given, and what it gives back."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from webmill.postings.blends import Blend
from webmill.query.index import Index
from webmill.query.search import doc_sets
from webmill.query.search.clauses import Clause, occurrences
from webmill.query.search.doc_sets import Valued


class Query(NamedTuple):
    """A query after analysis and matching, in one language.

    `terms` and `weights` are the query as a bag of words. A query with phrases, fields or
    expansions also has `clauses`, which rankers that understand them score instead. A term may be
    a `Blend` of a word's variants, which the index reads like any other.
    """

    terms: tuple[str, ...]
    weights: tuple[float, ...] | None = None
    allowed: np.ndarray | None = None  # Sorted doc_ids that the operators match. None: any.
    hidden: np.ndarray | None = None  # True at each doc_id that is never shown.
    clauses: tuple[Clause, ...] = ()
    sequence: tuple[str, ...] = ()  # The terms as they were typed, with stop words.
    text: str = ""

    def weighted_terms(self) -> dict[str, float]:
        """Each distinct term, with the sum of its weights."""
        summed: dict[str, float] = {}
        for term, weight in zip(self.terms, self.weights or [1.0] * len(self.terms), strict=True):
            summed[term] = summed.get(term, 0.0) + weight
        return summed

    def weighted_stems(self) -> dict[str, float]:
        """As `weighted_terms`, with the members of each blend sharing its weight."""
        summed: dict[str, float] = {}
        for term, weight in self.weighted_terms().items():
            members = term.members if isinstance(term, Blend) else ((term,),)
            for stem in itertools.chain(*members):
                summed[stem] = summed.get(stem, 0.0) + weight / len(members)
        return summed

    def scored_clauses(self) -> Sequence[Clause]:
        return self.clauses or [
            Clause.of_term(term, weight) for term, weight in self.weighted_terms().items()
        ]


class Ranking(NamedTuple):
    """Documents by falling score, then by rising doc_id."""

    docs: np.ndarray
    scores: np.ndarray


class Part(NamedTuple):
    """One addend of a score."""

    label: str
    value: float


class Ranker(ABC):
    """Scores queries against one language of a snapshot, for all searches and threads."""

    matches_clauses_only = False
    """True if it finds exactly the documents that have a clause, so the planner need not."""
    matches_anchor_text = False
    """True if a plain word in anchor text alone makes a hit, which a filter must then allow.

    Its hits are then the documents with a clause in the body or the anchor text, and no others but
    the page whose address is the query.
    """
    scores_in_idf = False
    """True if its `ceiling` is the idf itself, so that one bound can serve for all languages."""

    @abstractmethod
    def rank(self, query: Query, depth: int) -> Ranking:
        """The best `depth` documents that the query admits. A deeper ranking starts with them."""

    @abstractmethod
    def explain(self, query: Query, doc_id: int) -> list[Part]:
        """Parts that add up to the score of a ranked document."""

    def matches(self, query: Query, index: Index, addressed: np.ndarray) -> np.ndarray:
        """All that `rank` would give, in no order. Where the clauses decide, none is scored."""
        if not self.matches_clauses_only and not self.matches_anchor_text:
            return self.rank(query, index.size).docs
        docs = query.allowed
        if docs is None:
            terms = () if query.clauses else query.terms
            sets = [occurrences(index, each, each.field).docs for each in query.clauses]
            sets.append(index.field("body").holding(terms))
            if self.matches_anchor_text:
                plain = (each for each in query.clauses if each.field == "body")
                sets += [addressed, *(occurrences(index, each, "anchor").docs for each in plain)]
                sets.append(index.field("anchor").holding(terms))
            docs = doc_sets.distinct(sets, index.size)
        return docs if query.hidden is None or not len(docs) else docs[~query.hidden[docs]]

    def ceiling(self, idf: float) -> float:
        """A bound on the score of words with at most this total idf, to skip a language by."""
        return math.inf

    def query_in(self, query: Query, language: str) -> Query:
        """The query by which the documents of a language were ranked."""
        return query

    def tuned(self, k1: float, b: float, approximate: bool) -> "Ranker | None":
        """This ranker with other BM25 parameters, or None if it takes none."""
        return None


def best(docs: np.ndarray, scores: np.ndarray, depth: int) -> Ranking:
    """The first `depth` of `docs`, which may be in any order."""
    if 0 < depth < len(docs) // 2:
        contending = np.flatnonzero(scores >= np.partition(scores, -depth)[-depth])
        docs, scores = docs[contending], scores[contending]
    order = np.lexsort((docs, -scores))[:depth]
    return Ranking(docs[order], scores[order])


def admitted_sum(query: Query, parts: Sequence[Valued]) -> Valued:
    """The hits of a query whose score is the sum of `parts`.

    They are what the operators allow, even with no score, as for `site:` alone; else what has one.
    """
    total = doc_sets.summed(parts)
    if query.allowed is not None:
        total = Valued(query.allowed, total.at(query.allowed))
    return total if query.hidden is None else total.where(~query.hidden[total.docs])
