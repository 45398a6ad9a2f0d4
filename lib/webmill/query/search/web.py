"""The ranker for sites: what a page says, what it is called, and who links to it.

Every match gets BM25F over its body, title, anchor text and address, plus boosts for having all the
words, for being named by them, and for PageRank. The best `RERANKED` then get boosts for word
order and position (see `proximity`). No boost is negative, so reranking never needs to look deeper.

A boost is a feature from 0 to 1, times its weight, times the query's total idf: it counts for the
same share of a long query as of a short one. Features saturate, so none of them makes a tier.
"""

import functools
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from webmill.query.search import doc_sets
from webmill.query.search.clauses import Clause, importance, occurrences
from webmill.query.search.doc_sets import Valued
from webmill.query.search.proximity import Proximity
from webmill.query.search.ranking import Part, Query, Ranking, best

if TYPE_CHECKING:
    from webmill.query.snapshot import Snapshot

RERANKED = 200


class _Field(NamedTuple):
    weight: float
    b: float


_K1 = 1.2
# The title is also the start of the body, so its weight is on top of that.
_FIELDS = {
    "body": _Field(1.0, 0.5),
    "title": _Field(1.0, 0.5),
    "anchor": _Field(0.5, 0.2),
    "url": _Field(0.5, 0.5),
}
_BOOSTS = {
    "all words": 0.1,
    "title": 0.3,
    "anchor text": 0.3,
    "authority": 0.15,
    "phrase": 0.1,
    "phrase in title": 0.1,
    "phrase in anchor text": 0.1,
    "pairs": 0.15,
    "pairs in title": 0.05,
    "pairs in anchor text": 0.05,
    "near": 0.1,
    "start of title": 0.2,
    "end of address": 0.2,
    "exact address": 3.0,
    "canonical page": 0.01,
}
_MIDDLING_ANCHORS = 3.0  # The count at which the anchor text's word is half believed.
_MIDDLING_PAGERANK = 2.0  # In multiples of the mean.


class _Evidence(NamedTuple):
    """One clause: its weight, and its counts in each field."""

    label: str
    weight: float
    counts: dict[str, Valued]
    found: np.ndarray  # The documents that it makes hits.


class _Scored(NamedTuple):
    docs: np.ndarray
    parts: list[tuple[str, np.ndarray]]
    mass: float

    def total(self) -> np.ndarray:
        return sum((values for _, values in self.parts), np.zeros(len(self.docs)))


class Web:
    def __init__(self, snapshot: "Snapshot") -> None:
        self._snapshot = snapshot
        self._index = snapshot.index
        self._proximity = Proximity(snapshot.index)
        self._scales: dict[str, np.ndarray] = {}

    def rank(self, query: Query, depth: int) -> Ranking:
        scored = self._first_pass(query)
        scores = scored.total()
        places = _reranked(scores)
        for _, values in self._second_pass(query, scored.docs[places], scored.mass):
            scores[places] += values
        return best(scored.docs, scores, depth)

    def explain(self, query: Query, doc_id: int) -> list[Part]:
        scored = self._first_pass(query)
        place = int(scored.docs.searchsorted(doc_id))
        parts = [Part(label, float(values[place])) for label, values in scored.parts]
        if place in _reranked(scored.total()):
            later = self._second_pass(query, scored.docs[place : place + 1], scored.mass)
            parts += [Part(label, float(values[0])) for label, values in later]
        return [part for part in parts if part.value]

    def _first_pass(self, query: Query) -> _Scored:
        evidence = [self._evidence(clause) for clause in query.scored_clauses()]
        evidence = [each for each in evidence if len(each.found)]
        addressed = self._addressed(query)
        docs = query.allowed
        if docs is None:
            docs = doc_sets.union([addressed, *(each.found for each in evidence)])
        if query.hidden is not None:
            docs = docs[~query.hidden[docs]]
        mass = sum(each.weight for each in evidence) or 1.0
        parts = [(each.label, self._bm25f(each, docs)) for each in evidence]
        features = self._coverage(evidence, docs, mass)
        if self._authority is not None:
            features["authority"] = self._authority[docs]
        if len(addressed):
            features["exact address"] = docs == addressed[0]
        return _Scored(docs, parts + _boosts(features, mass), mass)

    def _second_pass(
        self, query: Query, docs: np.ndarray, mass: float
    ) -> list[tuple[str, np.ndarray]]:
        features = self._proximity.features(query, docs)
        if (copies := self._snapshot.searcher.copies).exist:
            features["canonical page"] = copies.canonicals[docs] == docs
        return _boosts(features, mass)

    def _evidence(self, clause: Clause) -> _Evidence:
        fields = _FIELDS if clause.field == "body" else [clause.field]
        counts = {field: occurrences(self._index, clause, field) for field in fields}
        own = counts[clause.field].docs
        # A word in the address helps a hit but does not make one: `html` is in all of them.
        found = doc_sets.union([own, counts["anchor"].docs]) if len(counts) > 1 else own
        weight = importance(self._index, clause, own if len(own) else found)
        return _Evidence(clause.label, weight, counts, found)

    def _bm25f(self, evidence: _Evidence, docs: np.ndarray) -> np.ndarray:
        scaled = [
            Valued(found.docs, found.values * self._scale(field)[found.docs])
            for field, found in evidence.counts.items()
            if len(found.docs)
        ]
        frequency = doc_sets.summed(scaled).at(docs)
        return evidence.weight * frequency / (frequency + _K1)

    def _coverage(
        self, evidence: list[_Evidence], docs: np.ndarray, mass: float
    ) -> dict[str, np.ndarray]:
        """How much of the query a page has, and how much of its names the query is."""
        features = {}
        if len(evidence) > 1:
            common = doc_sets.intersection([each.found for each in evidence])
            features["all words"] = Valued(common, np.ones(len(common))).at(docs)
        for name, field in (("title", "title"), ("anchor text", "anchor")):
            lists = [(e.weight, e.counts[field]) for e in evidence if field in e.counts]
            named, covered = doc_sets.summed(
                [Valued(found.docs, np.full(len(found.docs), w / mass)) for w, found in lists]
            )
            if len(named):
                counts = doc_sets.summed([found for _, found in lists]).values
                share = np.minimum(counts / self._index.lengths(field)[named], 1.0)
                value = covered**2 * np.sqrt(share)
                if field == "anchor":
                    value *= counts / (counts + _MIDDLING_ANCHORS * len(lists))
                features[name] = Valued(named, value).at(docs)
        return features

    def _addressed(self, query: Query) -> np.ndarray:
        """The page whose URL or path was pasted as the query, if there is one."""
        text = query.text.strip()
        if "/" in text and " " not in text:
            page = text.partition("#")[0]
            for key in (text, page, f"{page}/", f"https://{page}", f"http://{page}"):
                if (doc_id := self._snapshot.collection.find(key)) is not None:
                    return np.array([doc_id])
        return doc_sets.EMPTY

    def _scale(self, field: str) -> np.ndarray:
        """For each document, what an occurrence in the field adds to BM25F's frequency."""
        if field not in self._scales:
            weight, b = _FIELDS[field]
            relative = self._index.lengths(field) / self._index.mean_length(field)
            self._scales[field] = weight / (1 - b + b * relative)
        return self._scales[field]

    @functools.cached_property
    def _authority(self) -> np.ndarray | None:
        """0 for the least PageRank, so that a collection without links has no boost at all."""
        if not self._snapshot.collection.has("ranks") or not self._index.size:
            return None
        # Rounded, so that the last bits, which depend on the order of sums, cannot break ties.
        relative = np.round(self._snapshot.ranks.column("pagerank") * self._index.size, 5)
        above = np.sqrt(relative - relative.min())
        return above / (above + np.sqrt(_MIDDLING_PAGERANK))


def _boosts(features: dict[str, np.ndarray], mass: float) -> list[tuple[str, np.ndarray]]:
    return [(name, values * (_BOOSTS[name] * mass)) for name, values in features.items()]


def _reranked(scores: np.ndarray) -> np.ndarray:
    """The places of the best scores, in order of place."""
    return np.sort(best(np.arange(len(scores)), scores, RERANKED).docs)
