"""Writing an artifact's files, from the driver or from any task."""

import itertools
import mmap
import secrets
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray

from webmill.files.spill import temporary_file
from webmill.store.arrays import encode_arrays
from webmill.store.block_hashes import store_hashes
from webmill.store.files import StoredFile, checksums
from webmill.store.table import Table
from webmill.store.volume import Volume

_ITEM_BYTES = 12  # A guess at an item of a list, be it a number or a short string.
_SCRAMBLER = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class Output:
    """Every write gets a new name, and counts only once a manifest lists it.

    So a retried task, or the orphan of a dead build, cannot touch a file that anyone reads.
    """

    root: str
    folder: str
    attempt: str
    """Marks the files of one build, so that it can remove its own scratch and no other."""
    scratch: bool = False
    """Files that no snapshot will list need no block hashes for copies."""

    def write(self, table: Table, part: int, data: pa.Table) -> StoredFile:
        sink = pa.BufferOutputStream()
        rows = _encode(table, [data], sink)
        return self._put(table.name, part, rows, memoryview(sink.getvalue()).cast("B"))

    def write_pieces(self, table: Table, part: int, pieces: Iterable[pa.Table]) -> StoredFile:
        """One file of one table or more, which are not all in memory at once."""
        pieces = iter(pieces)
        ahead = deque(itertools.islice(pieces, 2))
        if len(ahead) == 1:
            return self.write(table, part, ahead[0])
        with temporary_file() as file:
            rows = _encode(
                table, itertools.chain((ahead.popleft() for _ in range(2)), pieces), file
            )
            file.flush()
            content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        return self._put(table.name, part, rows, memoryview(content))

    def write_arrays(self, name: str, part: int, arrays: Mapping[str, NDArray[Any]]) -> StoredFile:
        return self._put(name, part, len(arrays), encode_arrays(arrays))

    def write_bytes(self, name: str, part: int, content: memoryview) -> StoredFile:
        return self._put(name, part, 0, content, "bin")

    def _put(
        self, name: str, part: int, rows: int, content: memoryview, suffix: str = "parquet"
    ) -> StoredFile:
        path = f"{self.folder}/{name}-{part:05}-{self.attempt}{secrets.token_hex(4)}.{suffix}"
        Volume(self.root).write(path, content)
        if not self.scratch:
            store_hashes(Volume(self.root), path, content)
        return StoredFile(name, int(part), path, len(content), rows, checksums(content))


def _encode(table: Table, pieces: Iterable[pa.Table], sink: Any) -> int:
    """Returns the number of rows."""
    plain, rows = table.plain, 0
    with pq.ParquetWriter(
        sink, table.schema, compression="zstd", use_dictionary=not plain, write_statistics=not plain
    ) as writer:
        for data in map(table.conform, pieces):
            if len(data) or not rows:
                for start, end in itertools.pairwise(_cuts(data, table.group_bytes)):
                    writer.write_table(data[start:end], row_group_size=table.group_rows)
            rows += len(data)
    return rows


def _cuts(data: pa.Table, group_bytes: int | None) -> list[int]:
    """Row group boundaries, about `group_bytes` of values apart. A large row gets its own.

    A group ends at the row whose hash is least, among those that would make it from half to one
    and a half times that size. So after an edited row the cuts soon fall where they fell before,
    and the groups that follow are the same bytes, which a copy need not send.
    """
    if group_bytes is None or not len(data):
        return [0, len(data)]
    sizes = np.full(len(data), 16, np.int64)
    for values in data.columns:
        if pa.types.is_string(values.type) or pa.types.is_binary(values.type):
            sizes += pc.binary_length(values).fill_null(0).to_numpy()
        elif pa.types.is_list(values.type):
            sizes += _ITEM_BYTES * pc.list_value_length(values).fill_null(0).to_numpy()
    ends = np.cumsum(sizes)
    hashes = sizes.astype(np.uint64) * _SCRAMBLER
    hashes = (hashes ^ hashes >> np.uint64(29) ^ np.roll(hashes, 1) >> np.uint64(7)) * _SCRAMBLER
    large = np.flatnonzero(sizes >= group_bytes)
    cuts = [0]
    for stop in np.unique(np.concatenate([large, large + 1, [len(data)]])).tolist():
        while (start := cuts[-1]) < stop:
            limits = ends[start] - sizes[start] + np.array([1, 3]) * group_bytes // 2
            first, last = np.searchsorted(ends, limits, side="right").tolist()
            if last >= stop:
                cuts.append(stop)
            else:
                cuts.append(first + 1 + int(np.argmin(hashes[first : max(last, first + 1)])))
    return cuts
