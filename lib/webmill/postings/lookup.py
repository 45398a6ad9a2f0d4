"""Finds a term's lists in the shards of a field, and checks their bytes before they are read."""

import struct
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from webmill.postings import lexicon
from webmill.postings.layout import LIST
from webmill.postings.shard import Shard

_LIST_FIELDS = struct.Struct("=5q")


class Lookup(ABC):
    @abstractmethod
    def find(self, term: str) -> tuple[bytes, int, bool]:
        """A LIST for each shard, the sum of their counts, and whether positions can be read too."""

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
        if unchecked >= 0:
            lists = _LIST_FIELDS.iter_unpack(found[unchecked * LIST.itemsize :])
            for shard, (rows, start, end, _, _) in zip(
                self._shards[unchecked:], lists, strict=True
            ):
                if rows:
                    shard.postings.ensure(start, end)
        return bytes(found), count, ready

    def check_positions(self, term: str, lists: bytes) -> None:
        found = _LIST_FIELDS.iter_unpack(lists)
        for shard, (rows, _, _, start, end) in zip(self._shards, found, strict=True):
            if rows:
                shard.positions.ensure(start, end)
