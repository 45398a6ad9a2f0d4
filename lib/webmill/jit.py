"""The decorators that compile kernels with Numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.registry import CPUDispatcher

from webmill.kernel_cache import keep_on_disk

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_LEAN = {**_OPTIONS, "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and does not check bounds."""
    return cast(Function, keep_on_disk(numba.njit(nogil=True, **_OPTIONS)(function)))


def lean_kernel(function: Function) -> Function:
    """A kernel that neither allocates nor returns an array, and so need count no references.

    Counting is atomic, and costs a third of the time of a loop that passes arrays to helpers.
    """
    return cast(Function, keep_on_disk(numba.njit(nogil=True, **_LEAN)(function)))


def inline(function: Function) -> Function:
    """Compile a small helper into the kernels that call it. It is lean if its first caller is."""
    options = {"nopython": True, "forceinline": True, "no_cpython_wrapper": True, **_OPTIONS}
    return cast(Function, _Helper(function, targetoptions=options))


class _Helper(CPUDispatcher):
    """Has no entry from Python, which is slow to compile, until Python calls it."""

    _entry: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any) -> Any:
        self._entry = self._entry or kernel(self.py_func)
        return self._entry(*arguments)
