"""Gathers the strands of one query, and searches them a tier at a time.

First, candidates come from the short lists, which titles and anchor text have, and from the first
tiers of the long ones. They are scored in full. Any other document has nothing but the rest of some
long lists, so those are read only if, and where, they can still reach the top k.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from webmill.postings import bm25f
from webmill.postings.bm25f import PEAK_ROWS
from webmill.postings.field import NOTHING_HIDDEN, Field
from webmill.postings.layout import LIST
from webmill.postings.strands import CANDIDATES, TEXT, UNBOUNDED, Strand, decoded, packed
from webmill.postings.tallies import FEATURES, Model
from webmill.postings.tiers import Tier

_NO_FEATURES = np.zeros((0, FEATURES))


class Norm(NamedTuple):
    """What occurrences in a field count for, and the field's role (see `strands`)."""

    scale: float
    b: float
    role: int = TEXT


class Source(NamedTuple):
    """What a strand is in any query: the postings of a clause in one field."""

    postings: tuple[int, int, int, int]  # The fields of a `Strand` from `role` to `size`,
    norm: tuple[float, float, float]  # and from `scale` to `base`.
    lists: bytes  # Empty if it is decoded.
    tier: Tier | None
    held: object  # What it points into.


def stored(
    field: Field, term: str, norm: Norm, makes_hit: bool, tier: Tier | None = None
) -> Source | None:
    """The field's shards must have the body's rows."""
    lists, df, _, _ = field.entry(term)
    if not df:
        return None
    return Source((norm.role, makes_hit, field.address, df), _of(field, norm), lists, tier, term)


def counted(
    body: Field, field: Field, docs: np.ndarray, counts: np.ndarray, norm: Norm, makes_hit: bool
) -> Source | None:
    """`docs` rise."""
    if not len(docs):
        return None
    held, address = decoded(docs, counts, field.lengths, body.place_table, len(body.shards))
    return Source((norm.role, makes_hit, address, len(held)), _of(field, norm), b"", None, held)


def _of(field: Field, norm: Norm) -> tuple[float, float, float]:
    return norm.scale, norm.b / field.mean_length, 1 - norm.b


class Found(NamedTuple):
    docs: np.ndarray
    scores: np.ndarray
    read: int
    """The postings that named a candidate. All others were skipped, or only looked up."""


class Statics:
    """Static ranks by row, shard after shard, and the greatest of each `PEAK_ROWS`."""

    def __init__(self, body: Field, by_doc_id: np.ndarray | None) -> None:
        sizes = [-(-len(shard.doc_ids) // PEAK_ROWS) * PEAK_ROWS for shard in body.shards]
        self.values, self.peaks = np.zeros(sum(sizes)), np.zeros(sum(sizes) // PEAK_ROWS)
        if by_doc_id is not None:
            for shard, start in zip(body.shards, np.cumsum([0, *sizes]), strict=False):
                ids = shard.doc_ids
                self.values[start : start + len(ids)] = by_doc_id[ids] * (ids >= 0)
            self.peaks = self.values.reshape(-1, PEAK_ROWS).max(axis=1)


class Evidence:
    """A search is quickest if heavier clauses are added first."""

    def __init__(self, body: Field, statics: Statics) -> None:
        self._body, self._statics = body, statics
        self._strands: list[Strand] = []
        self._lists: list[bytes] = []
        self._tiers: dict[int, Tier] = {}  # By the number of their strand.
        self._held: list[object] = []  # What the strands point into.
        self._clause = -1

    def add(self, weight: float, sources: Iterable[Source | None]) -> None:
        """A clause, with its postings in each field. None stands for a field that has none."""
        self._clause = clause = self._clause + 1
        strands, shards = self._strands, len(self._body.shards)
        for postings, norm, lists, tier, held in filter(None, sources):
            if tier:
                self._tiers[len(strands)] = tier
            first = len(self._lists) * shards if lists else -1
            fields = clause, *postings, weight, *norm, first, 0, UNBOUNDED
            strands.append(tuple.__new__(Strand, fields))  # Quicker than Strand(*fields).
            self._held.append(held)
            if lists:
                self._lists.append(lists)

    def top_k(
        self,
        model: Model,
        k: int,
        hidden: np.ndarray,
        allowed: np.ndarray | None = None,
        approximate: bool = False,
    ) -> Found:
        """The best hits. If `allowed` is given, those are the hits, with evidence or without."""
        if allowed is not None:
            return self._within(allowed, model, k, hidden, _NO_FEATURES)
        if not self._tiers:
            return self._run(self._strands, model, k, hidden)
        strands = self._strands.copy()
        for number in self._tiers:
            strands[number] = strands[number]._replace(passive=True)
        strands += [self._candidates(tier.docs) for tier in self._tiers.values()]
        first = self._run(strands, model, k, hidden)
        if len(first.docs) == k:
            if approximate:
                return first
            model = model._replace(floor=first.scores[-1])
        rests = [self._rest(self._strands[n], tier) for n, tier in self._tiers.items()]
        model = model._replace(peak=max([tier.peak for tier in self._tiers.values()]))
        most = sum([each.weight * each.cap / (each.cap + model.k1) for each in rests])
        most += model.all_words * (len(rests) == model.clauses) + model.static * model.peak
        if most * (1 + bm25f.SLACK) < model.floor:
            return first
        # A document with other evidence is scored too low here, and has been judged already.
        second = self._run(rests, model, k, hidden)
        docs, firsts = np.unique(np.concatenate([first.docs, second.docs]), return_index=True)
        scores = np.concatenate([first.scores, second.scores])[firsts]
        order = np.argsort(-scores, kind="stable")[:k]
        return Found(docs[order], scores[order], first.read + second.read)

    def features(self, model: Model, docs: np.ndarray) -> np.ndarray:
        """For each of the sorted `docs`, its value from 0 to 1 of each clause and each feature."""
        by_place = np.zeros((len(docs), self._clause + 1 + FEATURES))
        self._within(docs, model, len(docs), NOTHING_HIDDEN, by_place)
        places, rows = self._body.places(docs), np.zeros_like(by_place)
        own = np.argsort(places)[np.count_nonzero(places < 0) :]
        rows[own] = by_place[: len(own)]
        return rows

    def _within(
        self, docs: np.ndarray, model: Model, k: int, hidden: np.ndarray, features: np.ndarray
    ) -> Found:
        strands = [*(s._replace(passive=True) for s in self._strands), self._candidates(docs)]
        return self._run(strands, model._replace(all_hit=True), k, hidden, features)

    def _run(
        self,
        strands: list[Strand],
        model: Model,
        k: int,
        hidden: np.ndarray,
        features: np.ndarray = _NO_FEATURES,
    ) -> Found:
        if k <= 0 or not strands:
            return Found(np.empty(0, np.int32), np.empty(0), 0)
        # Long lists of light clauses are the best to leave optional.
        priorities = [each.weight / (each.size + 1) for each in strands]
        order = np.array(sorted(range(len(strands)), key=priorities.__getitem__))
        lists, statics = np.frombuffer(b"".join(self._lists), LIST), self._statics
        query = packed(strands), order, lists, model.packed(), self._clause + 2
        found = bm25f.top_k(
            self._body.records, *query, statics.values, statics.peaks, k, hidden, features
        )
        return Found(*found)

    def _candidates(self, docs: np.ndarray) -> Strand:
        held, address = decoded(docs, None, None, self._body.place_table, len(self._body.shards))
        self._held.append(held)
        return Strand(self._clause + 1, CANDIDATES, False, address, len(held), 0.0)

    @staticmethod
    def _rest(strand: Strand, tier: Tier) -> Strand:
        excess = tier.least_excess(strand.per_word, strand.base)
        return strand._replace(cap=strand.scale / excess * (1 + bm25f.SLACK))
