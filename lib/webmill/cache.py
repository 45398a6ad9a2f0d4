"""The per-user folder for what can be made again: compiled kernels, jars, packed environments."""

import os
import tempfile
from pathlib import Path


def cache_folder(name: str) -> Path:
    """A writable folder on this host. Raises OSError if there is none."""
    try:
        return _writable(_preferred() / name)
    except (OSError, RuntimeError):
        return _writable(_private_temporary() / name)


def _preferred() -> Path:
    if chosen := os.environ.get("WEBMILL_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "webmill"


def _private_temporary() -> Path:
    """For executors with no home. Code is loaded from here, so it must be ours alone."""
    folder = Path(tempfile.gettempdir()) / f"webmill-cache-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid != os.getuid() or status.st_mode & 0o077:
        raise PermissionError(f"{folder} is open to other users")
    return folder


def _writable(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    if not os.access(folder, os.W_OK):
        raise PermissionError(f"{folder} is read-only")
    return folder
