"""Six codes for a block of 1 to 128 natural numbers below 2^31, behind `encode` and `decode`.

A block fills whole bytes and carries its own parameter, if the code has one; its length is known
to the reader.

    pfor        see `pfor`
    elias-fano  | low width | low bits of each running sum | the gaps of their high bits, in unary |
    vbyte       seven bits a byte
    gamma       for x + 1: its length less one in unary, then its bits but the highest
    delta       the same, with the length in gamma
    golomb      | divisor | then quotients in unary and remainders in minimal binary
"""

import numpy as np

from webmill.codes.packing import (
    bit_length,
    get_field,
    get_unary,
    get_varint,
    put_field,
    put_unary,
    put_varint,
    whole_bytes,
)
from webmill.codes.pfor import decode_pfor, encode_pfor
from webmill.jit import inline, kernel

CODECS = ("pfor", "elias-fano", "vbyte", "gamma", "delta", "golomb")
"""A store names its codec by the place in this list."""
PFOR, ELIAS_FANO, VBYTE, GAMMA, DELTA, GOLOMB = range(len(CODECS))

MOST_BYTES_PER_VALUE = 12
"""No code needs more, its header included."""


@kernel
def encode(codec: int, values: np.ndarray, data: np.ndarray, at: int) -> int:
    """Write `values` at `data[at]`. Returns the byte after them."""
    if codec == PFOR:
        return encode_pfor(values, data, at)
    if codec == ELIAS_FANO:
        return _encode_elias_fano(values, data, at)
    if codec == GOLOMB:
        return _encode_golomb(values, data, at)
    bit = 8 * at
    for value in values:
        length = bit_length(value + 1) - 1
        if codec == VBYTE:
            bit = 8 * put_varint(data, bit >> 3, value)
            continue
        if codec == GAMMA:
            bit = put_unary(data, bit, length)
        else:
            length_of_length = bit_length(length + 1) - 1
            bit = put_unary(data, bit, length_of_length)
            bit = put_field(data, bit, length + 1, length_of_length)
        bit = put_field(data, bit, value + 1, length)
    return whole_bytes(bit)


@kernel
def decode(codec: int, data: np.ndarray, at: int, count: int, out: np.ndarray) -> int:
    """Read `count` values into `out`, which has room for 128. Returns the byte after them."""
    if codec == PFOR:
        return decode_pfor(data, at, count, out)
    if codec == ELIAS_FANO:
        return _decode_elias_fano(data, at, count, out)
    if codec == GOLOMB:
        return _decode_golomb(data, at, count, out)
    if codec == VBYTE:
        for index in range(count):
            out[index], at = get_varint(data, at)
        return at
    bit = 8 * at
    for index in range(count):
        length, bit = get_unary(data, bit)
        if codec == DELTA:
            length, bit = (1 << length | get_field(data, bit, length)) - 1, bit + length
        out[index] = (1 << length | get_field(data, bit, length)) - 1
        bit += length
    return whole_bytes(bit)


@inline
def _mean(values: np.ndarray) -> int:
    total = 0
    for value in values:
        total += value
    return total // len(values)


@inline
def _encode_elias_fano(values: np.ndarray, data: np.ndarray, at: int) -> int:
    width = max(bit_length(_mean(values)) - 1, 0)
    data[at] = width
    bit, total = 8 * at + 8, 0
    for value in values:
        total += value
        bit = put_field(data, bit, total, width)
    total = 0
    for value in values:
        bit = put_unary(data, bit, ((total + value) >> width) - (total >> width))
        total += value
    return whole_bytes(bit)


@inline
def _decode_elias_fano(data: np.ndarray, at: int, count: int, out: np.ndarray) -> int:
    width = np.int64(data[at])
    lows = 8 * at + 8
    bit = highs = lows + count * width
    previous = 0
    for index in range(count):
        _, bit = get_unary(data, bit)
        total = (bit - highs - index - 1) << width | get_field(data, lows + index * width, width)
        out[index] = total - previous
        previous = total
    return whole_bytes(bit)


@inline
def _encode_golomb(values: np.ndarray, data: np.ndarray, at: int) -> int:
    divisor = _mean(values) * 69 // 100 + 1  # ln 2 times the mean suits geometric gaps.
    width = bit_length(divisor) - 1
    short = (2 << width) - divisor  # Remainders below this have `width` bits, the rest one more.
    bit = 8 * put_varint(data, at, divisor)
    for value in values:
        bit = put_unary(data, bit, value // divisor)
        remainder = value % divisor
        if remainder < short:
            bit = put_field(data, bit, remainder, width)
        else:
            bit = put_field(data, bit, (remainder + short) >> 1, width)
            bit = put_field(data, bit, remainder + short, 1)
    return whole_bytes(bit)


@inline
def _decode_golomb(data: np.ndarray, at: int, count: int, out: np.ndarray) -> int:
    divisor, at = get_varint(data, at)
    width = bit_length(divisor) - 1
    short = (2 << width) - divisor
    bit = 8 * at
    for index in range(count):
        quotient, bit = get_unary(data, bit)
        remainder = get_field(data, bit, width)
        bit += width
        if remainder >= short:
            remainder = (remainder << 1 | get_field(data, bit, 1)) - short
            bit += 1
        out[index] = quotient * divisor + remainder
    return whole_bytes(bit)
