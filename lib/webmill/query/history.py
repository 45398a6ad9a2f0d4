"""A page's captures over time, and what changed between any two."""

import itertools
from dataclasses import InitVar, dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from webmill.errors import UserError
from webmill.query.comparison import Comparison, compare_texts
from webmill.query.display import Listing, formatted
from webmill.query.documents import doc_id_of
from webmill.store.collection import Collection
from webmill.store.files import CheckedFile
from webmill.store.rows import RowGroups
from webmill.store.tables.captures import CAPTURES, part_of
from webmill.store.tables.documents import RECORDS, REJECTS, TEXTS

_PLACE = ("key", "source", "offset")


class _Place(NamedTuple):
    collection: Collection
    segment: int
    row: int


@dataclass(frozen=True)
class Capture:
    """`version` counts the page's distinct texts from 1. It is None if the capture has no text."""

    fetched_at: datetime | None
    version: int | None
    kind: str
    status: int | None
    target: str | None
    text_digest: int | None
    source: str
    offset: int
    length: int | None
    place: InitVar[_Place | None]

    def __post_init__(self, place: _Place | None) -> None:
        object.__setattr__(self, "_place", place)

    @property
    def name(self) -> str:
        date = f" of {formatted(self.fetched_at)}" if self.fetched_at else ""
        return f"version {self.version}{date}"

    @property
    def outcome(self) -> str:
        """Its kind, and where it leads if it is a redirect."""
        return f"{self.kind} to {self.target}" if self.target else self.kind

    @property
    def title(self) -> str | None:
        return self._read("title")

    @property
    def text(self) -> str | None:
        """Read from the store when it is asked for."""
        return self._read("text")

    def _read(self, column: str) -> str | None:
        place: _Place | None = vars(self)["_place"]
        return text_at(*place, column) if place else None


class History(Listing[Capture]):
    """The captures of one page, oldest first."""

    def __init__(self, collection: Collection, key: str, rows: pa.Table) -> None:
        super().__init__(kind=Capture)
        self.key = key
        self._collection = collection
        self.versions: list[Capture] = []
        """The first capture of each distinct text."""
        numbers: dict[int, int] = {}
        for row in rows.drop_columns("key").to_pylist():
            place = _Place(collection, row.pop("segment"), row.pop("row"))
            if (digest := row["text_digest"]) is None:
                self.append(Capture(**row, version=None, place=None))
                continue
            number = numbers.setdefault(digest, len(numbers) + 1)
            self.append(Capture(**row, version=number, place=place))
            if number > len(self.versions):
                self.versions.append(self[-1])

    def compare(self, old: int | None = None, new: int | None = None) -> Comparison:
        """Two versions, by number. `new` defaults to the latest, and `old` to the one before it.

        Case and signs count, since a price may change by them. Titles come first if they differ.
        """
        pair = [self.version(number) for number in self.pair(old, new)]
        names, texts = [each.name for each in pair], [each.text or "" for each in pair]
        if pair[0].title != pair[1].title:
            texts = [f"{each.title or ''}\n{text}" for each, text in zip(pair, texts, strict=True)]
        return compare_texts(self._collection, names, texts, exact=True)

    def pair(self, old: int | None, new: int | None) -> tuple[int, int]:
        """The numbers of the versions that `compare` takes."""
        latest_first = [each.version for each in reversed(self) if each.version] or [1]
        new = latest_first[0] if new is None else new
        if old is None:
            before = itertools.dropwhile(lambda number: number != new, latest_first)
            old = next((number for number in before if number != new), new)
        return old, new

    def version(self, number: int) -> Capture:
        if not 1 <= number <= len(self.versions):
            known = f"Its versions run from 1 to {len(self.versions)}."
            advice = known if self.versions else "None of its captures has a text."
            raise UserError(f"{self.key} has no version {number}.\n{advice}")
        return self.versions[number - 1]


class Histories:
    def __init__(self, collection: Collection) -> None:
        self._collection = collection
        self._files = collection.files(CAPTURES)
        self._parts: dict[int, tuple[RowGroups, list[tuple[str, str] | None]]] = {}

    def __call__(self, key: str) -> History:
        """A URL is also found as it was typed, before it was normalised."""
        self._collection.require_text()
        key = str(key)
        rows = self._rows(key)
        if not len(rows) and "://" in key:
            from webmill.text.urls import normalise

            key = normalise(key) or key
            rows = self._rows(key)
        if not len(rows):
            doc_id_of(self._collection, key)  # Raises, and says what keys look like.
        return History(self._collection, key, rows)

    def _rows(self, key: str) -> pa.Table:
        key = key.encode(errors="replace").decode()
        if not self._files:
            return _from_records(self._collection, pc.field("key") == key)
        groups, ranges = self._part(part_of(key, len(self._files)))
        found = [n for n, keys in enumerate(ranges) if not keys or keys[0] <= key <= keys[1]]
        rows = groups.read(found) if found else CAPTURES.schema.empty_table()
        return rows.filter(pc.equal(rows["key"], key))

    def _part(self, part: int) -> tuple[RowGroups, list[tuple[str, str] | None]]:
        """A file, and the least and greatest key of each row group, unless they are very long."""
        if part not in self._parts:
            groups = RowGroups(CheckedFile(self._collection.root, self._files[part]))
            found = (group.column(0).statistics for group in groups.groups)
            ranges = [(s.min, s.max) if s and s.has_min_max else None for s in found]
            self._parts[part] = groups, ranges
        return self._parts[part]


def all_captures(collection: Collection) -> pa.Table:
    return collection.table(CAPTURES) if collection.files(CAPTURES) else _from_records(collection)


def text_at(collection: Collection, segment: int, row: int, column: str = "text") -> str:
    table, place = collection.row(collection.segments[segment].files[TEXTS.name], row)
    return table[column][place].as_py()


def _from_records(collection: Collection, filter: pc.Expression | None = None) -> pa.Table:
    """The table `captures` for a store of format 1, which has none.

    Its segments do not say which records are still inputs, but those are its documents and rejects.
    """
    from webmill.sources.captures import judge

    def places(rows: pa.Table) -> pa.ChunkedArray:
        return pc.binary_join_element_wise(*(rows[n].cast(pa.string()) for n in _PLACE), "\0")

    rejected = places(collection.table(REJECTS, _PLACE, filter)).combine_chunks()
    documents, others = [], []
    for segment in reversed(collection.segments):  # A file that was read twice is in a later one.
        records = collection.read(segment.files[RECORDS.name], RECORDS.schema.names, filter)
        records = records.append_column("segment", [np.full(len(records), segment.number)])
        rows = records["row"].fill_null(-1).to_numpy()
        is_document = np.append(collection.doc_ids(segment), -1)[rows] >= 0
        documents.append(records.filter(is_document))
        others.append(records.filter(~is_document))
    rest = pa.concat_tables(others)
    rest = rest.take(pc.index_in(rejected, places(rest)).drop_null())
    return CAPTURES.conform(judge(pa.concat_tables([*documents, rest])).history)
