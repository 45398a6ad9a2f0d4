"""Sorts many short strings, such as a vocabulary, several times as fast as comparing them does.

A radix sort from the first byte on. Each round packs a string's group of ties and its next few
bytes into one integer, which NumPy sorts with vector instructions, and keeps only the strings that
are still tied. The order is that of the bytes, as in Arrow. Long common prefixes cost many rounds.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from webmill.codes.memory import string_buffers
from webmill.codes.runs import is_run_start

_LENGTH_BITS = 4


class Ranked(NamedTuple):
    distinct: pa.Array
    """The different strings, in order, as `large_string`."""
    ranks: np.ndarray
    """The place of each string among those."""


def ranked(strings: pa.Array | pa.ChunkedArray) -> Ranked:
    """A null counts as an empty string."""
    data, bounds = string_buffers(strings)
    order, is_first = _sorted(data, bounds)
    ranks = np.empty(len(order), np.int32)
    ranks[order] = np.cumsum(is_first, dtype=np.int32) - 1
    whole = pa.LargeStringArray.from_buffers(len(order), pa.py_buffer(bounds), pa.py_buffer(data))
    return Ranked(whole.take(order[is_first]), ranks)


def _sorted(data: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The order of the strings, and for each place in it whether a new string starts there."""
    padded = np.concatenate([data[bounds[0] : bounds[-1]], np.zeros(8, np.uint8)])
    eights = np.ndarray(len(padded) - 7, ">u8", padded, strides=1)
    starts, lengths = bounds[:-1] - bounds[0], np.diff(bounds)
    order, tied = np.arange(len(starts)), np.arange(len(starts))
    is_first = tied == 0
    depth = 0
    while len(tied):
        groups = np.cumsum(is_first[tied], dtype=np.uint64)
        width = (64 - _LENGTH_BITS - int(groups[-1]).bit_length()) // 8
        rows = order[tied]
        # One more than the width says that the string goes on.
        left = np.minimum(lengths[rows] - depth, width + 1).astype(np.uint8)
        beyond = 8 * (width - np.minimum(left, width))
        keys = eights[starts[rows] + depth] >> (64 - 8 * width) >> beyond << beyond
        keys = (groups << 8 * width | keys) << _LENGTH_BITS | left
        by_key = np.argsort(keys)
        order[tied] = rows[by_key]
        is_first[tied] = differs = is_run_start(keys[by_key])
        is_alone = differs & np.append(differs[1:], True)
        tied = tied[~is_alone & (left[by_key] > width)]
        depth += width
    return order, is_first
