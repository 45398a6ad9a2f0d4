"""Local disks, S3, HDFS and HTTP behind one interface, which is `Location`."""

import importlib
import os
import re
from collections.abc import Iterable

from webmill.errors import UserError
from webmill.files.local import LocalLocation
from webmill.files.location import Entry, Location

__all__ = ["Entry", "Location", "absolute", "is_remote", "locate", "variables"]

REMOTE_SYSTEMS = {
    "s3": "s3.S3Location",
    "s3a": "s3.S3Location",
    "hdfs": "hdfs.HdfsLocation",
    "http": "http.HttpLocation",
    "https": "http.HttpLocation",
}
"""The class for each scheme. Its module is imported when a location first needs it."""

_SCHEME = re.compile(r"([A-Za-z][\w+.-]*)://")


def is_remote(location: str) -> bool:
    return _scheme(location) in REMOTE_SYSTEMS


def absolute(location: str | os.PathLike[str]) -> str:
    """One spelling of a location, which means the same in every process."""
    text = os.fspath(location)
    if _scheme(text) not in ("", "file", *REMOTE_SYSTEMS) and not os.path.exists(text):
        schemes = ", ".join(f"{scheme}://" for scheme in REMOTE_SYSTEMS)
        raise UserError(
            f"cannot open {text}.\nGive a local path, or a URL that starts with one of {schemes}."
        )
    return _system(text).spelt(text)


def locate(location: str) -> Location:
    """The file or folder at an absolute location, which need not exist."""
    return _system(location)(location)


def variables(locations: Iterable[str]) -> dict[str, str]:
    """What another process needs in order to reach these as this one does. It may hold keys."""
    systems = set(map(_system, locations))
    return {name: value for system in systems for name, value in system.variables().items()}


def _scheme(location: str) -> str:
    found = _SCHEME.match(location)
    return found[1].lower() if found else ""


def _system(location: str) -> type[Location]:
    if not is_remote(location):
        return LocalLocation
    module, name = REMOTE_SYSTEMS[_scheme(location)].split(".")
    return getattr(importlib.import_module(f"{__name__}.{module}"), name)
