"""The members of an archive, and copying one out to be read as a file."""

import io
import lzma
import posixpath
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from typing import IO, NamedTuple, cast

from webmill.sources.split import File, printable

_MEMBER_ERRORS = (
    zipfile.BadZipFile,
    tarfile.TarError,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
)
_BLOCK = 1 << 16


class Entry(NamedTuple):
    offset: int
    """The member's position if all were decompressed and joined, with a byte between each two."""
    path: str
    size: int
    open: Callable[[], IO[bytes]]
    """Valid until the next entry is asked for."""
    position: int | None = None
    """Where its bytes are in the archive, if they are stored as they are."""


def member_path(name: str) -> str:
    """A member's name as a relative path with forward slashes and no `..`."""
    return printable(posixpath.normpath("/" + name.replace("\\", "/")).lstrip("/"))


def extract(entry: Entry, file: File, holds_records: Callable[[File], bool]) -> str | None:
    """Copy a member into `file`. Returns what went wrong, if anything did.

    Past the size of a record the copy moves to local disk if it holds records, and else stops.
    """
    size, problem = 0, None
    in_memory = True
    try:
        content = entry.open()
        while block := content.read(_BLOCK):
            size += file.handle.write(block)
            if in_memory and size > file.settings.max_record_bytes:
                file.size = size
                if not holds_records(file):
                    return None
                head, in_memory = cast(io.BytesIO, file.handle), False
                file.handle = tempfile.TemporaryFile()  # noqa: SIM115 (the caller closes it)
                file.handle.write(head.getbuffer())
    except _MEMBER_ERRORS as error:
        if isinstance(error, OSError) and "Invalid data stream" not in str(error):
            raise
        problem = str(error) or "it is cut short"
    file.size = size
    return problem
