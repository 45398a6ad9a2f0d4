"""The rows of a Parquet file, in batches of bounded size. Offsets are row numbers."""

import contextlib
import itertools
import re
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.parquet as pq

from webmill.settings.input import InputSettings
from webmill.sources import extras, versions
from webmill.sources.cells import LinkLists
from webmill.sources.columns import containers, require_columns, with_fields, with_named_fields
from webmill.sources.formats.kinds import Table, TableFormat
from webmill.sources.record import Record, Row, damaged
from webmill.sources.split import File, NoDocumentsError, is_transient

_BATCH_BYTES = 4 << 20
_BATCH_ROWS = 1024
_BUFFER = 1 << 20


class ParquetRows:
    splittable = True

    def __init__(self, file: File, parquet: pq.ParquetFile) -> None:
        self._file = file
        self._parquet, schema = parquet, parquet.schema_arrow
        self._counted = _counted_columns(schema, self._parquet.metadata.num_rows)
        columns = require_columns([*_names(schema, file.settings), *self._counted], file.settings)
        self._others = set(columns.others)
        self._links = None if columns.links in self._others else columns.links
        read_too = {*columns.known, *containers(tuple(schema.names), file.settings)}
        self._twice = [name for name in schema.names if name in read_too and name in self._others]
        self._counted = {n: each for n, each in self._counted.items() if n not in self._others}
        self._types = extras.encode_types(pa.schema([f for f in schema if f.name in self._others]))
        metadata = self._parquet.metadata
        self.groups = [metadata.row_group(group) for group in range(metadata.num_row_groups)]

    def rows_before(self) -> int:
        return self._file.start

    def rows(self) -> Iterator[Row | Record]:
        first = 0
        for number, group in enumerate(self.groups):
            start = max(first, self._file.start)
            stop = min(first + group.num_rows, self._file.stop or first + group.num_rows)
            if start < stop:
                rows = _BATCH_BYTES * group.num_rows // max(1, group.total_byte_size)
                yield from self._group(number, first, start, stop, max(1, min(rows, _BATCH_ROWS)))
            first += group.num_rows

    def _group(
        self, number: int, at: int, start: int, stop: int, rows: int
    ) -> Iterator[Row | Record]:
        try:
            for batch in self._parquet.iter_batches(rows, [number], use_threads=False):
                wanted = batch[max(0, start - at) : stop - at]
                at += len(batch)
                for cells, own in self._cells(wanted):
                    for name, (first, step) in self._counted.items():
                        cells[name] = first + step * start
                    yield Row(start, cells, self._types, own)
                    start += 1
                if at >= stop:
                    return
        except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
            if is_transient(error):
                raise
            for row in range(start, stop):
                yield damaged(row, f"row group {number} cannot be read: {str(error)[:200]}")

    def _cells(self, batch: pa.RecordBatch) -> Iterator[tuple[dict, dict | None]]:
        """Each row, and apart from it the user's columns if they are stored in another form."""
        names = batch.schema.names
        stored = [
            extras.plain_column(column) if name in self._others else column
            for name, column in zip(names, batch.columns, strict=True)
        ]
        typed = {}
        for name in self._twice:
            if batch[name].type != stored[names.index(name)].type:
                with contextlib.suppress(ValueError, OverflowError):  # A year past 9999.
                    typed[name] = _values(batch[name])
        lists = (
            _links(column) if name == self._links else _values(column)
            for name, column in zip(names, stored, strict=True)
        )
        for at, values in enumerate(zip(*lists, strict=True)):
            cells = dict(zip(names, values, strict=True))
            yield (
                (cells | {n: each[at] for n, each in typed.items()}, cells)
                if typed
                else (cells, None)
            )


def _names(schema: pa.Schema, settings: InputSettings) -> list[str]:
    """The columns, the fields of their structs, and the fields that settings name in the rest."""

    def outline(fields: pa.Schema | pa.StructType) -> dict:
        return {f.name: outline(f.type) if pa.types.is_struct(f.type) else None for f in fields}

    names = with_fields(outline(schema), settings)
    opaque = (name for name, fields in names.items() if fields is None)
    return list(names | dict.fromkeys(with_named_fields(opaque, settings)))


def _counted_columns(schema: pa.Schema, rows: int) -> dict[str, tuple[int, int]]:
    """pandas stores an index of evenly spaced ids as its start and step, and not as a column."""
    try:
        return {
            index["name"]: (int(index["start"]), int(index["step"]))
            for index in schema.pandas_metadata["index_columns"]
            if isinstance(index, dict)
            and isinstance(index["name"], str)
            and index["name"] not in schema.names
            and len(range(index["start"], index["stop"], index["step"])) == rows
        }
    except (KeyError, TypeError, ValueError):
        return {}


def _values(column: pa.Array) -> list:
    if pa.types.is_timestamp(column.type):
        column = column.cast(pa.timestamp("us", column.type.tz), safe=False)
    try:
        return column.to_pylist()
    except UnicodeDecodeError:
        cells = column.cast(pa.large_binary()).to_pylist()
        return [cell and cell.decode(errors="replace") for cell in cells]


def _links(column: pa.Array) -> list:
    """Lists of structs of a URL and an anchor text are read by field, with no dict for each."""
    is_list = pa.types.is_list(column.type) or pa.types.is_large_list(column.type)
    if not is_list or not pa.types.is_struct(column.type.value_type):
        return _values(column)
    links = column.flatten()
    fields = dict(zip((field.name for field in links.type), links.flatten(), strict=True))
    targets = [fields[name] for name in ("url", "href", "id") if name in fields]
    anchors = [fields[name] for name in ("anchor", "text") if name in fields]
    if len(targets) != 1 or len(anchors) != 1:
        return _values(column)
    urls, texts = _values(targets[0]), _values(anchors[0])
    ends = itertools.accumulate(column.value_lengths().fill_null(0).to_pylist(), initial=0)
    return [LinkLists(urls[a:b], texts[a:b]) for a, b in itertools.pairwise(ends)]


def _open(file: File, _compression: str | None) -> Table:
    try:
        parquet = pq.ParquetFile(
            file.handle, buffer_size=_BUFFER, pre_buffer=False, page_checksum_verification=True
        )
        marks = parquet.schema_arrow.metadata or {}
    except (pa.ArrowException, OSError, ValueError) as error:
        if is_transient(error):
            raise
        raise NoDocumentsError(
            "is Parquet that is cut short or damaged", "Copy or write it again.", damaged=True
        ) from error
    # A copy that another tool made may keep the mark and have other columns.
    holds_versions = versions.MARK in marks and "delta" in parquet.schema_arrow.names
    return (versions.VersionRows if holds_versions else ParquetRows)(file, parquet)


FORMAT = TableFormat(
    name="parquet",
    suffixes=("parquet", "pq"),
    packed_suffixes=("parquet",),
    signature=re.compile(rb"PAR1[\x15\0]"),
    needs_seeking=True,
    open=_open,
)
