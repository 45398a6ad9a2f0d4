"""PForDelta: a block's low bits at one width, and the high bits of the few values that need more.

    | width, top bit set if there are exceptions |
    | exceptions | high width | their places, a byte each | their high bits |     if there are any
    | low bits |

The width is the one that makes the block smallest. The exceptions come first, so that part of a
block can be read, and a full block passed over, from the header alone.
"""

import numpy as np

from webmill.codes.memory import int64, load64, store64
from webmill.codes.packing import bit_length, get_field, put_field, whole_bytes
from webmill.codes.vectors import BLOCK, spread
from webmill.jit import inline, lean_kernel

_PATCHED = 0x80


@inline
def _best_width(values: np.ndarray) -> tuple[int, int, int]:
    """The width, the number of exceptions, and the width of their high bits."""
    union = 0
    for index in range(len(values)):
        union |= values[index]
    widest = bit_length(union)
    best, best_exceptions, best_bits = widest, 0, widest * len(values)
    for width in range(widest - 1, -1, -1):
        limit = np.int32(1 << width)
        exceptions = np.int32(0)
        for index in range(len(values)):
            exceptions = np.int32(exceptions + (values[index] >= limit))
        if 4 * exceptions > len(values):  # Patching is slow, and such a block is hardly smaller.
            break
        bits = width * len(values) + 16 + int64(exceptions) * (8 + widest - width)
        if bits < best_bits:
            best, best_exceptions, best_bits = width, int64(exceptions), bits
    return best, best_exceptions, widest - best


@lean_kernel
def encode_pfor(values: np.ndarray, data: np.ndarray, at: int) -> int:
    width, exceptions, high_width = _best_width(values)
    data[at] = width | (_PATCHED if exceptions else 0)
    at += 1
    if exceptions:
        data[at], data[at + 1] = exceptions, high_width
        places = at = at + 2
        for index in range(len(values)):
            data[np.uint64(at)] = index
            at += values[index] >> width != 0
        bit = 8 * at
        for place in range(places, at):
            bit = put_field(data, bit, values[data[place]] >> width, high_width)
        at = whole_bytes(bit)
    waiting = filled = 0
    for index in range(len(values)):
        waiting |= (values[index] & ((1 << width) - 1)) << filled
        filled += width
        store64(data, at, np.uint64(waiting))
        at += filled >> 3
        waiting >>= filled & ~7
        filled &= 7
    return at + whole_bytes(filled)


@inline
def _header(data: np.ndarray, at: int) -> tuple[int, int, int, int]:
    """The width, the number of exceptions, their high width, and where the low bits start."""
    header = int64(load64(data, at))
    if not header & _PATCHED:
        return header & 0x3F, 0, 0, at + 1
    exceptions, high_width = header >> 8 & 0xFF, header >> 16 & 0xFF
    lows = at + 3 + exceptions + whole_bytes(exceptions * high_width)
    return header & 0x3F, exceptions, high_width, lows


@lean_kernel
def decode_pfor(data: np.ndarray, at: int, count: int, out: np.ndarray) -> int:
    width, exceptions, high_width, lows = _header(data, at)
    if width <= 8:
        for group in range(whole_bytes(count)):
            spread(out, 8 * group, load64(data, lows + group * width), width)
    else:
        for index in range(count):
            out[index] = get_field(data, 8 * lows + index * width, width)
    highs = 8 * (at + 3 + exceptions)
    for exception in range(exceptions):
        high = get_field(data, highs + exception * high_width, high_width)
        out[data[np.uint64(at + 3 + exception)]] |= high << width
    return lows + whole_bytes(count * width)


@inline
def decode_pfor_part(
    data: np.ndarray, at: int, first: int, last: int, out: np.ndarray, to: int
) -> None:
    """Put the block's values from `first` up to `last` at `out[to]`."""
    width, exceptions, high_width, lows = _header(data, at)
    for index in range(first, last):
        out[np.uint64(to + index - first)] = get_field(data, 8 * lows + index * width, width)
    highs = 8 * (at + 3 + exceptions)
    for exception in range(exceptions):
        index = int64(data[np.uint64(at + 3 + exception)])
        if index >= last:
            break
        if index >= first:
            high = get_field(data, highs + exception * high_width, high_width)
            out[np.uint64(to + index - first)] |= high << width


@inline
def skip_pfor(data: np.ndarray, at: int) -> int:
    """The byte after a full block."""
    width, _, _, lows = _header(data, at)
    return lows + BLOCK // 8 * width
