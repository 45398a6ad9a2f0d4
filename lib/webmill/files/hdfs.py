"""Files on HDFS. A file is written under another name, and one rename replaces the old one."""

import contextlib
import json
import posixpath
from collections.abc import Iterator
from typing import IO, Any, cast

from webmill.errors import WebmillError
from webmill.files import traffic
from webmill.files.hdfs_client import call, client_for, created, put, split
from webmill.files.hdfs_lease import HdfsLease
from webmill.files.hdfs_settings import NAMES, USER, default_system, name_settings
from webmill.files.location import Entry, Lock, draft_of
from webmill.files.remote import Answer, RemoteLocation, Upload
from webmill.files.retries import PATIENCE, PassingError, UnavailableError

_ABSENT = (FileNotFoundError, NotADirectoryError)


class HdfsLocation(RemoteLocation):
    VARIABLES = (PATIENCE, USER)

    def __init__(self, location: str) -> None:
        super().__init__(location)
        self._system, self._path = split(location)
        self._opened: tuple[Any, Entry] | None = None

    @classmethod
    def variables(cls) -> dict[str, str]:
        return super().variables() | {NAMES: json.dumps(name_settings(), sort_keys=True)}

    @classmethod
    def spelt(cls, text: str) -> str:
        system, path = split(text)
        path = posixpath.normpath("/" + path.lstrip("/")).rstrip("/")
        return (default_system() if system == "hdfs://" else system) + path

    @property
    def server(self) -> str:
        return self._system

    def stat(self) -> Entry | None:
        with contextlib.suppress(*_ABSENT):
            status = call(self.location, lambda client: client.get_file_info(self._path))
            return None if status.isdir else self._entry(status)
        return None

    def names(self) -> list[str]:
        return sorted(posixpath.basename(status.path) for status in self._listed(recursive=False))

    def walk(self) -> list[Entry]:
        return sorted(self._entry(each) for each in self._listed(recursive=True) if not each.isdir)

    def _listed(self, recursive: bool) -> list[Any]:
        def listed(client: Any) -> list[Any]:
            try:
                return list(client.list_status(self._path, recursive))
            except FileNotFoundError:
                client.get_file_info(self._path)  # So it was a folder below that went meanwhile.
                raise PassingError("loses folders while they are listed") from None

        with contextlib.suppress(*_ABSENT):
            return [each for each in call(self.location, listed) if each.path != self._path]
        return []

    def _entry(self, status: Any) -> Entry:
        modified = status.modification_time
        return Entry(self._system + status.path, status.length, modified / 1000, str(modified))

    @contextlib.contextmanager
    def _ask(self, start: int, stop: int | None) -> Iterator[Answer]:
        opened, self._opened = self._opened, None  # After a failure, ask where its blocks are now.
        with client_for(self.location) as client:
            reader, entry = opened or self._open(client)
            length = min(entry.size if stop is None else stop, entry.size) - start
            content = reader.read_range(start, length) if length > 0 else b""
        traffic.note(size=len(content))
        self._opened = reader, entry
        yield Answer(entry, [content])

    def _open(self, client: Any) -> tuple[Any, Entry]:
        entry = self._entry(client.get_file_info(self._path))
        reader = client.read(self._path)
        return reader, entry._replace(size=reader.size)

    def close(self) -> None:
        self._opened = None

    def write(self, content: bytes | memoryview) -> None:
        """Unlike `writing`, it can start again after a failure."""
        with self._draft() as draft:

            def replace(client: Any) -> None:
                put(client, draft, content)
                client.rename(draft, self._path, overwrite=True)

            call(self.location, replace)

    @contextlib.contextmanager
    def writing(self) -> Iterator[IO[bytes]]:
        def once(operation: Any, *arguments: Any) -> None:
            try:
                with client_for(self.location):
                    operation(*arguments)
            except PassingError as error:
                raise UnavailableError(
                    f"cannot write {self}: {self.server} {error}.\nRun the same command again."
                ) from error

        with self._draft() as draft:
            file = call(self.location, lambda client: created(client, draft))
            upload = Upload(lambda content: once(file.write, content))
            try:
                yield cast(IO[bytes], upload)
            finally:
                once(file.close)
            traffic.note(size=upload.tell())
            call(self.location, lambda client: client.rename(draft, self._path, overwrite=True))

    @contextlib.contextmanager
    def _draft(self) -> Iterator[str]:
        draft = draft_of(self._path)
        try:
            yield draft
        except BaseException:
            quietly = contextlib.suppress(WebmillError, OSError, PassingError)
            with quietly, client_for(self.location) as client:
                client.delete(draft)
            raise

    def delete(self) -> None:
        with contextlib.suppress(*_ABSENT):
            call(self.location, lambda client: client.delete(self._path))
        with contextlib.suppress(WebmillError, OSError):
            call(self.location, lambda client: client.delete(posixpath.dirname(self._path)))

    def locked(self, holder: str) -> contextlib.AbstractContextManager[Lock]:
        return HdfsLease(self.location, holder).held()
