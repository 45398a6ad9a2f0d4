"""Asks for memory ahead of its use, so that the cache misses of a kernel overlap."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from webmill.codes.memory import int64, primitive
from webmill.jit import inline

AHEAD = 16
"""How many items past the one at hand a loop asks for."""

_LINE = 64
_INT32 = ir.IntType(32)


@primitive
def _prefetch(typing_context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT32, _INT32, _INT32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        target = builder.inttoptr(arguments[0], cgutils.voidptr_t)
        builder.call(function, [target, _INT32(0), _INT32(3), _INT32(1)])  # Read, keep, data.
        return context.get_dummy_value()

    return types.none(types.int64), generate


@inline
def prefetch(address: int, size: int) -> None:
    """Any address is safe."""
    for line in range(address & -_LINE, address + size, _LINE):
        _prefetch(line)


@inline
def prefetch_row(array: np.ndarray, row: int | np.integer) -> None:
    """The start of a row, which need not be in the array."""
    _prefetch(int64(array.ctypes.data) + int64(row) * array.strides[0])
