"""Numba decorators whose compiled code is cached by the content of its source.

Numba's own cache is keyed by a file's path and ignores the files that it imports. Executors unpack
the package at a new path for every build, and kernels inline helpers from other modules, so the key
here is a digest of the module and of every module with kernels that it imports. With no writable
cache folder, kernels are compiled in each process.
"""

import contextlib
import functools
import hashlib
import re
from collections.abc import Callable
from importlib import resources
from typing import Any, TypeVar, cast

import numba
from numba.core import caching

from webmill.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_IMPORT = re.compile(r"^from (webmill[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and does not check bounds."""
    return _cached(function)


def lean_kernel(function: Function) -> Function:
    """A kernel that neither allocates nor returns an array, and so need count no references.

    Counting is atomic, and costs a third of the time of a loop that passes arrays to helpers.
    """
    return _cached(function, _nrt=False)


def _cached(function: Function, **options: bool) -> Function:
    compiled = numba.njit(nogil=True, no_cfunc_wrapper=True, error_model="numpy", **options)(
        function
    )
    if not numba.config.DISABLE_JIT and function.__module__.startswith("webmill."):
        with contextlib.suppress(OSError, RuntimeError):
            compiled._cache = _Cache(function)
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Compile a small helper into the kernels that call it. It is lean if its first caller is."""
    helper = numba.njit(forceinline=True, no_cfunc_wrapper=True, error_model="numpy")(function)
    return cast(Function, helper)


@functools.cache
def _source(module: str) -> str:
    file = resources.files("webmill").joinpath("/".join(module.split(".")[1:]) + ".py")
    return file.read_text(encoding="utf-8") if file.is_file() else ""


@functools.cache
def _digest(module: str) -> str:
    reached, waiting = {module}, [module]
    while waiting:
        for package, names in _IMPORT.findall(_source(waiting.pop())):
            for imported in (package, *(f"{package}.{n}" for n in re.findall(r"\w+", names))):
                if imported not in reached and "webmill.jit" in _source(imported):
                    reached.add(imported)
                    waiting.append(imported)
    options = f"{numba.__version__} {numba.config.BOUNDSCHECK}"
    sources = [_source(name) for name in ["webmill.jit", *sorted(reached)]]
    return hashlib.sha256("\0".join([options, *sources]).encode()).hexdigest()[:16]


@functools.cache
def _folder(module: str) -> str:
    return str(cache_folder("kernels") / f"{module}-{_digest(module)}")


class _Locator(caching._CacheLocator):
    def __init__(self, function: Any, path: str) -> None:
        self._py_file = path
        self._module = function.__module__
        self._line = function.__code__.co_firstlineno
        self._folder = _folder(self._module)

    def get_cache_path(self) -> str:
        return self._folder

    def get_source_stamp(self) -> str:
        return _digest(self._module)

    def get_disambiguator(self) -> str:
        return str(self._line)

    @classmethod
    def from_function(cls, py_func: Any, py_file: str) -> "_Locator":
        return cls(py_func, py_file)


class _CacheImplementation(caching.CompileResultCacheImpl):
    _locator_classes: Any = (_Locator,)


class _Cache(caching.FunctionCache):
    _impl_class = _CacheImplementation

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # A full disk costs the next process a compilation.
            super().save_overload(sig, data)
