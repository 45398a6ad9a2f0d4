"""A list of words that is searched by hash, for tasks that look up millions of words in it."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from webmill.mining.sentences import hash_strings


class HashedWords(NamedTuple):
    """The 64-bit hashes of distinct words, sorted, and the place in the list of each."""

    hashes: np.ndarray
    places: np.ndarray

    @classmethod
    def of(cls, words: pa.Array | pa.ChunkedArray) -> "HashedWords":
        hashes = hash_strings(words)
        places = np.argsort(hashes)
        return cls(hashes[places], places.astype(np.int32))

    def places_in(self, other: "HashedWords", absent: int) -> np.ndarray:
        """For each word of this list, its place in the other."""
        found = np.full(len(self.places), absent, np.int32)
        if len(self.hashes):
            rows = self.hashes[:-1].searchsorted(other.hashes)
            shared = self.hashes[rows] == other.hashes
            found[self.places[rows[shared]]] = other.places[shared]
        return found
