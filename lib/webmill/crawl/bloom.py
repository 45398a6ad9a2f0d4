"""A blocked Bloom filter of 64-bit fingerprints, in an array of words that the caller owns.

    fingerprint:  | word number ...        ... | 6 bit numbers, 6 bits each |
                   63                           35                         0

All the bits of a key are in one word, so a test reads one cache line or one page of a mapped file.
With at most four keys a word, about 0.4% of absent keys pass; a key that was added always does.
"""

import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.uint64]

_KEYS_PER_WORD = 4
_SHIFTS = np.arange(0, 36, 6, dtype=np.uint64)


def size_for(keys: int) -> int:
    """The number of words for that many keys: a power of two."""
    return max(2, 1 << (max(keys - 1, 0) // _KEYS_PER_WORD).bit_length())


def add(words: Words, keys: Words) -> None:
    np.bitwise_or.at(words, _places(words, keys), _masks(keys))


def may_hold(words: Words, keys: Words) -> NDArray[np.bool_]:
    masks = _masks(keys)
    return words[_places(words, keys)] & masks == masks


def _places(words: Words, keys: Words) -> NDArray[np.intp]:
    return (keys >> np.uint64(65 - len(words).bit_length())).astype(np.intp)


def _masks(keys: Words) -> Words:
    bits = (keys[:, None] >> _SHIFTS) & np.uint64(63)
    return np.bitwise_or.reduce(np.uint64(1) << bits, axis=1)
