"""A counting (spectral) Bloom filter: an upper bound on how often each key was added.

A key has three one-byte counters, all in one 64-byte line, so it costs one cache miss. Its estimate
is the least of them. Adding raises only the counters that are least (minimal increase). Filters of
the same size add up counter by counter, and the sum is still an upper bound, so nothing frequent is
ever lost. Counters stop at 255.

Random reads of a large filter are slow, so keys are added a region of it at a time, and are tested
against one bit for each counter.
"""

import numpy as np

from webmill.codes.memory import int64, read_only
from webmill.codes.splitmix import GOLDEN
from webmill.jit import inline, lean_kernel

FULL = 255
_LINE = 64
_REGION_BITS, _ONE = np.uint64(17), np.uint64(1)
_BUSY = 256  # Keys in a region, which has 2,048 lines.
_MOST_COUNTERS = 1 << 26


def empty_filter(counters: int) -> np.ndarray:
    """An empty filter with at least this many counters, up to a limit of 64 MiB."""
    size = 1 << (max(counters, _LINE) - 1).bit_length()
    return np.zeros(min(size, _MOST_COUNTERS), np.uint8)


def merged(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return one + np.minimum(other, FULL - one)


def add_keys(counters: np.ndarray, keys: np.ndarray) -> None:
    _add(
        counters, keys, np.empty_like(keys), np.zeros((len(counters) >> int(_REGION_BITS)) + 2, int)
    )


def estimates(counters: np.ndarray, keys: np.ndarray) -> np.ndarray:
    return counters[np.array(places.py_func(keys, len(counters)))].min(axis=0)  # type: ignore[attr-defined]


def reaching(counters: np.ndarray, count: int) -> np.ndarray:
    """The filter as bits, for finding the keys that may have been added `count` times."""
    return np.packbits(counters >= min(count, FULL), bitorder="little").view(np.uint64)


def passing(bits: np.ndarray, keys: np.ndarray) -> np.ndarray:
    found = np.empty(len(keys), np.bool_)
    _test(read_only(bits), keys, found)
    return found


@inline
def places(key: int, size: int) -> tuple[np.uint64, np.uint64, np.uint64]:
    """The positions of a key's three counters, which are distinct and in one cache line."""
    mixed = np.uint64(key) * GOLDEN
    mixed = (mixed ^ (mixed >> np.uint64(32))) * GOLDEN
    first = (mixed >> np.uint64(38)) & np.uint64(size - 1)
    second = first ^ ((mixed >> np.uint64(32)) & np.uint64(_LINE - 1) | np.uint64(1))
    third = first ^ ((mixed >> np.uint64(26)) & np.uint64(_LINE - 2) | np.uint64(2))
    return first, second, third


@lean_kernel
def _add(counters: np.ndarray, keys: np.ndarray, ordered: np.ndarray, starts: np.ndarray) -> int:
    """A busy region is first read in order, to bring it into the cache. Returns the sum of that."""
    for key in keys:
        starts[(places(key, len(counters))[0] >> _REGION_BITS) + _ONE] += 1
    for region in range(1, len(starts)):
        starts[region] += starts[region - 1]
    for key in keys:
        own = places(key, len(counters))[0] >> _REGION_BITS
        ordered[np.uint64(starts[own])] = key
        starts[own] += 1
    size, done, read = 1 << int64(_REGION_BITS), 0, 0
    for region in range(len(starts) - 1):
        if starts[region] - done > _BUSY:
            for line in range(region * size, min((region + 1) * size, len(counters)), _LINE):
                read += counters[line]
        for key in ordered[done : starts[region]]:
            first, second, third = places(key, len(counters))
            one, two, three = counters[first], counters[second], counters[third]
            least = min(one, two, three, FULL - 1)
            counters[first] = one + (one == least)
            counters[second] = two + (two == least)
            counters[third] = three + (three == least)
        done = starts[region]
    return read


@lean_kernel
def _test(bits: np.ndarray, keys: np.ndarray, out: np.ndarray) -> None:
    line = np.uint64(_LINE)
    for at in range(len(keys)):
        first, second, third = places(keys[at], _LINE * len(bits))
        word = bits[first // line]
        out[at] = word >> first % line & word >> second % line & word >> third % line & _ONE
