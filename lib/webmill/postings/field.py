"""One field of one language across its shards, in doc_ids: statistics, lists, phrases and top-k.

This is where stored bytes are checked: a list's postings when its term is first looked up, and its
positions when they are first needed. Safe across threads.
"""

import functools
import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from webmill.codes.memory import read_only
from webmill.postings import maxscore, phrases
from webmill.postings.blending import Blending
from webmill.postings.blends import Blend, members_of
from webmill.postings.layout import LIST, SHARD
from webmill.postings.lists import ROW_BITS, read_at, read_lists
from webmill.postings.lookup import InEachShard, Lookup
from webmill.postings.shard import Shard

NOTHING_HIDDEN = read_only(np.zeros(0, np.bool_))

_TERM_CACHE_BYTES = 8 << 20
_FEW_PAGES = 100
_BYTES_PER_ENTRY = 512  # The term, and the Python objects around its lists.
_NO_POSITIONS = np.empty(0, np.int32)
_EVERYWHERE = _NO_DOCS = np.empty(0, np.int64)


def idf(size: int, df: int) -> float:
    """Lucene's inverse document frequency, which is positive however common the term."""
    return math.log(1 + (size - df + 0.5) / (df + 0.5))


def lift(members: int, size: int) -> float:
    """What the idf of a language with few of the `size` documents is multiplied by.

    Among a handful of pages no word is rare, so they would lose to any page of another language.
    """
    return idf(max(members, min(size, _FEW_PAGES)), 1) / idf(members, 1) if members else 1.0


class Entry(NamedTuple):
    lists: bytes  # A LIST for each shard. Joining bytes is the quickest way to line terms up.
    df: int
    idf: float
    has_positions: bool  # Whether they had been checked already.


class Biwords(NamedTuple):
    """Pairs of a phrase's neighbouring terms, in shards that have the rows of the field's."""

    address: int  # Of their SHARD records.
    lists: bytes


class Field:
    def __init__(
        self,
        shards: Sequence[Shard],
        size: int,
        members: int | None = None,
        lookup: Callable[[Sequence[Shard], np.ndarray], Lookup] = InEachShard,
    ) -> None:
        """Of the `size` documents, `members` are in the language, with the field or without."""
        live = [(ids[0], ids[-1], s) for s in shards if len(ids := s.doc_ids[s.doc_ids >= 0])]
        live.sort(key=lambda each: each[0])
        self._in_order = all(live[n][1] < live[n + 1][0] for n in range(len(live) - 1))
        self.shards = [shard for _, _, shard in live]
        self.size, self.members = size, size if members is None else members
        self._lift = lift(self.members, size)
        self.records = np.frombuffer(b"".join(s.record.tobytes() for s in self.shards), SHARD)
        self.address = self.records.ctypes.data
        self._lookup = lookup(self.shards, self.records)
        words = sum(int(s.lengths.sum(where=s.doc_ids >= 0, dtype=np.int64)) for s in self.shards)
        self.mean_length = words / self.members if words else 1.0
        self._dead = np.concatenate(
            [_EVERYWHERE]
            + [np.flatnonzero(s.doc_ids < 0) + (n << ROW_BITS) for n, s in enumerate(self.shards)]
        )
        entries = _TERM_CACHE_BYTES // (_BYTES_PER_ENTRY + LIST.itemsize * len(self.shards))
        self._stored = functools.lru_cache(entries)(self._look_up)
        self._stored_with_positions = functools.lru_cache(entries)(self._check_positions)
        self._blends = Blending(self, entries)

    def idf(self, df: int) -> float:
        return self._lift * idf(self.members, df)

    def entry(self, term: str) -> Entry:
        return self._blended(term, False) if type(term) is Blend else self._stored(term)

    def df(self, term: str) -> int:
        """A blend's longest list is only looked into."""
        if type(term) is str or len(members := members_of(term)) == 1:
            return self.entry(term).df
        return self._blends.df(tuple(members))

    def entry_with_positions(self, term: str) -> Entry:
        if type(term) is Blend:
            return self._blended(term, True)
        return self._stored_with_positions(term)

    @functools.cached_property
    def lengths(self) -> np.ndarray:
        return self._by_doc_id([shard.lengths for shard in self.shards], np.int32)

    @functools.cached_property
    def norms(self) -> np.ndarray:
        return self._by_doc_id([shard.arrays["norms"] for shard in self.shards], np.float32)

    def places(self, docs: np.ndarray) -> np.ndarray:
        """The shard and row of each document; -1 if no shard has it."""
        return self.place_table[docs] - 1

    @functools.cached_property
    def place_table(self) -> np.ndarray:
        """One more than the place of each document."""
        rows = [np.arange(len(s.lengths)) + (n << ROW_BITS) + 1 for n, s in enumerate(self.shards)]
        return self._by_doc_id(rows, np.int64)

    def postings(self, term: str) -> tuple[np.ndarray, np.ndarray]:
        _, docs, frequencies = read_lists(self.records, np.frombuffer(self.entry(term).lists, LIST))
        return self._sorted(docs, frequencies)

    def lists_of(self, terms: Sequence[str]) -> np.ndarray:
        """The LISTs of stored terms that are too many to be remembered, as a wildcard's are."""
        return self._lookup.find_all(terms)

    def holding(self, terms: Sequence[str]) -> np.ndarray:
        """The documents of each term, in no order."""
        lists = b"".join([entry.lists for term in terms if (entry := self.entry(term)).df])
        return read_lists(self.records, np.frombuffer(lists, LIST))[1] if lists else _NO_DOCS

    def positions(self, term: str, docs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        lists = np.frombuffer(self.entry_with_positions(term).lists, LIST)
        places = self.places(docs)
        frequencies = self.frequencies(lists, places)
        starts = np.zeros(len(docs) + 1, np.int64)
        np.cumsum(frequencies, out=starts[1:])
        positions = np.empty(starts[-1], np.int32)
        read_at(self.records, lists, places, frequencies, positions)
        return starts, positions

    def matches(
        self,
        terms: Sequence[str],
        slop: int,
        within: np.ndarray | None,
        biwords: Biwords | None = None,
        most: int | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The documents that match, or any `most` of them, and how often. For `slop`: `phrases`."""
        if slop == 0:
            offsets = np.arange(len(terms))
        else:
            repeats = Counter(terms)
            terms, offsets = list(repeats), np.array(list(repeats.values()), np.int64)
        room = min(map(self.df, terms), default=0)
        room, places = min(room, most or room), _EVERYWHERE
        if within is not None and room:
            places = self.places(within)
            places = places[places >= 0]
            places.sort()
            room = min(room, len(places))
        docs, counts = np.empty(room, np.int32), np.empty(room, np.int32)
        if room:
            entry = self.entry if slop == phrases.ANYWHERE else self.entry_with_positions
            lists = b"".join([entry(term).lists for term in terms])
            found = self._with(lists, biwords)
            room = phrases.matches(*found, offsets, slop, places, docs, counts)
        return self._sorted(docs[:room], counts[:room])

    def weigh(
        self, terms: Sequence[str], weights: Sequence[float] | None
    ) -> tuple[list[str], np.ndarray, np.ndarray]:
        """The distinct terms that can add to a score, their lists, and their weights times idf."""
        totals: dict[str, float] = {}
        lists = []
        stored = self._stored
        for number, term in enumerate(terms):
            found, df, rarity, _ = stored(term) if type(term) is str else self.entry(term)
            weight = rarity if weights is None else rarity * weights[number]
            if term in totals:
                totals[term] += weight
            elif df and weight > 0:
                totals[term] = weight
                lists.append(found)
        return list(totals), np.frombuffer(b"".join(lists), LIST), np.array([*totals.values()])

    def top_k(
        self,
        terms: Sequence[str],
        weights: Sequence[float] | None,
        k: int,
        k1: float,
        b: float,
        hidden: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        known, lists, totals = self.weigh(terms, weights)
        if not known or k <= 0:
            return np.empty(0, np.int32), np.empty(0)
        per_word, base = k1 * b / self.mean_length, k1 * (1.0 - b)
        return maxscore.top_k(
            self.records, lists, totals, per_word, base, min(k, self.size), hidden
        )

    def top_phrase(
        self,
        terms: Sequence[str],
        k: int,
        k1: float,
        b: float,
        hidden: np.ndarray,
        biwords: Biwords | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        k = min(k, min(map(self.df, terms), default=0))
        if k <= 0:
            return np.empty(0, np.int32), np.empty(0)
        entries = [self.entry_with_positions(term) for term in terms]
        found = self._with(b"".join([entry.lists for entry in entries]), biwords)
        weight = sum([entry.idf for entry in entries])
        per_word, base = k1 * b / self.mean_length, k1 * (1.0 - b)
        offsets = np.arange(len(terms))
        return phrases.top_k(*found, offsets, weight, per_word, base, k, hidden)

    def _with(self, lists: bytes, biwords: Biwords | None) -> tuple[np.ndarray, int, np.ndarray]:
        """The first arguments of the kernels in `phrases`."""
        address, pairs = biwords or (0, b"")
        return self.records, address, np.frombuffer(lists + pairs, LIST)

    def _look_up(self, term: str) -> Entry:
        lists, df, ready = self._lookup.find(term)
        if df and len(self._dead):
            found = np.frombuffer(lists, LIST)
            if len(self._dead) < df:
                df -= int(np.count_nonzero(self.frequencies(found, self._dead)))
            else:
                df = len(read_lists(self.records, found)[1])
        return tuple.__new__(Entry, (lists, df, self._lift * idf(self.members, df), ready))

    def _blended(self, blend: Blend, positional: bool) -> Entry:
        if (self, positional) not in blend.merged:
            merged = self._blends.merged(blend, positional)
            entry = Entry(merged.lists, merged.df, self.idf(merged.df), positional)
            blend.merged.setdefault((self, positional), (entry, merged))
        return blend.merged[self, positional][0]

    def _check_positions(self, term: str) -> Entry:
        entry = self._stored(term)
        if not entry.has_positions:
            self._lookup.check_positions(term, entry.lists)
        return entry

    def frequencies(self, lists: np.ndarray, places: np.ndarray) -> np.ndarray:
        """Of the term with these LISTs, at each of the sorted `places`."""
        frequencies = np.empty(len(places), np.int32)
        read_at(self.records, lists, places, frequencies, _NO_POSITIONS)
        return frequencies

    def _sorted(self, docs: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self._in_order:
            return docs, values
        order = docs.argsort(kind="stable")  # It merges the shards' sorted runs.
        return docs[order], values[order]

    def _by_doc_id(self, by_row: Sequence[np.ndarray], dtype: type) -> np.ndarray:
        """Zero for other languages' documents: memory that is never written takes no room."""
        values: np.ndarray = np.zeros(self.size + 1, dtype)  # Dead rows land on the last.
        for shard, column in zip(self.shards, by_row, strict=True):
            values[shard.doc_ids] = column
        return read_only(values[:-1])
