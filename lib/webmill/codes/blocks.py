"""Six codes for a block of 1 to 128 natural numbers below 2^31, behind `encode` and `decode`.

A code is a pair of kernels, which other kernels call by address. So they are compiled once and not
into each caller, and only for the code that a store uses. A block fills whole bytes and carries its
own parameter, if the code has one; the reader knows how many numbers it holds.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core import cgutils

from webmill.codes import classic, pfor
from webmill.codes.memory import primitive
from webmill.jit import inline

MOST_BYTES_PER_VALUE = 12
"""No code needs more, its header included."""


class Codec(NamedTuple):
    encode: Callable[[np.ndarray, np.ndarray, int], int]
    decode: Callable[[np.ndarray, int, int, np.ndarray], int]


CODECS = {
    "pfor": Codec(pfor.encode_pfor, pfor.decode_pfor),
    "elias-fano": Codec(classic.encode_elias_fano, classic.decode_elias_fano),
    "vbyte": Codec(classic.encode_vbyte, classic.decode_vbyte),
    "gamma": Codec(classic.encode_gamma, classic.decode_gamma),
    "delta": Codec(classic.encode_delta, classic.decode_delta),
    "golomb": Codec(classic.encode_golomb, classic.decode_golomb),
}
"""A store names its codec by its place here."""

_ENCODE = (types.int32[::1], types.uint8[::1], types.int64)
_DECODE = (types.uint8[::1], types.int64, types.int64, types.int32[::1])


def encoder(name: str) -> int:
    """What `encode` takes for this code."""
    return _address(CODECS[name].encode, _ENCODE)


def decoder(name: str) -> int:
    """What `decode` takes for this code."""
    return _address(CODECS[name].decode, _DECODE)


@inline
def encode(encoder: int, values: np.ndarray, data: np.ndarray, at: int) -> int:
    """Write `values` at `data[at]`. Returns the byte after them."""
    return _call_encoder(encoder, (values, data, at))


@inline
def decode(decoder: int, data: np.ndarray, at: int, count: int, out: np.ndarray) -> int:
    """Read `count` values into `out`, which has room for 128. Returns the byte after them."""
    return _call_decoder(decoder, (data, at, count, out[:]))


@functools.cache
def _address(function: Any, argument_types: tuple[Any, ...]) -> int:
    compiled = function.get_compile_result(types.int64(*argument_types))
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def _caller(argument_types: tuple[Any, ...]) -> Any:
    """An intrinsic that calls the kernel at an address, which takes these and returns an int64."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = context.call_conv.get_function_type(types.int64, argument_types)
        status, result = context.call_conv.call_function(
            builder,
            builder.inttoptr(arguments[0], kind.as_pointer()),
            types.int64,
            argument_types,
            cgutils.unpack_tuple(builder, arguments[1]),
        )
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return result

    @primitive
    def call(typing_context: Any, address: Any, arguments: Any) -> Any:
        return types.int64(types.int64, types.Tuple(argument_types)), generate

    return call


_call_encoder, _call_decoder = _caller(_ENCODE), _caller(_DECODE)
