"""Many chosen rows at once: each row group is decoded once, and no Python loop touches a row."""

import functools
import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from webmill.store.collection import Collection
from webmill.store.files import CheckedFile, StoredFile
from webmill.store.rows import RowGroups
from webmill.store.table import Table
from webmill.store.tables.documents import DOCUMENTS, TEXTS

_BATCH_BYTES = 4 << 20
_OPEN_FILES = 512


def groups_of(labels: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each distinct label in rising order, with the rising places at which it occurs."""
    order = np.argsort(labels, kind="stable")
    for places in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
        if len(places):
            yield int(labels[places[0]]), places


class BulkReader:
    """Takes doc_ids and rows in rising order. Safe across threads."""

    def __init__(self, collection: Collection) -> None:
        self._collection = collection
        self._opened = functools.lru_cache(_OPEN_FILES)(
            lambda file: _Rows(CheckedFile(collection.root, file))
        )

    def documents(
        self, doc_ids: np.ndarray, columns: Sequence[str], table: Table = DOCUMENTS
    ) -> pa.Table:
        """Rows of a table that has one for each document, in order."""
        files, starts = self._collection.files(table), self._collection.row_starts(table)
        batches = [
            batch
            for part, places in groups_of(np.searchsorted(starts, doc_ids, "right") - 1)
            for _, batch in self.rows(files[part], doc_ids[places] - starts[part], columns)
        ]
        return pa.concat_tables(batches or [table.schema.empty_table().select(columns)])

    def pages(
        self, doc_ids: np.ndarray, table: Table, columns: Sequence[str]
    ) -> Iterator[tuple[np.ndarray, pa.Table]]:
        """Batches of a segment table, in no set order, each with its places among `doc_ids`."""
        located = self.documents(doc_ids, ["segment", "row"])
        rows = located["row"].to_numpy()
        for segment, places in groups_of(located["segment"].to_numpy()):
            file = self._collection.segments[segment].files[table.name]
            for span, batch in self.rows(file, rows[places], columns):
                yield places[span], batch

    def texts(self, doc_ids: np.ndarray) -> Iterator[tuple[np.ndarray, pa.ChunkedArray]]:
        return ((places, batch["text"]) for places, batch in self.pages(doc_ids, TEXTS, ["text"]))

    def rows(
        self, file: StoredFile, rows: np.ndarray, columns: Sequence[str]
    ) -> Iterator[tuple[slice, pa.Table]]:
        """Batches of a few megabytes, each with the span of `rows` that it holds."""
        return self._opened(file).take(rows, columns)


class _Rows:
    def __init__(self, file: CheckedFile) -> None:
        self._groups = RowGroups(file)
        self._starts = np.array(self._groups.starts, np.int64)
        self._bytes = np.array([group.total_byte_size for group in self._groups.groups], np.int64)

    def take(self, rows: np.ndarray, columns: Sequence[str]) -> Iterator[tuple[slice, pa.Table]]:
        group_of = np.searchsorted(self._starts, rows, "right") - 1
        wanted = np.unique(group_of)
        for _, places in groups_of(np.cumsum(self._bytes[wanted]) // _BATCH_BYTES):
            groups = wanted[places]
            cuts = [0, *(np.flatnonzero(np.diff(groups) > 1) + 1), len(groups)]
            runs = [groups[start:end].tolist() for start, end in itertools.pairwise(cuts)]
            self._groups.fetch(runs)
            table = pa.concat_tables([self._groups.read(run, columns) for run in runs])
            span = slice(*np.searchsorted(group_of, [groups[0], groups[-1] + 1]))
            if len(table) != span.stop - span.start:
                ends = np.cumsum(self._starts[groups + 1] - self._starts[groups])
                shifts = self._starts[groups + 1] - ends
                table = table.take(rows[span] - shifts[np.searchsorted(groups, group_of[span])])
            yield span, table
