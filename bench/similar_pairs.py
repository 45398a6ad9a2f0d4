"""Every pair of texts at or above a Jaccard similarity, exactly, by prefix filtering.

With shingles ordered from the rarest, two sets that reach t share one among the first
n - ceil(t n) + 1 of the larger and the first n - ceil(2t / (1 + t) n) + 1 of the smaller.
No sketch takes part, so this is what the sketches are judged by.
"""

import math
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from scipy import sparse

from webmill.sketch.jaccard import similarities
from webmill.sketch.shingles import Shingler

_ROWS_AT_ONCE = 1000


class SimilarPairs(NamedTuple):
    one: np.ndarray
    other: np.ndarray
    similarity: np.ndarray


def similar_pairs(texts: pa.Array, threshold: float) -> SimilarPairs:
    sets = Shingler(5).sets(texts)
    sizes = np.diff(sets.starts)
    distinct, counts = np.unique(sets.values, return_counts=True)
    rarest_first = []
    for values in np.split(sets.values, sets.starts[1:-1]):
        numbers = np.searchsorted(distinct, values)
        rarest_first.append(numbers[np.argsort(counts[numbers], kind="stable")])

    def prefixes(share: float) -> sparse.csr_array:
        rows = [row[: len(row) - math.ceil(share * len(row) - 1e-9) + 1] for row in rarest_first]
        columns, starts = np.concatenate(rows), np.cumsum([0, *map(len, rows)])
        ones = np.ones(len(columns), bool)
        return sparse.csr_array((ones, columns, starts), (len(rows), len(distinct)))

    long, short = prefixes(threshold), prefixes(2 * threshold / (1 + threshold)).T.tocsr()
    found = []
    for start in range(0, len(sizes), _ROWS_AT_ONCE):
        larger, smaller = np.array(
            (long[start : start + _ROWS_AT_ONCE] @ short).nonzero(), np.int64
        )
        larger += start
        ordered = (sizes[smaller] - sizes[larger]) * len(sizes) + smaller - larger < 0
        possible = ordered & (sizes[smaller] / sizes[larger] >= threshold)
        larger, smaller = larger[possible], smaller[possible]
        alike = similarities(sets, larger, sets, smaller)
        found.append([column[alike >= threshold] for column in (larger, smaller, alike)])
    return SimilarPairs(*map(np.concatenate, zip(*found, strict=True)))
