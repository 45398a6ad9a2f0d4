"""Local files for what a task cannot hold in memory. They have no names, so they go with it."""

import os
import tempfile
from typing import IO, NamedTuple

MEMORY = 128 << 20
"""The bytes of rows that a task works on at once. A partition that is not skewed has no more."""


def spill_folder() -> str | None:
    """One of the disks that Spark gave this executor. None stands for the system's."""
    folders = [*filter(os.path.isdir, os.environ.get("SPARK_LOCAL_DIRS", "").split(","))]
    return folders[os.getpid() % len(folders)] if folders else None


def temporary_file() -> IO[bytes]:
    return tempfile.TemporaryFile(dir=spill_folder())


class Span(NamedTuple):
    start: int
    size: int


class SpillFile:
    """Values end to end. The file is made when the first is added."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None

    def add(self, content: bytes | memoryview) -> Span:
        self._file = self._file or temporary_file()
        return Span(self._file.seek(0, os.SEEK_END), self._file.write(content))

    def read(self, span: Span) -> bytes:
        assert self._file
        self._file.seek(span.start)
        return self._file.read(span.size)

    def close(self) -> None:
        if self._file:
            self._file.close()
