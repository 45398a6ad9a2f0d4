"""Long lists in scratch files, so that a task is sent a list's address and reads what it indexes.

    | page | page | ... | where each page starts, and where the last ends | the next list ...

A page is a few pickled values after their signature. The key to the signatures travels with the
tasks and is never stored, so a page that was damaged, moved or replaced is never unpickled.
"""

import contextlib
import functools
import hashlib
import hmac
import pickle
import secrets
import struct
from collections.abc import Iterator, Sequence
from typing import IO, Any, TypeVar, overload

from webmill.files import locate
from webmill.store.artifact import artifact_folder
from webmill.store.files import DamagedFileError
from webmill.store.volume import Volume

Value = TypeVar("Value")

_PAGE_VALUES = 16
_CACHED_PAGES = 64
_SIGNATURE_BYTES = 16
_SPAN = struct.Struct("<2q")


class StoredList(Sequence[Value]):
    def __init__(self, location: str, key: bytes, offsets: int, length: int) -> None:
        self._location, self._key, self._offsets, self._length = location, key, offsets, length
        self._page = functools.lru_cache(_CACHED_PAGES)(self._read_page)

    def __reduce__(self) -> tuple[Any, ...]:
        return StoredList, (self._location, self._key, self._offsets, self._length)

    def __len__(self) -> int:
        return self._length

    @overload
    def __getitem__(self, index: int) -> Value: ...
    @overload
    def __getitem__(self, index: slice) -> list[Value]: ...
    def __getitem__(self, index: int | slice) -> Value | list[Value]:
        if isinstance(index, slice):
            return [self[number] for number in range(self._length)[index]]
        page, place = divmod(range(self._length)[index], _PAGE_VALUES)
        return self._page(page)[place]

    def _read_page(self, page: int) -> list[Value]:
        file, at = locate(self._location), self._offsets + 8 * page
        try:
            start, end = _SPAN.unpack(file.read(at, at + _SPAN.size))
        except (FileNotFoundError, struct.error):
            raise DamagedFileError(self._location, "missing or cut short") from None
        content = file.read(start, end) if 0 <= start < end <= self._offsets else b""
        signature, values = content[:_SIGNATURE_BYTES], content[_SIGNATURE_BYTES:]
        if not hmac.compare_digest(signature, _signature(self._key, start, page, values)):
            raise DamagedFileError(self._location, "altered: its checksum is wrong")
        return list(pickle.loads(values))


def _signature(key: bytes, start: int, page: int, values: bytes) -> bytes:
    signed = _SPAN.pack(start, page) + values
    return hashlib.blake2b(signed, key=key, digest_size=_SIGNATURE_BYTES).digest()


class ListWriter:
    """Its lists can be read once the file is closed."""

    def __init__(self, location: str, file: IO[bytes]) -> None:
        self._location, self._file, self._size = location, file, 0
        self._key = secrets.token_bytes(16)

    def add(self, values: Sequence[Value]) -> StoredList[Value]:
        starts = [self._size]
        for page, first in enumerate(range(0, len(values), _PAGE_VALUES)):
            content = pickle.dumps(values[first : first + _PAGE_VALUES], pickle.HIGHEST_PROTOCOL)
            self._write(_signature(self._key, self._size, page, content) + content)
            starts.append(self._size)
        self._write(struct.pack(f"<{len(starts)}q", *starts))
        return StoredList(self._location, self._key, starts[-1], len(values))

    def _write(self, content: bytes) -> None:
        self._file.write(content)
        self._size += len(content)


class ListFiles:
    """The lists of one build, named as scratch is so that garbage collection finds any left."""

    def __init__(self, root: str) -> None:
        self._volume, self._folder = Volume(root), artifact_folder("lists", secrets.token_hex(10))
        self._paths: list[str] = []

    @contextlib.contextmanager
    def writing(self) -> Iterator[ListWriter]:
        path = f"{self._folder}/lists-{len(self._paths):05}-{secrets.token_hex(8)}.bin"
        self._paths.append(path)
        target = self._volume.at(path)
        with self._volume.explaining_writes(path), target.writing() as file:
            yield ListWriter(target.location, file)

    def remove(self) -> None:
        while self._paths:
            self._volume.delete(self._paths.pop())
