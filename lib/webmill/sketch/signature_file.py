"""A bit-sliced signature file of character trigrams: its sizes, its layout, and reading it.

A text's grams are its trigrams and, since a long text has all the trigrams of most phrases
somewhere, its pairs of adjacent trigrams. Each distinct gram sets one bit of the text's signature.
For z false hits among N texts on a query of b bits, a share p of the bits may be set, and B
selections then need F bits:

    p = (z / N)^(1 / b)          F = 1 / (1 - (1 - p)^(1 / B))

Texts are put in classes by B, and each class has its own F. Within a class the bits are stored by
slice, bit j of every text together, so a query reads only the slices that its grams select.

    slices:  | class 0: slice 0 | slice 1 | ... | class 1: slice 0 | ...     a slice is whole bytes
    rows:    the text that each bit of a slice stands for, class after class; -1 pads a byte

A trigram is three 21-bit code points in one integer, and a pair is a hash with the top bit set.
Letters that match an ASCII letter when case is ignored count as that letter. Reading needs no
compiled code; `signing` writes the file.
"""

import math
import string

import numpy as np

QUERY_BITS = 8
PAIR_FLAG = 1 << 63
PAIRING = 0xA0761D6478BD642F

FOLDED = str.maketrans(
    string.ascii_uppercase + "\u0130\u0131\u017f\u212a", string.ascii_lowercase + "iisk"
)

_MULTIPLIERS = np.array([0x9E3779B97F4A7C15, 0xD6E8FEB86659FD93], np.uint64)


def signature_width(false_hit_rate: float, query_bits: int, selections: int) -> int:
    fill = false_hit_rate ** (1 / query_bits)
    return math.ceil(-1 / math.expm1(math.log1p(-fill) / selections))


def grams_of(text: str) -> set[int]:
    codes = [ord(character) for character in text.translate(FOLDED)]
    trigrams = [a << 42 | b << 21 | c for a, b, c in zip(codes, codes[1:], codes[2:], strict=False)]
    pairs = zip(trigrams, trigrams[3:], strict=False)
    return {*trigrams, *((left * PAIRING + right) % PAIR_FLAG | PAIR_FLAG for left, right in pairs)}


def selections_of(grams: np.ndarray) -> np.ndarray:
    """A uint32 for each gram. In a signature of F bits, `x` selects bit `x * F >> 32`."""
    mixed = grams * _MULTIPLIERS[0]
    mixed ^= mixed >> np.uint64(32)
    mixed *= _MULTIPLIERS[1]
    return (mixed >> np.uint64(32)).astype(np.uint32)


class SignatureFile:
    """Sets of texts are bitmaps, in the order of `rows`."""

    def __init__(
        self, rows: np.ndarray, widths: np.ndarray, strides: np.ndarray, slices: np.ndarray
    ) -> None:
        self._rows, self._slices = rows, slices
        starts = np.cumsum(widths * strides) - widths * strides
        # For each byte of a bitmap: its class's F and slice length, and its place in slice 0.
        self._widths, self._strides = np.repeat(widths, strides), np.repeat(strides, strides)
        shifts = np.repeat(starts - (np.cumsum(strides) - strides), strides)
        self._places = shifts + np.arange(strides.sum())

    def having(self, selections: np.ndarray) -> np.ndarray:
        """The texts that may have every one of some grams."""
        slices = selections.reshape(-1, 1).astype(np.int64) * self._widths >> 32
        return np.bitwise_and.reduce(self._slices[self._places + slices * self._strides])

    def rows(self, bitmap: np.ndarray) -> np.ndarray:
        return np.sort(self._rows[np.unpackbits(bitmap, bitorder="little").view(bool)])
