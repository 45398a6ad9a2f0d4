"""What a hit shows of `documents`, and where its text is."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import pyarrow as pa

from webmill.lru import Lru
from webmill.store.collection import Collection

_CACHE_BYTES = 32 << 20
_OBJECT_BYTES = 8192
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Stored(NamedTuple):
    key: str
    title: str
    url: str | None
    language: str | None
    segment: int
    row: int
    published_at: datetime | None


_Group = list[Callable[[int], Any]]


def _values(column: pa.ChunkedArray) -> Callable[[int], Any]:
    """Gives a column's strings or integers by row, in a tenth of the time that Arrow takes."""
    array = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    if array.null_count == len(array):
        return lambda row: None
    nulls, stored, *text = array.buffers()
    is_wide = array.type == pa.large_string() or (not text and array.type.bit_width == 64)
    numbers = memoryview(stored).cast("B").cast("q" if is_wide else "i")
    value: Callable[[int], Any] = numbers.__getitem__
    if text:
        data = text[0].to_pybytes() if text[0] else b""

        def value(row: int) -> str:
            return data[numbers[row] : numbers[row + 1]].decode()

    if not array.null_count:
        return value
    valid = nulls.to_pybytes()
    return lambda row: value(row) if valid[row >> 3] >> (row & 7) & 1 else None


class StoredFields:
    """Reads only these columns of a row group. Safe across threads."""

    def __init__(self, collection: Collection) -> None:
        self._collection = collection
        self._groups: Lru[_Group] = Lru(_CACHE_BYTES)

    def of(self, doc_id: int) -> Stored:
        file, row = self._collection.document_place(doc_id)
        groups = self._collection.row_groups(file)
        number, place = groups.place(row)
        if (group := self._groups.get((groups, number))) is None:
            table = groups.read([number], Stored._fields)
            size = 2 * table.get_total_buffer_size() + _OBJECT_BYTES
            group = [_values(table[name]) for name in Stored._fields]
            self._groups.put((groups, number), group, size)
        values = [column(place) for column in group]
        if values[-1] is not None:
            values[-1] = _EPOCH + timedelta(0, 0, values[-1])
        return tuple.__new__(Stored, values)
