"""Finds a term's lists in the shards of a field, and checks their bytes before they are read."""

import struct
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from webmill.postings import lexicon
from webmill.postings.layout import LIST
from webmill.postings.shard import Shard

_LIST_NUMBERS = LIST.itemsize // 8
_LIST_FIELDS = struct.Struct(f"={_LIST_NUMBERS}q")


class Lookup(ABC):
    @abstractmethod
    def find(self, term: str) -> tuple[bytes, int, bool]:
        """A LIST for each shard, the sum of their counts, and whether positions can be read too."""

    def find_all(self, terms: Sequence[str]) -> np.ndarray:
        """The LISTs of each term in turn."""
        return np.frombuffer(b"".join([self.find(term)[0] for term in terms]), LIST)

    @abstractmethod
    def check_positions(self, term: str, lists: bytes) -> None: ...


class InEachShard(Lookup):
    """The look-up of an index that is partitioned by document: every shard has a lexicon."""

    def __init__(self, shards: Sequence[Shard], records: np.ndarray) -> None:
        self._shards, self._records = shards, records.ctypes.data
        self._size, self._heads = LIST.itemsize * len(shards), lexicon.heads(records)

    def find(self, term: str) -> tuple[bytes, int, bool]:
        found, data = bytearray(self._size), term.encode("utf-8", "replace")
        count, unchecked, ready = lexicon.find(self._records, self._heads, data, found)
        if unchecked:
            self._check(found)
        return bytes(found), count, ready

    def find_all(self, terms: Sequence[str]) -> np.ndarray:
        found, data = bytearray(self._size * len(terms)), "\n".join(terms).encode(errors="replace")
        if found and lexicon.find(self._records, self._heads, data, found)[1]:
            self._check(found)
        return np.frombuffer(bytes(found), LIST)

    def _check(self, found: bytearray) -> None:
        """Check the postings of the LISTs that `lexicon.find` has marked, and unmark them."""
        numbers = memoryview(found).cast("q")
        for at, count in enumerate(numbers[::_LIST_NUMBERS]):
            if count < 0:
                first = at * _LIST_NUMBERS
                numbers[first] = -count
                postings = self._shards[at % len(self._shards)].postings
                postings.ensure(numbers[first + 1], numbers[first + 2])

    def check_positions(self, term: str, lists: bytes) -> None:
        found = _LIST_FIELDS.iter_unpack(lists)
        for shard, (rows, _, _, start, end) in zip(self._shards, found, strict=True):
            if rows:
                shard.positions.ensure(start, end)
