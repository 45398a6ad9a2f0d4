"""Local files for what a task cannot hold in memory. They have no names, so they go with it."""

import itertools
import os
import tempfile
from collections.abc import Iterable
from typing import IO, NamedTuple

import numpy as np

MEMORY = 128 << 20
"""The bytes of rows that a task works on at once. A partition that is not skewed has no more."""


def spill_folder() -> str | None:
    """One of the disks that Spark gave this executor. None stands for the system's."""
    folders = [*filter(os.path.isdir, os.environ.get("SPARK_LOCAL_DIRS", "").split(","))]
    return folders[os.getpid() % len(folders)] if folders else None


def temporary_file() -> IO[bytes]:
    return tempfile.TemporaryFile(dir=spill_folder())


def concatenated(arrays: Iterable[np.ndarray]) -> np.ndarray:
    """One array or more, end to end. Several go to a file, which is mapped."""
    arrays = iter(arrays)
    first = next(arrays)
    if (second := next(arrays, None)) is None:
        return first
    with temporary_file() as file:
        for array in itertools.chain([first, second], arrays):
            file.write(np.ascontiguousarray(array, first.dtype).data)
        file.flush()
        return np.asarray(np.memmap(file, first.dtype, "r")) if file.tell() else first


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
