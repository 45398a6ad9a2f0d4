"""What every file system offers: listing, ranged reads, atomic writes, and a lock."""

import abc
import os
import secrets
from contextlib import AbstractContextManager
from typing import IO, ClassVar, NamedTuple

import pyarrow as pa


class Entry(NamedTuple):
    location: str
    size: int
    modified: float
    """In seconds since 1970; 0 if the server does not say."""
    version: str
    """With the size, it changes when the file does: an ETag, or else a time."""


class TakenError(Exception):
    """Another process holds the lock. The text says which."""


class Lock:
    """A lock that is held. This plain kind cannot be lost while its process lives."""

    def confirm(self) -> None:
        """Raise if another process may hold the lock. It is cheap enough to ask often."""

    def renew(self) -> None:
        """Raise if another process has taken the lock."""

    def replace(self, file: "Location", content: bytes) -> None:
        """Write a file, and never over what a later holder of the lock wrote."""
        file.write(content)


class Location(abc.ABC):
    """A file or a folder, which need not exist. Folders come and go with the files in them.

    Reading a file that is not there raises FileNotFoundError.
    """

    VARIABLES: ClassVar[tuple[str, ...]] = ()
    """The environment variables that decide how it is reached."""
    has_folders: ClassVar[bool] = True
    """Whether it can be listed and written to, which a web server cannot."""

    def __init__(self, location: str) -> None:
        self.location = location

    def __str__(self) -> str:
        return self.location

    @classmethod
    def variables(cls) -> dict[str, str]:
        """What another process needs in order to reach this system as this one does."""
        return {name: os.environ[name] for name in cls.VARIABLES if name in os.environ}

    @classmethod
    @abc.abstractmethod
    def spelt(cls, text: str) -> str:
        """The absolute form of what a user typed."""

    @abc.abstractmethod
    def stat(self) -> Entry | None:
        """None unless it is a file."""

    @abc.abstractmethod
    def names(self) -> list[str]:
        """The files and folders directly in it, sorted."""

    @abc.abstractmethod
    def walk(self) -> list[Entry]:
        """Every file below it, sorted."""

    def files(self) -> list[Entry]:
        """The file itself, or else every file below it."""
        if entry := self.stat():
            return [entry]
        return self.walk() if self.has_folders else []

    @abc.abstractmethod
    def read(self, start: int = 0, stop: int | None = None) -> bytes:
        """As a slice does, a range stops at the end of the file."""

    @abc.abstractmethod
    def open(self, size: int | None = None) -> IO[bytes]:
        """A seekable file. The `size` from a listing saves a request, and shows a change since."""

    def open_arrow(self) -> pa.NativeFile:
        return pa.PythonFile(self.open(), mode="r")

    @abc.abstractmethod
    def writing(self) -> AbstractContextManager[IO[bytes]]:
        """A file to write, which takes this name when the block ends without an error.

        It is durable then, and a reader sees the old file or the new one, whole. Closing it inside
        the block does no harm.
        """

    def write(self, content: bytes | memoryview) -> None:
        with self.writing() as file:
            file.write(content)

    @abc.abstractmethod
    def delete(self) -> None:
        """Remove the file if it is there, and its folder if that is then empty."""

    @abc.abstractmethod
    def locked(self, holder: str) -> AbstractContextManager[Lock]:
        """Hold the lock of this name, or raise TakenError. A dead process does not keep it."""


def draft_of(location: str) -> str:
    """The name of a file while it is written."""
    return f"{location}.{secrets.token_hex(4)}.tmp"
