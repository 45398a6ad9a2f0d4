"""Opens the fields of the index, in the layout that the snapshot has.

Partitioned by document, a field is a shard in each segment, or for anchor text in each range of
doc_ids. Partitioned by term, those stay for later builds to reuse, and searches read a regrouped
copy: ranges of terms (see `postings.term_ranges`), and one file of what the shards know of rows.
"""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from webmill.postings.field import Field
from webmill.postings.lookup import Lookup
from webmill.postings.shard import Shard
from webmill.store.collection import Collection
from webmill.store.languages import Prefixed, segment_shard

FIELDS_OF = {
    "term_ranges": ("body", "title", "url", "heading", "biword"),
    "anchor_ranges": ("anchor",),
}
"""The artifacts of the layout by term, and the fields that each regroups."""

RANGE, ROWS = "range", "range_rows"


def count_sources(collection: Collection, field: str) -> int:
    """The number of segments, or of ranges of doc_ids, that may have a shard of the field."""
    return len(collection.files("anchor_index") if field == "anchor" else collection.segments)


def source_shard(collection: Collection, field: str, language: str, number: int) -> Shard | None:
    """None if that source has no row in the language, or its format lacks the field."""
    if field != "anchor":
        segment = collection.segments[number]
        if not collection.segment_artifact("index", segment).files_of(f"{field}_index"):
            return None
        return segment_shard(collection, segment, field, language, collection.doc_ids(segment))
    artifact = collection.artifact("anchors")
    listed = artifact.stats.get("languages")
    if listed is not None and language not in listed[number]:
        return None
    file = collection.files("anchor_index")[number]
    arrays = Prefixed(collection.arrays(file), "" if listed is None else f"{language}/")
    return Shard(arrays, arrays["doc_ids"])


class Fields:
    """Of one language, which `members` documents are in."""

    def __init__(self, collection: Collection, language: str, members: int) -> None:
        self._collection, self._language, self._members = collection, language, members
        self._ranges = functools.cache(self._open_ranges)

    def open(self, field: str) -> Field:
        kind = next(kind for kind, fields in FIELDS_OF.items() if field in fields)
        return self._by_term(kind, field) if self._collection.has(kind) else self.by_document(field)

    def by_document(self, field: str) -> Field:
        collection, numbers = self._collection, range(count_sources(self._collection, field))
        shards = (source_shard(collection, field, self._language, number) for number in numbers)
        return Field([shard for shard in shards if shard], collection.size, self._members)

    def _by_term(self, kind: str, field: str) -> Field:
        from webmill.postings.term_ranges import InRanges

        rows = self._rows(kind)
        starts, shards = rows["starts"].tolist(), []
        for number, header in enumerate(rows[f"{field}/headers"].reshape(len(starts) - 1, -1)):
            own = slice(*starts[number : number + 2])
            shards.append(Shard(_ShardRows(rows, field, own, header), rows["doc_ids"][own]))
        first_slot = FIELDS_OF[kind].index(field) * len(shards)

        def lookup(kept: Sequence[Shard], _: np.ndarray) -> Lookup:
            slots = {shard: slot for slot, shard in enumerate(shards, first_slot)}
            return InRanges(self._ranges(kind), np.array([slots[s] for s in kept], np.int64))

        return Field(shards, self._collection.size, self._members, lookup)

    def _rows(self, kind: str) -> Prefixed:
        file = self._collection.artifact(kind).file(ROWS)
        return Prefixed(self._collection.arrays(file), f"{self._language}/")

    def _open_ranges(self, kind: str) -> Any:
        from webmill.postings.term_ranges import TermRanges

        collection, rows = self._collection, self._rows(kind)
        artifact = collection.artifact(kind)
        files, slots = artifact.files_of(RANGE), len(FIELDS_OF[kind]) * (len(rows["starts"]) - 1)
        return TermRanges(
            lambda number: collection.arrays(files[number]),
            artifact.stats["bounds"],
            self._language,
            slots,
            rows["nothing"].ctypes.data,
        )


class _ShardRows:
    """The arrays of a shard whose terms have moved to ranges. The arrays of those are empty."""

    def __init__(self, rows: Prefixed, field: str, own: slice, header: np.ndarray) -> None:
        self._rows, self._field, self._own, self._header = rows, field, own, header

    def __getitem__(self, name: str) -> np.ndarray:
        if name in ("lengths", "norms"):
            return self._rows[f"{self._field}/{name}"][self._own]
        return self._header if name == "header" else self._rows["nothing"]

    def lazy(self, name: str) -> Any:
        return self._rows.lazy("nothing")
