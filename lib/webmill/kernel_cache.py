"""Compiled kernels on disk, keyed by the content of their source.

Numba's own cache is keyed by a file's path and ignores the files that it imports. Executors unpack
the package at a new path for every build, and kernels take helpers and constants from other
modules, so the key here is a digest of the module and of the algorithm modules that it imports.
With no writable cache folder, kernels are compiled in each process.

Code that is sent to a cluster has its kernels with it, in `SHIPPED` inside the package. One is used
if this CPU has every feature of the CPU that it was compiled for.
"""

import contextlib
import functools
import hashlib
import re
import sys
from importlib import resources
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding
from numba.core import caching
from numba.core.runtime import rtsys

from webmill.cache import cache_folder

SHIPPED = "compiled"
_CONFIG: Any = numba.config  # Its attributes are made at run time.
_IMPORT = re.compile(r"^from (webmill[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_ALGORITHMS = re.compile(r"webmill\.(jit|codes|text|postings|sketch|graph|lsi|mining)\b")


def keep_on_disk(compiled: Any) -> Any:
    if not _CONFIG.DISABLE_JIT and compiled.__module__.startswith("webmill."):
        with contextlib.suppress(OSError, RuntimeError):
            compiled._cache = _Cache(compiled.py_func)
    return compiled


def compiled_files() -> dict[str, Path]:
    """What this code has in the cache, by the name that it takes below `SHIPPED`."""
    pattern = "*.py{}{}.*nb[ic]".format(*sys.version_info)
    return {
        f"{folder.name}/{file.name}": file
        for folder in sorted(cache_folder("kernels").glob("webmill.*"))
        for module, _, digest in [folder.name.partition("-")]
        if digest == _digest(module)
        for file in sorted(folder.glob(pattern))
    }


def compiler_digest() -> str:
    """Changes with anything but the source that calls for compiling again."""
    versions = sys.implementation.cache_tag, numba.__version__, _CONFIG.BOUNDSCHECK
    cpu = _CONFIG.CPU_NAME or binding.get_host_cpu_name(), _CONFIG.CPU_FEATURES
    return hashlib.sha256(repr((versions, cpu)).encode()).hexdigest()[:16]


def _runs_on(here: tuple[str, str, str], target: tuple[str, str, str]) -> bool:
    """Each is Numba's: the system, the CPU's name, and its features, as in "+avx2,-avx512f"."""
    if target[0] != here[0]:
        return False
    if target == here or target[1:] == ("generic", ""):
        return True
    # The name of a CPU implies features too, unless all of them are listed.
    ours, theirs = (set(filter(None, each[2].split(","))) for each in (here, target))
    complete = bool(theirs) and {each[1:] for each in theirs} == {each[1:] for each in ours}
    return complete and {each for each in theirs if each[0] == "+"} <= ours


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
            return self._load_overload(sig, target_context) or self._shipped(sig, target_context)

    def _shipped(self, sig: Any, target_context: Any) -> Any:
        folder = Path(__file__).with_name(SHIPPED) / Path(self.cache_path).name
        stamp = self._impl.locator.get_source_stamp()
        shipped = caching.IndexDataCacheFile(str(folder), self._impl.filename_base, stamp)
        _, here, code = self._index_key(sig, target_context.codegen())
        keys = [key for key in shipped._load_index() if (key[0], key[2]) == (sig, code)]
        for key in sorted(keys, key=lambda key: -key[1][2].count("+")):
            if _runs_on(here, key[1]) and (data := shipped.load(key)):
                return self._impl.rebuild(target_context, data)
        return None
