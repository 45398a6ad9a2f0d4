"""Archives of our code and packages, for machines that have Spark and a bare Python.

Each is named by a digest of its content and kept in the per-user cache, so it is packed once. The
code's archive holds a launcher, `python`, that Spark runs in place of an interpreter. It finds one
that can load the compiled packages, and puts the archives on its path. That archive also holds the
kernels that this machine has compiled.
"""

import contextlib
import hashlib
import importlib.machinery
import importlib.metadata
import io
import logging
import os
import re
import secrets
import shlex
import sys
import tarfile
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from webmill.cache import cache_folder
from webmill.errors import UserError

FOR_TASKS = (
    *("ada-url", "brotli", "chardet", "graphframes-py", "cmarkgfm", "numba", "numpy"),
    *("packaging", "pyarrow", "pycld2", "pyspark", "PyStemmer", "rapidfuzz", "scipy"),
    "publicsuffixlist",
    *("botocore", "threadpoolctl", "urllib3", "webencodings", "xxhash", "zstandard"),
    *("hdfs-native", "httpx", "protego", "pypdfium2"),  # Extras, shipped only if installed.
)
FOR_THE_DRIVER = ("pandas", "rich", "typer")

SHIP = "spark.webmill.ship"
_MODES = ("all", "code", "none")
_PACKAGE = Path(__file__).parents[2]
_UNUSED = re.compile(
    r"^\.\./|/tests/|\.(pyc|pyi|pyx|pxd|h|hpp|cc|a)$|^pyarrow/.*flight"
    r"|^pyspark/(jars|python|bin|sbin|data|examples|pandas)/"
    r"|^botocore/data/(?!(s3|sts|sso|sso-oidc|signin)/)[\w-]+/"
)
_KEPT_SECONDS = 30 * 24 * 3600
_LAUNCHER = """\
#!/bin/sh
# Spark unpacks archives into the working folder of the processes that it starts.
export PYTHONPATH="{path}${{PYTHONPATH:+:$PYTHONPATH}}"
if [ "$1 $2" = "-m pyspark.daemon" ]; then
  shift 2
  set -- -m webmill.spark.launch.worker_daemon "$@"
fi
fits='import importlib.machinery as m; assert "{suffix}" in m.EXTENSION_SUFFIXES'
for python in {pythons}; do
  if "$python" -IS -c "$fits" 2>/dev/null </dev/null; then
    exec "$python" {flags} "$@"
  fi
done
echo "webmill: $(uname -n) has no Python like the driver's, {suffix}; tried:" {pythons} >&2
exit 127
"""


class PackedEnvironment(NamedTuple):
    archives: list[str]
    """As Spark takes them: each a URL, `#`, and the folder that it is unpacked to."""
    python: str
    """What Spark is to run as Python."""


def packed_environment(
    properties: Mapping[str, str], with_driver: bool = False
) -> PackedEnvironment:
    """What these Spark properties ask to be shipped, packed if it is not in the cache."""
    mode = properties.get(SHIP, "all")
    if mode not in _MODES:
        raise UserError(f"{SHIP} cannot be {mode}.\nChoose from: {', '.join(_MODES)}.")
    chosen = properties.get("spark.pyspark.python") or os.environ.get("PYSPARK_PYTHON")
    if mode == "none":
        return PackedEnvironment([], chosen or "python3")
    packed = []
    if mode == "all":
        for_tasks = _required(FOR_TASKS)
        packed.append(_pack_packages("packages", for_tasks.values()))
        if with_driver:
            others = (d for name, d in _required(FOR_THE_DRIVER).items() if name not in for_tasks)
            packed.append(_pack_packages("driver", others))
    packed.append(_pack_code([_folder(each) for each in packed], chosen))
    archives = [f"{each.as_uri()}#{_folder(each)}" for each in packed]
    return PackedEnvironment(archives, f"./{_folder(packed[-1])}/python")


def source_digest() -> str:
    """The same wherever the same code is installed."""
    sources = {name: path for name, path in _code_files().items() if name.endswith(".py")}
    return _digest(part for name in sources for part in (name.encode(), sources[name].read_bytes()))


def _required(names: Sequence[str]) -> dict[str, importlib.metadata.Distribution]:
    """Those that are installed, and all that they depend on."""
    found, waiting = {}, list(names)
    while waiting:
        if (name := str(canonicalize_name(waiting.pop()))) not in found:
            with contextlib.suppress(importlib.metadata.PackageNotFoundError):
                found[name] = importlib.metadata.distribution(name)
                needs = map(Requirement, found[name].requires or ())
                waiting += [
                    n.name for n in needs if not n.marker or n.marker.evaluate({"extra": ""})
                ]
    return dict(sorted(found.items()))


def _pack_packages(kind: str, distributions: Iterable[importlib.metadata.Distribution]) -> Path:
    records = {each: each.read_text("RECORD") or "" for each in distributions}
    for each in (each for each, record in records.items() if not record):
        raise UserError(
            f"cannot pack {each.name} for the executors: it has no list of its files.\n"
            f"Install it with pip, or give them their own packages and add --conf {SHIP}=code."
        )
    # A RECORD has a digest of every file of its package.
    archive = _archive(kind, [text.encode() for text in (_UNUSED.pattern, *records.values())])
    if not archive.exists():
        logging.getLogger(__name__).warning("Packing %s for the cluster, once.", archive.name)
        files = {
            str(file): Path(str(file.locate()))
            for each in records
            for file in each.files or ()
            if not _UNUSED.search(str(file))
        }
        _write(archive, {name: path for name, path in files.items() if path.is_file()}, {})
    return archive


def _pack_code(packages: Sequence[str], chosen: str | None) -> Path:
    from webmill.kernel_cache import SHIPPED, compiled_files

    version = "{}.{}".format(*sys.version_info)
    pythons = [chosen, "python3", f"python{version}", os.path.realpath(sys.executable)]
    launcher = _LAUNCHER.format(
        path=":".join(f"$PWD/{folder}" for folder in ("${0%/*}", *packages)),
        pythons=shlex.join(filter(None, pythons)),
        suffix=importlib.machinery.EXTENSION_SUFFIXES[0],
        # Without the host's own packages, which may not agree with those that are shipped.
        flags="-S" if packages else "",
    )
    release = importlib.metadata.version("webmill")
    metadata = f"Metadata-Version: 2.1\nName: webmill\nVersion: {release}\n"
    made = {"python": launcher.encode(), f"webmill-{release}.dist-info/METADATA": metadata.encode()}
    kernels = {f"webmill/{SHIPPED}/{name}": path for name, path in compiled_files().items()}
    files = _code_files() | kernels
    contents = (part for name, path in files.items() for part in (name.encode(), path.read_bytes()))
    archive = _archive("code", [*made.values(), *contents])
    if not archive.exists():
        _write(archive, files, made)
    return archive


def _code_files() -> dict[str, Path]:
    paths = (p for p in sorted(_PACKAGE.rglob("*")) if p.is_file() and "__pycache__" not in p.parts)
    return {str(path.relative_to(_PACKAGE.parent)): path for path in paths}


def _digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(hashlib.sha256(p).digest() for p in parts)).hexdigest()[:16]


def _archive(kind: str, contents: Iterable[bytes]) -> Path:
    """Where it is or will be. Archives that nobody has used for a month are deleted."""
    archive = cache_folder("environments") / f"webmill-{kind}-{_digest(contents)}.tar.gz"
    for each in archive.parent.glob("webmill-*"):
        with contextlib.suppress(OSError):
            status = each.stat()
            if each == archive:  # YARN fails a container whose file has a new modification time.
                os.utime(each, ns=(time.time_ns(), status.st_mtime_ns))
            elif status.st_atime < time.time() - _KEPT_SECONDS:
                each.unlink()
    return archive


def _folder(archive: Path) -> str:
    return archive.name.removesuffix(".tar.gz")


def _write(archive: Path, files: Mapping[str, Path], made: Mapping[str, bytes]) -> None:
    draft = archive.with_suffix(f".{secrets.token_hex(4)}.tmp")
    compiled = f"__pycache__/{{}}.{sys.implementation.cache_tag}.pyc"
    try:
        with tarfile.open(draft, "w:gz", compresslevel=1, dereference=True) as tar:
            for name, path in files.items():
                tar.add(path, name, filter=_for_anyone)
                # Without bytecode, each executor would spend seconds on compiling its imports.
                bytecode = compiled.format(path.stem)
                if path.suffix == ".py" and (path.parent / bytecode).is_file():
                    tar.add(
                        path.parent / bytecode, Path(name).parent / bytecode, filter=_for_anyone
                    )
            for name, content in made.items():
                member = tarfile.TarInfo(name)
                member.size, member.mode = len(content), 0o755
                tar.addfile(member, io.BytesIO(content))
        os.replace(draft, archive)
    finally:
        draft.unlink(missing_ok=True)


def _for_anyone(member: tarfile.TarInfo) -> tarfile.TarInfo:
    member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
    member.mode = 0o755 if member.mode & 0o100 else 0o644
    member.mtime = int(member.mtime)  # What bytecode is checked against.
    return member
