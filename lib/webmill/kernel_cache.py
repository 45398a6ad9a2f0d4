"""Compiled kernels on disk, keyed by the content of their source.

Numba's own cache is keyed by a file's path and ignores the files that it imports. Executors unpack
the package at a new path for every build, and kernels take helpers and constants from other
modules, so the key here is a digest of the module and of the algorithm modules that it imports.
With no writable cache folder, kernels are compiled in each process.
"""

import contextlib
import functools
import hashlib
import re
from importlib import resources
from typing import Any

import numba
from numba.core import caching
from numba.core.runtime import rtsys

from webmill.cache import cache_folder

_CONFIG: Any = numba.config  # Its attributes are made at run time.
_IMPORT = re.compile(r"^from (webmill[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_ALGORITHMS = re.compile(r"webmill\.(jit|codes|text|postings|sketch|graph|lsi|mining)\b")


def keep_on_disk(compiled: Any) -> Any:
    if not _CONFIG.DISABLE_JIT and compiled.__module__.startswith("webmill."):
        with contextlib.suppress(OSError, RuntimeError):
            compiled._cache = _Cache(compiled.py_func)
    return compiled


@functools.cache
def _source(module: str) -> str:
    file = resources.files("webmill").joinpath("/".join(module.split(".")[1:]) + ".py")
    return file.read_text(encoding="utf-8") if file.is_file() else ""


@functools.cache
def _imports(module: str) -> set[str]:
    named = {
        imported
        for package, names in _IMPORT.findall(_source(module))
        for imported in (package, *(f"{package}.{name}" for name in re.findall(r"\w+", names)))
    }
    return {
        name
        for name in named
        if (source := _source(name)) and (_ALGORITHMS.match(name) or "webmill.jit" in source)
    }


@functools.cache
def _digest(module: str) -> str:
    reached, waiting = {module}, [module]
    while waiting:
        found = _imports(waiting.pop()) - reached
        reached |= found
        waiting += found
    options = f"{numba.__version__} {_CONFIG.BOUNDSCHECK}"
    sources = map(_source, sorted(reached))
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

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba would first import its whole compiler, and SciPy: half of a cold search's time.
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)
