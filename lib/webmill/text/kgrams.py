"""A k-gram index over a list of words, and letter signatures that bound edit distance.

A gram is three bytes of a word's UTF-8 with a zero byte at each end, so `mon` has the grams `$mo`,
`mon` and `on$`. A word that matches a wildcard has every gram of the pattern's literal pieces, and
a misspelling shares most of its grams with the right word. The index is one sort of all the grams.

A signature has a bit for each character of a word (characters share 32 bits). One edit clears at
most one bit and sets at most one, which rules out nearly all words without reading them.
"""

from typing import NamedTuple

import numpy as np

BOUNDARY = "\0"


class GramIndex(NamedTuple):
    """The words with the gram `grams[i]` are `words[starts[i]:starts[i + 1]]`, in order."""

    grams: np.ndarray
    starts: np.ndarray
    words: np.ndarray


def grams_of(piece: str) -> set[int]:
    """The grams of a piece of a word, with `BOUNDARY` where it is known to start or end."""
    data = piece.encode()
    return {int.from_bytes(data[start : start + 3]) for start in range(len(data) - 2)}


def gram_index(data: np.ndarray, bounds: np.ndarray) -> GramIndex:
    """Index the non-empty words `data[bounds[i]:bounds[i + 1]]`."""
    before, after = np.roll(data, 1), np.roll(data, -1)
    before[bounds[:-1]] = 0
    after[bounds[1:] - 1] = 0
    pairs = np.repeat(np.arange(len(bounds) - 1, dtype=np.int64), np.diff(bounds))
    for column, shift in ((before, 48), (data, 40), (after, 32)):
        pairs |= column.astype(np.int64) << shift
    pairs.sort()
    pairs = pairs[np.diff(pairs, prepend=-1) != 0]
    grams = (pairs >> 32).astype(np.int32)
    firsts = np.flatnonzero(np.diff(grams, prepend=-1))
    return GramIndex(grams[firsts], np.append(firsts, len(pairs)), pairs.astype(np.int32))


def signature_of(word: str) -> int:
    return sum({1 << (ord(character) & 31) for character in word})


def signatures_and_lengths(data: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The signature and the number of characters (at most 255) of each non-empty word."""
    # The last byte of a character ends with the low bits of its code point.
    last = np.roll(data, -1) & 0xC0 != 0x80
    bits = np.where(last, np.uint32(1) << (data & 31), np.uint32(0))
    lengths = np.add.reduceat(last, bounds[:-1], dtype=np.int32)
    return np.bitwise_or.reduceat(bits, bounds[:-1]), np.minimum(lengths, 255).astype(np.uint8)


def may_be_within(word: str, edits: int, signatures: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The numbers of all words within so many edits of `word`, among some that are not."""
    own = np.uint32(signature_of(word))
    near = np.flatnonzero(np.bitwise_count(signatures ^ own) <= 2 * edits)
    signatures, longer = signatures[near], lengths[near].astype(np.int32) - len(word)
    # Characters that only insertions or deletions can account for leave fewer edits for the rest.
    gained = np.bitwise_count(signatures & ~own) + np.maximum(-longer, 0)
    lost = np.bitwise_count(own & ~signatures) + np.maximum(longer, 0)
    return near[(gained <= edits) & (lost <= edits)]
