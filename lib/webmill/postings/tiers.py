"""The first tier: for each long list of the body, the postings that are likeliest to be hits.

They are the term's best by BM25, and its best by BM25 and static rank together; ties go by doc_id.
So a tier is chosen from the whole collection, and does not depend on its segments. A bound on the
rest of the list says whether that must be read: see `evidence` and `first_tier`.

    terms    the terms, each followed by a line break
    starts   int64: term i has docs[starts[i]:starts[i + 1]]
    docs     int32: sorted doc_ids
    rests    float64: for each term, the least 1 / tf, length / tf and (length + padding) / tf
             of its other postings, and their greatest static rank
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from webmill.postings.scoring import padding_for
from webmill.postings.shard import StoredArrays

LONG = 8192
"""A list with no more postings than this is its own first tier."""
BY_WEIGHT, WITH_STATIC = 1024, 512
PER_CANDIDATE = 20
"""About so many postings are scored in order in the time that a tier's document is looked up."""

_PER_POSTING = 5  # Likewise for a posting of a short list,
_ROWS_PER_POSTING = 170  # and exact search passes over so many rows in the time of one posting.


class Tier(NamedTuple):
    docs: np.ndarray
    rest: list[float]
    peak: float
    padding: int

    def least_excess(self, per_word: float, base: float) -> float:
        """A lower bound of (per_word * length + base) / tf outside the tier."""
        one, length, padded = self.rest
        shared = min(per_word, base / self.padding)  # As `scoring.least_excess` does for a block.
        return shared * padded + (per_word - shared) * length + (base - shared * self.padding) * one


class Tiers:
    def __init__(self, parts: Iterable[StoredArrays], mean_length: float) -> None:
        self._padding = padding_for(mean_length)
        self._numbers = {
            term: (arrays, number)
            for arrays in parts
            for number, term in enumerate(arrays["terms"].tobytes().decode().split("\n")[:-1])
        }
        self._read: dict[str, Tier] = {}

    def pay_for(self, dfs: Mapping[str, int], size: int) -> bool:
        """Whether BM25 of terms with these frequencies is quicker by tiers than by whole lists."""
        costs = [
            PER_CANDIDATE * BY_WEIGHT if term in self._numbers else _PER_POSTING * df
            for term, df in dfs.items()
        ]
        return sum(costs) < sum(dfs.values()) + len(dfs) * size // _ROWS_PER_POSTING

    def of(self, term: str) -> Tier | None:
        if type(term) is not str or term not in self._numbers:
            return None
        return self._read.get(term) or self._read.setdefault(term, self._tier(term))

    def _tier(self, term: str) -> Tier:
        arrays, number = self._numbers[term]
        docs, (start, end) = arrays.lazy("docs"), arrays["starts"][number : number + 2].tolist()
        docs.ensure(start, end)
        *rest, peak = arrays["rests"][4 * number : 4 * number + 4].tolist()
        return Tier(docs.values[start:end], rest, peak, self._padding)
