"""Writing records as segments, in bounded memory, and reading segments back for a merge."""

import itertools
import operator
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import xxhash

from webmill.sources.record import Record
from webmill.store.artifact import Made
from webmill.store.collection import Collection
from webmill.store.files import StoredFile
from webmill.store.output import Output
from webmill.store.segment import Segment
from webmill.store.tables.documents import EXTRAS, OUTLINES, OUTLINKS, RECORDS, TEXTS
from webmill.text.landmarks import landmarks
from webmill.text.language import Detected, detect
from webmill.text.outline import Mark

_PAGE_TABLES = (TEXTS, OUTLINKS, OUTLINES, EXTRAS)
_WIDE = pa.unify_schemas([RECORDS.schema, *(table.schema for table in _PAGE_TABLES)])
_WIDE = _WIDE.remove(_WIDE.get_field_index("row"))
_ATTRIBUTES = {"values": "extra_values", "types": "extra_types"}
_MARK_COLUMNS = ("mark_offsets", "fragments", "headings", "levels")
_BATCH_BYTES = 8 << 20
_RECORD_BYTES = 500
_ORDER_SAMPLES = 16
_SHORT_TEXT = 200

Sourced = tuple[int, str, Record]
"""The number of a split, its source, and a record of it."""


def write_segments(batches: Iterable[pa.Table], out: Output, memory: int) -> Made:
    """Write at least one segment, starting a new one whenever `memory` bytes are buffered."""
    segments: list[tuple[list[StoredFile], dict[str, Any]]] = []
    buffered: list[pa.Table] = []
    size = 0
    for batch in batches:
        if size >= memory:
            segments.append(_write(buffered, out, len(segments)))
            buffered, size = [], 0
        buffered.append(batch)
        size += batch.nbytes
    segments.append(_write(buffered or [_WIDE.empty_table()], out, len(segments)))
    files = [file for written, _ in segments for file in written]
    return Made(files, {"segments": [stats for _, stats in segments]})


def _write(
    buffered: list[pa.Table], out: Output, part: int
) -> tuple[list[StoredFile], dict[str, Any]]:
    wide = pa.concat_tables(buffered)
    is_page = pc.equal(wide["kind"], "page").to_numpy()
    rows = int(is_page.sum())
    keys = wide.select(["order", "key", "source", "offset"]).append_column("other", [~is_page])
    order = pc.sort_indices(
        keys, [(name, "ascending") for name in ["other", *keys.column_names[:4]]]
    )
    row = pa.array(np.arange(len(wide), dtype=np.int32), mask=np.arange(len(wide)) >= rows)

    def arranged(names: Sequence[str], count: int) -> pa.Table:
        return wide.select(names[1:]).take(order[:count]).append_column("row", row[:count])

    records = arranged(RECORDS.schema.names, len(wide))
    files = [out.write(RECORDS, part, records)]
    files += [out.write(table, part, arranged(table.schema.names, rows)) for table in _PAGE_TABLES]
    sampled = np.linspace(0, rows, min(rows, _ORDER_SAMPLES), endpoint=False).astype(np.int64)
    return files, {
        "rows": rows,
        "text_bytes": pc.sum(records["text_bytes"], min_count=0).as_py(),
        "revisits": pc.sum(pc.equal(records["kind"], "revisit"), min_count=0).as_py(),
        "pieces": len(records) - records["piece"].null_count,
        "order_samples": [each[:200] for each in records["order"].take(sampled).to_pylist()],
    }


def as_batches(records: Iterable[Sourced]) -> Iterator[pa.Table]:
    buffered, size = [], 0
    for sourced in records:
        record = sourced[2]
        buffered.append(sourced)
        size += _RECORD_BYTES + len(record.text) + 100 * len(record.links)
        size += len(record.extra_values or "") + 100 * len(record.outline)
        if size >= _BATCH_BYTES:
            yield _table(buffered)
            buffered, size = [], 0
    if buffered:
        yield _table(buffered)


def _table(buffered: list[Sourced]) -> pa.Table:
    splits, sources, records = zip(*buffered, strict=True)
    texts = [record.text.encode() for record in records]
    # In one loop, the detector's tables stay in the CPU's cache: twice as fast as page by page.
    languages, confidences = zip(*map(_language, records), strict=True)
    columns: dict[str, Any] = {
        "language": languages,
        "language_confidence": confidences,
        "split": splits,
        "source": sources,
        "text": texts,
        "landmarks": landmarks(texts, [record.outline for record in records]),
        "text_bytes": list(map(len, texts)),
        "text_digest": [
            xxhash.xxh3_64_intdigest(text, xxhash.xxh3_64_intdigest(record.title.encode())) >> 1
            for record, text in zip(records, texts, strict=True)
        ],
        "link_offsets": [
            [*each.link_offsets, *[None] * (len(each.links) - len(each.link_offsets))]
            if len(each.links) > len(each.link_offsets)
            else each.link_offsets
            for each in records
        ],
    }
    for name in _WIDE.names:
        if name not in columns and name not in _MARK_COLUMNS:
            columns[name] = list(map(operator.attrgetter(_ATTRIBUTES.get(name, name)), records))
    return pa.table(columns | _mark_columns([record.outline for record in records]), _WIDE)


def _language(record: Record) -> Detected:
    """From a page's text, and from its title too where the text is short."""
    if record.kind != "page":
        return Detected(None, 0.0)
    if record.detected_language:
        return Detected(*record.detected_language)
    text = f"{record.title}\n{record.text}" if len(record.text) < _SHORT_TEXT else record.text
    return detect(text, record.declared_language)


def _mark_columns(outlines: list[Sequence[Mark]]) -> dict[str, pa.Array]:
    bounds = np.cumsum([0, *map(len, outlines)], dtype=np.int32)
    marks = list(itertools.chain.from_iterable(outlines))
    columns = {}
    for field, name in enumerate(_MARK_COLUMNS):
        values = list(map(operator.itemgetter(field), marks))
        kind = _WIDE.field(name).type.value_type
        columns[name] = pa.ListArray.from_arrays(bounds, pa.array(values, kind))
    return columns


def surviving(collection: Collection, segment: Segment, splits: Sequence[int]) -> pa.Table:
    """A segment's rows, with `splits` giving each split's new number, or -1 to drop it."""
    records = collection.read(segment.files[RECORDS.name])
    columns = dict(zip(records.column_names, records.columns, strict=True))
    columns["split"] = pa.array(np.asarray(splits, np.int32)[records["split"].to_numpy()])
    for table in _PAGE_TABLES:
        pages = collection.read(segment.files[table.name])
        for name in set(pages.column_names) - set(columns):
            padding = pa.nulls(len(records) - len(pages), pages[name].type)
            columns[name] = pa.chunked_array([*pages[name].chunks, padding])
    return pa.table(columns, _WIDE).filter(pc.greater_equal(columns["split"], 0))
