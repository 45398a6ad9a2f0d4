"""Makes the lists of `blends` in one field, and keeps the latest. Safe across threads."""

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from webmill.lru import Lru
from webmill.postings.blends import Blend, Merged, Phrase, members_of, merge_counts, merge_positions
from webmill.postings.layout import LIST
from webmill.postings.lists import read_lists

if TYPE_CHECKING:
    from webmill.postings.field import Field

_CACHE_BYTES = 16 << 20
_BYTES_PER_OBJECT = 512


class Blending:
    def __init__(self, field: "Field", remembered: int) -> None:
        self._field = field
        self._cache: Lru[Merged] = Lru(_CACHE_BYTES)
        self.df = functools.lru_cache(remembered)(self._count)

    def merged(self, blend: Blend, positional: bool) -> Merged:
        key = str(blend), positional
        if (merged := self._cache.get(key)) is None:
            is_plain = not positional and len(terms := members_of(blend)) > 1
            merged = self._summed(terms) if is_plain else self._joined(blend.members, positional)
            held = sum([each.nbytes + _BYTES_PER_OBJECT for each in merged.memory])
            self._cache.put(key, merged, held + _BYTES_PER_OBJECT + len(merged.lists))
        return merged

    def _count(self, terms: Phrase) -> int:
        """The documents that hold any of the terms. The longest list is only looked into."""
        field = self._field
        *others, longest = sorted(map(field.entry, terms), key=lambda entry: entry.df)
        docs = read_lists(field.records, np.frombuffer(b"".join(e.lists for e in others), LIST))[1]
        places = np.sort(field.places(docs))
        places = places[np.diff(places, prepend=-1) != 0]  # np.unique hashes, and is far slower.
        shared = field.frequencies(np.frombuffer(longest.lists, LIST), places)
        return longest.df + len(places) - int(np.count_nonzero(shared))

    def _summed(self, terms: Sequence[str]) -> Merged:
        """Lists without positions. A shard that has only one of the terms keeps its stored list."""
        field = self._field
        stored = b"".join([field.entry(term).lists for term in terms])
        lists = np.frombuffer(stored, LIST).reshape(len(terms), len(field.shards))
        kept = lists[lists["count"].argmax(axis=0), np.arange(len(field.shards))]
        if not (is_mixed := np.count_nonzero(lists["count"], axis=0) > 1).any():
            return Merged(kept.tobytes(), self.df(tuple(terms)), [])
        mixed = lists.copy()
        mixed["count"] *= is_mixed
        _, docs, counts = read_lists(field.records, mixed.ravel())
        merged = merge_counts(field.shards, field.places(docs), counts)
        kept[is_mixed] = np.frombuffer(merged.lists, LIST)[is_mixed]
        df = self.df(tuple(terms)) if kept["count"][~is_mixed].any() else merged.df
        return Merged(kept.tobytes(), df, merged.memory)

    def _joined(self, members: Sequence[Phrase], positional: bool) -> Merged:
        field = self._field
        found = [field.matches(m, 0, None) if len(m) > 1 else field.postings(m[0]) for m in members]
        if not positional:
            docs, counts = map(np.concatenate, zip(*found, strict=True))
            return merge_counts(field.shards, field.places(docs), counts)
        occurrences = []
        for terms, (docs, _) in zip(members, found, strict=True):
            shifted = (self._occurrences(term, docs) - n for n, term in enumerate(terms))
            occurrences.append(functools.reduce(np.intersect1d, shifted))
        return merge_positions(field.shards, np.concatenate(occurrences), field.places)

    def _occurrences(self, term: str, docs: np.ndarray) -> np.ndarray:
        starts, positions = self._field.positions(term, docs)
        return np.repeat(docs.astype(np.int64) << 32, np.diff(starts)) | positions
