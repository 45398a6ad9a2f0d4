"""The file of `export versions`: a Parquet row for each capture, with its text as a delta.

    delta      reference   the capture's text
    null       null        none: it is a redirect, a removal or an error
    a frame    null        that zstd frame, decompressed
    a frame    n           the same, with the text of the row n before this one as its prefix
    empty      n           the text of that row, which has a frame

`n` is negative for a later row. At most MAX_CHAIN references lead from a frame to one with none.
"""

import bisect
import itertools
from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
import xxhash

from webmill.codes import deltas
from webmill.lru import Lru
from webmill.sources import pages
from webmill.sources.record import Record, Standing, damaged, rejected, too_large
from webmill.sources.split import File, NoDocumentsError, is_transient
from webmill.text import urls

MAX_CHAIN = 32
MARK, VERSION = b"webmill.versions", b"1"

_TIME = pa.timestamp("us", "UTC")
OF_CAPTURE = pa.schema(
    {
        "key": pa.string(),
        "fetched_at": _TIME,
        "kind": pa.string(),
        "status": pa.int16(),
        "target": pa.string(),
    }
)
OF_PAGE = pa.schema(
    {
        "url": pa.string(),
        "host": pa.string(),
        "title": pa.string(),
        "headline": pa.string(),
        "description": pa.string(),
        "author": pa.string(),
        "published_at": _TIME,
        "language": pa.string(),
        "language_confidence": pa.float32(),
        "noindex": pa.bool_(),
        "standing": pa.int8(),
    }
)
OF_TEXT = pa.schema({"reference": pa.int32(), "delta": pa.binary()})
SCHEMA = pa.schema([*OF_CAPTURE, *OF_PAGE, *OF_TEXT], {MARK: VERSION})

_CACHE_BYTES = 64 << 20


class VersionRows:
    """Reads such a file as an input. Offsets are row numbers."""

    splittable = True

    def __init__(self, file: File, parquet: pq.ParquetFile) -> None:
        schema = parquet.schema_arrow
        if schema.metadata[MARK] != VERSION:
            raise NoDocumentsError("was written by a newer webmill", "Upgrade webmill.")
        if not schema.equals(SCHEMA):
            raise NoDocumentsError(
                "has other columns than `export versions` gave it", "Export it again.", damaged=True
            )
        self._file = file
        self._parquet = parquet
        self.groups = [parquet.metadata.row_group(n) for n in range(parquet.num_row_groups)]
        self._starts = [0, *itertools.accumulate(group.num_rows for group in self.groups)]
        self._groups: Lru[pa.Table] = Lru(_CACHE_BYTES)
        self._texts: Lru[bytes] = Lru(_CACHE_BYTES)

    def rows_before(self) -> int:
        return self._file.start

    def rows(self) -> Iterator[Record]:
        for row in range(self._file.start, self._file.stop or self._starts[-1]):
            key = None
            try:
                group, place = self._place(row)
                (cells,) = group.slice(place, 1).to_pylist()
                key = cells["key"]
                yield self._record(row, cells)
            except (pa.ArrowException, OSError, ValueError) as error:
                if is_transient(error):
                    raise
                yield damaged(row, f"the capture cannot be read: {str(error)[:200]}", key)

    def text(self, row: int) -> bytes | None:
        """The text of a row that has one. None if it, or one that it refers to, is too large."""
        chain: list[tuple[int, bytes]] = []
        while (text := self._texts.get(row)) is None:
            group, place = self._place(row)
            reference, delta = (group[name][place].as_py() for name in OF_TEXT.names)
            if delta is None or len(chain) > MAX_CHAIN + 1:
                raise deltas.DeltaError("its references lead to no text")
            chain.append((row, delta))
            if reference is None:
                text = b""
                break
            row -= reference
        for row, delta in reversed(chain):
            if delta:
                text = deltas.decode(delta, text, self._file.settings.max_record_bytes)
                if text is None:
                    return None
                self._texts.put(row, text, len(text))
        return text

    def _place(self, row: int) -> tuple[pa.Table, int]:
        if not 0 <= row < self._starts[-1]:
            raise deltas.DeltaError("it refers to a row that the file lacks")
        number = bisect.bisect_right(self._starts, row) - 1
        if (group := self._groups.get(number)) is None:
            group = self._parquet.read_row_group(number, use_threads=False)
            self._groups.put(number, group, group.nbytes)
        return group, row - self._starts[number]

    def _record(self, row: int, cells: dict[str, Any]) -> Record:
        key, kind = cells["key"], cells["kind"]
        if key is None:
            raise ValueError("it has no key")
        url = cells["url"] or key
        place = urls.web_place(url, key) if urls.normalise(url) == url else urls.named_place(key)
        if cells["delta"] is not None:
            if (text := self.text(row)) is None:
                return too_large(row, self._file.settings.max_record_bytes, key)
            record = pages.placed("page", row, place)
            for name in OF_PAGE.names:
                if cells[name] is not None and not name.startswith("language"):
                    setattr(record, name, cells[name])
            record.detected_language = cells["language"], cells["language_confidence"] or 0.0
            record.text = text.decode()
            digest = xxhash.xxh3_128_hexdigest(
                repr([*map(cells.get, OF_PAGE.names)]).encode() + text
            )
            if kind == "revisit" and record.standing != Standing.POSTED:  # Its original has a row.
                record = pages.placed("revisit", row, place)
            record.payload_digest = digest
        elif kind in ("redirect", "gone", "revisit"):
            record = pages.placed(kind, row, place)
            record.reason = kind
            # The store had no original for this revisit, so it must not find one of its own key.
            record.target = "" if kind == "revisit" else cells["target"]
        else:
            record = rejected(row, "http_status", f"HTTP status {cells['status']}", key)
        record.fetched_at, record.status = cells["fetched_at"], cells["status"]
        return record
