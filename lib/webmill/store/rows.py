"""Some rows of a Parquet file, at the cost of their row groups."""

import bisect
import itertools
from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.parquet as pq

from webmill.files import is_remote, spill
from webmill.store.added_columns import absent_columns, with_nulls
from webmill.store.files import CheckedFile, StoredFile, read_table

_ROW_BYTES, _EXPANSION = 64, 4  # In memory: a row of links, and a byte of a compressed file.
_WORTH_A_REQUEST = 512 << 10  # Bytes that arrive in less time than one more request takes.


def read_pieces(root: str, file: StoredFile, columns: Sequence[str] | None) -> Iterator[pa.Table]:
    """A file that skew may have made large, as one table or more that fit in memory."""
    if max(_ROW_BYTES * file.rows, _EXPANSION * file.size) <= spill.MEMORY or not file.rows:
        yield read_table(root, file, columns)
        return
    groups = RowGroups(CheckedFile(root, file))
    sizes = [max(_ROW_BYTES * each.num_rows, each.total_byte_size) for each in groups.groups]
    starts = [0, *itertools.accumulate(sizes)]
    for _, together in itertools.groupby(range(len(sizes)), lambda n: starts[n] // spill.MEMORY):
        yield groups.read(list(together), columns)


class RowGroups:
    def __init__(self, file: CheckedFile) -> None:
        self.file = file
        self.groups = [file.metadata.row_group(n) for n in range(file.metadata.num_row_groups)]
        self.starts = [0, *itertools.accumulate(group.num_rows for group in self.groups)]
        paths = (file.metadata.schema.column(n).path for n in range(file.metadata.num_columns))
        self.column_numbers = {path: number for number, path in enumerate(paths)}
        # Opening a reader costs as much as reading a small group. Each serves one thread at a time.
        self._idle: list[pq.ParquetFile] = []

    def place(self, row: int) -> tuple[int, int]:
        """The group of a row, and its place there."""
        group = bisect.bisect_right(self.starts, row) - 1
        return group, row - self.starts[group]

    def read(self, groups: Sequence[int], columns: Sequence[str] | None = None) -> pa.Table:
        """Read consecutive row groups as one table."""
        self.file.ensure(*self._extent(groups))
        try:
            reader = self._idle.pop()
        except IndexError:
            source = pa.BufferReader(self.file.buffer)
            reader = pq.ParquetFile(source, metadata=self.file.metadata, pre_buffer=False)
        rows = reader.read_row_groups(groups, columns, use_threads=False)
        self._idle.append(reader)
        absent = absent_columns(self.file.table, rows.column_names, columns)
        return with_nulls(rows, self.file.table, absent).select(columns) if absent else rows

    def fetch(self, runs: Sequence[Sequence[int]]) -> None:
        """Of a remote file, fetch runs of groups that are near each other in one request."""
        extents: list[tuple[int, int]] = []
        for start, end in map(self._extent, runs if is_remote(self.file.location) else ()):
            is_near = extents and start - extents[-1][1] < _WORTH_A_REQUEST
            extents.append((extents.pop()[0] if is_near else start, end))
        for extent in extents:
            self.file.ensure(*extent)

    def _extent(self, groups: Sequence[int]) -> tuple[int, int]:
        first = self.groups[groups[0]].column(0)
        last = self.groups[groups[-1]].column(self.file.metadata.num_columns - 1)
        return _offset(first), _offset(last) + last.total_compressed_size

    def scan(self, columns: Sequence[str] | None, batch_bytes: int) -> Iterator[pa.RecordBatch]:
        """All rows, in batches that pass `batch_bytes` by at most one row group."""
        start = size = 0
        for end, group in enumerate(self.groups, 1):
            size += group.total_byte_size
            if size >= batch_bytes or end == len(self.groups):
                yield from self.read(range(start, end), columns).combine_chunks().to_batches()
                start, size = end, 0


def _offset(chunk: pq.ColumnChunkMetaData) -> int:
    return int(chunk.dictionary_page_offset or chunk.data_page_offset)
