"""Steps of reading integers and text, and of sparse products, as portable LLVM vector code.

Numba does not vectorise these by itself. A block is a contiguous int32 array with room for `BLOCK`
values, whatever part of it is in use.
"""

from typing import Any

from llvmlite import ir
from numba import types

from webmill.codes.memory import primitive

BLOCK = 128
BYTES_AT_ONCE = 32
LANES = 16

_BYTE, _INT32, _INT64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)


def _constant(kind: Any, values: Any) -> Any:
    values = list(values)
    return ir.Constant(ir.VectorType(kind, len(values)), values)


def _repeated(builder: Any, value: Any, lanes: int) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, lanes), ir.Undefined)
    single = builder.insert_element(empty, value, _INT32(0))
    return builder.shuffle_vector(single, empty, _constant(_INT32, [0] * lanes))


def _lanes_at(context: Any, builder: Any, kind: Any, array: Any, at: Any, lanes: int) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [at]), ir.VectorType(_INT32, lanes).as_pointer())


@primitive
def spread(typing_context: Any, out: Any, at: Any, word: Any, width: Any) -> Any:
    """Cut `word` into eight fields of `width` bits, lowest first, and put them at `out[at]`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        out, at, word, width = arguments
        mask = builder.sub(builder.shl(_INT64(1), width), _INT64(1))
        shifts = builder.mul(_repeated(builder, width, 8), _constant(_INT64, range(8)))
        fields = builder.lshr(_repeated(builder, word, 8), shifts)
        fields = builder.and_(fields, _repeated(builder, mask, 8))
        target = _lanes_at(context, builder, signature.args[0], out, at, 8)
        builder.store(builder.trunc(fields, ir.VectorType(_INT32, 8)), target, align=1)
        return context.get_dummy_value()

    return types.none(out, types.int64, types.uint64, types.int64), generate


@primitive
def undo_gaps(typing_context: Any, values: Any, previous: Any) -> Any:
    """In place, `values[i] += values[i - 1] + 1`, where `previous` stands before the first."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zeros = _constant(_INT32, [0] * 8)
        carry = _repeated(builder, builder.trunc(arguments[1], _INT32), 8)
        for first in range(0, BLOCK, 8):
            place = _lanes_at(context, builder, signature.args[0], arguments[0], _INT64(first), 8)
            sums = builder.add(builder.load(place, align=1), _constant(_INT32, [1] * 8))
            for step in (1, 2, 4):
                order = _constant(_INT32, range(8 - step, 16 - step))
                sums = builder.add(sums, builder.shuffle_vector(zeros, sums, order))
            builder.store(builder.add(sums, carry), place, align=1)
            last = builder.shuffle_vector(sums, zeros, _constant(_INT32, [7] * 8))
            carry = builder.add(carry, last)
        return context.get_dummy_value()

    return types.none(values, types.int64), generate


@primitive
def count_below(typing_context: Any, values: Any, limit: Any) -> Any:
    """How many values are less than `limit`: a search of a sorted block with no branch."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        limits = _repeated(builder, builder.trunc(arguments[1], _INT32), 64)
        total = _INT64(0)
        for first in range(0, BLOCK, 64):
            place = _lanes_at(context, builder, signature.args[0], arguments[0], _INT64(first), 64)
            below = builder.icmp_signed("<", builder.load(place, align=1), limits)
            total = builder.add(total, builder.ctpop(builder.bitcast(below, _INT64)))
        return total

    return types.int64(values, types.int64), generate


@primitive
def bytes_between(typing_context: Any, data: Any, at: Any, low: Any, high: Any) -> Any:
    """A bit for each of `BYTES_AT_ONCE` bytes from `data[at]`, set if `low <= byte <= high`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        kind = ir.VectorType(_BYTE, BYTES_AT_ONCE).as_pointer()
        values = builder.load(builder.bitcast(builder.gep(start, [arguments[1]]), kind), align=1)
        low, high = (
            _repeated(builder, builder.trunc(a, _BYTE), BYTES_AT_ONCE) for a in arguments[2:]
        )
        between = builder.icmp_unsigned("<=", builder.sub(values, low), builder.sub(high, low))
        return builder.zext(builder.bitcast(between, ir.IntType(BYTES_AT_ONCE)), _INT64)

    return types.int64(data, types.int64, types.int64, types.int64), generate


@primitive
def add_scaled(typing_context: Any, target: Any, source: Any, factor: Any) -> Any:
    """`target += factor * source` for `LANES` floats, in the precision of the target.

    The product is rounded before it is added, so every processor gives the same sum.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def vector(number: int) -> Any:
            kind = signature.args[number]
            data = context.make_array(kind)(context, builder, arguments[number]).data
            lanes = ir.VectorType(context.get_value_type(kind.dtype), LANES)
            return builder.bitcast(data, lanes.as_pointer())

        sums, values = builder.load(vector(0), align=1), builder.load(vector(1), align=1)
        values = values if values.type == sums.type else builder.fpext(values, sums.type)
        products = builder.fmul(values, _repeated(builder, arguments[2], LANES))
        builder.store(builder.fadd(sums, products), vector(0), align=1)
        return context.get_dummy_value()

    return types.none(target, source, target.dtype), generate
