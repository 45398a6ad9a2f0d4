"""The textbook codes, for blocks of numbers. See `blocks` for the interface.

elias-fano  | low width | low bits of each running sum | the gaps of their high bits, in unary |
vbyte       seven bits a byte
gamma       for x + 1: its length less one in unary, then its bits but the highest
delta       the same, with the length in gamma
golomb      | divisor | then quotients in unary and remainders in minimal binary
"""

import numpy as np

from webmill.codes.memory import int64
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
from webmill.jit import inline, lean_kernel


@lean_kernel
def encode_vbyte(values: np.ndarray, data: np.ndarray, at: int) -> int:
    for value in values:
        at = put_varint(data, at, value)
    return at


@lean_kernel
def decode_vbyte(data: np.ndarray, at: int, count: int, out: np.ndarray) -> int:
    for index in range(count):
        out[index], at = get_varint(data, at)
    return at


@inline
def _put_gamma(data: np.ndarray, bit: int, value: int) -> int:
    length = bit_length(value + 1) - 1
    return put_field(data, put_unary(data, bit, length), value + 1, length)


@inline
def _get_gamma(data: np.ndarray, bit: int) -> tuple[int, int]:
    length, bit = get_unary(data, bit)
    return (1 << length | get_field(data, bit, length)) - 1, bit + length


@lean_kernel
def encode_gamma(values: np.ndarray, data: np.ndarray, at: int) -> int:
    bit = 8 * at
    for value in values:
        bit = _put_gamma(data, bit, int64(value))
    return whole_bytes(bit)


@lean_kernel
def decode_gamma(data: np.ndarray, at: int, count: int, out: np.ndarray) -> int:
    bit = 8 * at
    for index in range(count):
        out[index], bit = _get_gamma(data, bit)
    return whole_bytes(bit)


@lean_kernel
def encode_delta(values: np.ndarray, data: np.ndarray, at: int) -> int:
    bit = 8 * at
    for value in values:
        length = bit_length(value + 1) - 1
        bit = put_field(data, _put_gamma(data, bit, length), value + 1, length)
    return whole_bytes(bit)


@lean_kernel
def decode_delta(data: np.ndarray, at: int, count: int, out: np.ndarray) -> int:
    bit = 8 * at
    for index in range(count):
        length, bit = _get_gamma(data, bit)
        out[index] = (1 << length | get_field(data, bit, length)) - 1
        bit += length
    return whole_bytes(bit)


@inline
def _mean(values: np.ndarray) -> int:
    total = 0
    for value in values:
        total += value
    return total // len(values)


@lean_kernel
def encode_elias_fano(values: np.ndarray, data: np.ndarray, at: int) -> int:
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


@lean_kernel
def decode_elias_fano(data: np.ndarray, at: int, count: int, out: np.ndarray) -> int:
    width = int64(data[at])
    lows = 8 * at + 8
    bit = highs = lows + count * width
    previous = 0
    for index in range(count):
        _, bit = get_unary(data, bit)
        total = (bit - highs - index - 1) << width | get_field(data, lows + index * width, width)
        out[index] = total - previous
        previous = total
    return whole_bytes(bit)


@lean_kernel
def encode_golomb(values: np.ndarray, data: np.ndarray, at: int) -> int:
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


@lean_kernel
def decode_golomb(data: np.ndarray, at: int, count: int, out: np.ndarray) -> int:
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
