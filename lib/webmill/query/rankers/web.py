"""The ranker for sites: what a page says, what it is called, and who links to it.

Every match gets BM25F over its body, title, headings, anchor text and address, plus boosts for
having all the words, for being named by them, and for PageRank. A kernel finds the best by that
score without reading most postings (see `postings.evidence`). The best `RERANKED` then get boosts
for word order and position (see `proximity`). No boost is negative, so reranking never needs to
look deeper.

A boost is a feature from 0 to 1, times its weight, times the query's total idf: it counts for the
same share of a long query as of a short one. Features saturate, so none always outweighs the rest.
"""

import functools
from collections.abc import Callable

import numpy as np

from webmill.errors import UserError
from webmill.postings.scoring import DEFAULT_B, DEFAULT_K1
from webmill.query.rankers.proximity import Proximity
from webmill.query.rankers.web_evidence import BOOSTS, WebEvidence
from webmill.query.search.context import SearchContext
from webmill.query.search.ranking import Part, Query, Ranker, Ranking
from webmill.query.search.stored_fields import StoredFields
from webmill.text.spellings import bare

RERANKED = 200
_RERANKED_APPROXIMATELY = 30
_TITLES_READ = 10
_REMEMBERED_TITLES = 4096


class Web(Ranker):
    matches_anchor_text = True

    def __init__(self, context: SearchContext, approximate: bool = False) -> None:
        self._context, self._index, self._approximate = context, context.index, approximate
        self._reranked = _RERANKED_APPROXIMATELY if approximate else RERANKED

    def rank(self, query: Query, depth: int) -> Ranking:
        return self._ranked(WebEvidence(self._context, query), query, depth)[0]

    def ceiling(self, idf: float) -> float:
        return max(idf, 1.0) * (1 + sum(BOOSTS.values()) - BOOSTS["exact address"])

    def tuned(self, k1: float, b: float, approximate: bool) -> "Web":
        if (k1, b) != (DEFAULT_K1, DEFAULT_B):
            raise UserError("k1 and b do not apply to the ranker web.\nChoose bm25.")
        return Web(self._context, approximate)

    def explain(self, query: Query, doc_id: int) -> list[Part]:
        evidence, docs = WebEvidence(self._context, query), np.array([doc_id])
        _, spelt = self._ranked(evidence, query, 1)
        words, features = evidence.features(docs)
        if doc_id in evidence.top_k(min(self._reranked, self._index.size), self._approximate).docs:
            features |= self._reranking_features(query, docs)
        features["title, as spelt"] = np.isin(docs, spelt)
        parts = [Part(label, weight * float(values[0])) for label, weight, values in words]
        parts += [Part(n, BOOSTS[n] * evidence.mass * float(v[0])) for n, v in features.items()]
        return [part for part in parts if part.value]

    def features(self, query: Query, docs: np.ndarray) -> dict[str, np.ndarray]:
        """For distinct documents of this language, in any order, every feature from 0 to 1.

        They are `words`, which is BM25F as a share of the query's total idf, and one for each
        boost. All the documents get all of them, whatever their rank.
        """
        evidence, rising = WebEvidence(self._context, query), np.sort(docs)
        words, found = evidence.features(rising)
        features: dict[str, np.ndarray] = {n: np.zeros(len(docs)) for n in ("words", *BOOSTS)}
        for _, weight, values in words:
            features["words"] += weight / evidence.mass * values
        features |= found | self._reranking_features(query, rising)
        features["title, as spelt"] = 1.0 * np.isin(rising, self._spelt(evidence, rising))
        return {name: values[rising.searchsorted(docs)] for name, values in features.items()}

    def _ranked(self, evidence: WebEvidence, query: Query, depth: int) -> tuple[Ranking, list[int]]:
        """Also the documents that got the boost for their title's spelling."""
        reranked, mass, spelt = self._reranked, evidence.mass, []
        k = min(max(depth, reranked), self._index.size)
        docs, scores, _ = evidence.top_k(k, self._approximate)
        if len(docs):
            leaders = docs[:reranked], scores[:reranked], max(depth, _TITLES_READ)
            named = self._context.own(Proximity).rerank(query, evidence.title_terms, mass, *leaders)
            if named < (read := min(len(docs), reranked, _TITLES_READ)):
                spelt = self._spelt(evidence, np.sort(docs[named:read])).tolist()
        if spelt:
            first, boost = docs[:read], BOOSTS["title, as spelt"] * mass
            totals = scores[:read] + [boost * (doc in spelt) for doc in first.tolist()]
            order = np.lexsort((first, -totals))
            docs[:read], scores[:read] = first[order], totals[order]
        return Ranking(docs[:depth], scores[:depth]), spelt

    def _reranking_features(self, query: Query, docs: np.ndarray) -> dict[str, np.ndarray]:
        features = self._context.own(Proximity).features(query, docs)
        if (copies := self._context.copies).exist:
            features["canonical page"] = 1.0 * (copies.canonicals[docs] == docs)
        return features

    def _spelt(self, evidence: WebEvidence, docs: np.ndarray) -> np.ndarray:
        """Stems cannot tell `typing` from `types`, but the titles of the sorted `docs` can."""
        if not evidence.typed or not len(docs := evidence.in_title(docs)):
            return docs[:0]
        typed, words_of = set(map(bare, evidence.typed)), self._context.own(_title_words)
        return docs[[typed <= words_of(doc_id) for doc_id in docs.tolist()]]


def _title_words(context: SearchContext) -> Callable[[int], set[str]]:
    stored, words = context.shared(StoredFields).of, context.index.analyser.words
    return functools.lru_cache(_REMEMBERED_TITLES)(
        lambda doc_id: set(map(bare, words(stored(doc_id).title)))
    )
