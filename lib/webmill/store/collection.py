"""The one reader of a set of artifacts, for Spark tasks and for queries alike."""

import bisect
import functools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from webmill.errors import UserError, nearest
from webmill.lru import Lru
from webmill.settings.sections import Settings
from webmill.store.added_columns import absent_columns
from webmill.store.arrays import Arrays
from webmill.store.artifact import Artifact
from webmill.store.files import CheckedFile, StoredFile, read_table
from webmill.store.producers import GRAPH_STAGES, SWITCHES, artifact_of, stage_of
from webmill.store.rows import RowGroups, read_pieces
from webmill.store.segment import Segment, segments_of
from webmill.store.table import Table
from webmill.store.tables import catalogue
from webmill.store.tables.documents import DOCUMENTS, TEXTS

if TYPE_CHECKING:
    from webmill.store.keys import Keys

SEGMENT_MAP = "segment_map"
"""Arrays of the documents artifact, a part per segment: `doc_ids`, by row."""

_ROW_CACHE_BYTES = 48 << 20  # For each table that is read by rows.
_BATCH_BYTES = 16 << 20


class Collection:
    """Opens files on first use. Safe across threads; pickles without what it has opened."""

    def __init__(self, root: str, settings: Settings, artifacts: Iterable[Artifact]) -> None:
        self.root = root
        self.settings = settings
        self._artifacts = tuple(artifacts)
        by_kind: dict[str, list[Artifact]] = {}
        for each in self._artifacts:
            by_kind.setdefault(each.kind, []).append(each)
        self._by_kind: Mapping[str, Sequence[Artifact]] = by_kind
        self._arrays: dict[str, Arrays] = {}
        self._groups: dict[str, RowGroups] = {}
        self._caches: dict[str, Lru[pa.Table]] = defaultdict(lambda: Lru(_ROW_CACHE_BYTES))

    def __reduce__(self) -> tuple[Any, ...]:
        return Collection, (self.root, self.settings, self.artifacts)

    @property
    def artifacts(self) -> tuple[Artifact, ...]:
        return self._artifacts

    @functools.cached_property
    def size(self) -> int:
        """The number of documents."""
        return self._document_starts[-1]

    @functools.cached_property
    def segments(self) -> Sequence[Segment]:
        return segments_of(self.artifacts_of("ingest"))

    def has(self, kind: str) -> bool:
        return kind in self._by_kind

    def require_text(self) -> None:
        if not self.has("ingest"):
            raise self._no_text()

    def require(self, *kinds: str) -> None:
        """Raise UserError, with the way to build it, if one of these artifacts is missing."""
        for kind in kinds:
            if not self.has(kind):
                raise self._missing(kind)

    def missing_table(self, name: str, offered: Iterable[str]) -> UserError:
        """The error for a table that this snapshot lacks, with the way to build it if any."""
        if name in catalogue() and not self.has(artifact_of(name)):
            return UserError(f"there is no table {name}: {self._missing(artifact_of(name))}")
        return UserError(f"this snapshot has no table {name}.\n{nearest(name, offered)}")

    def artifacts_of(self, kind: str) -> Sequence[Artifact]:
        """Those of a kind that is made for each segment are in the order of `segments`."""
        return self._by_kind.get(kind, ())

    def artifact(self, kind: str) -> Artifact:
        self.require(kind)
        return self._by_kind[kind][-1]

    def segment_artifact(self, kind: str, segment: Segment) -> Artifact:
        if (kind, segment.name) not in self._by_segment:
            raise self._missing(kind)
        return self._by_segment[kind, segment.name]

    def _missing(self, kind: str) -> UserError:
        stage, switch = stage_of(kind), SWITCHES.get(kind)
        if not self.has("ingest") and stage not in GRAPH_STAGES:
            return self._no_text()
        if not switch and stage in map(stage_of, self._by_kind):
            return UserError(f"the {stage} stage found no {kind} in the inputs of {self.root}.")
        options = f"--stage {stage}" + (f" --set {switch}" if switch else "")
        return UserError(
            f"this snapshot of {self.root} was built without its {stage} stage.\n"
            f"To add it, run webmill build on the same inputs with {options}"
        )

    def _no_text(self) -> UserError:
        return UserError(
            f"{self.root} was built from a graph alone, so it has no text.\n"
            "Its links and ranks are there: try webmill top, links or related."
        )

    def files(self, name: str | Table) -> Sequence[StoredFile]:
        """The files of a table or of a set of arrays, in order; none if it is absent."""
        return self._files.get(name if isinstance(name, str) else name.name, [])

    def row_starts(self, name: str | Table) -> NDArray[np.int64]:
        """The first row of each of a table's files, and then the number of rows."""
        return np.cumsum([0, *(file.rows for file in self.files(name))])

    def tables(self) -> dict[str, Sequence[StoredFile]]:
        """The tables that users are offered."""
        offered = (name for name, table in catalogue().items() if not table.internal)
        return {name: files for name in offered if (files := self.files(name))}

    def read(
        self, file: StoredFile, columns: Sequence[str] | None = None, filter: Any = None
    ) -> pa.Table:
        return read_table(self.root, file, columns, filter)

    def pieces(self, file: StoredFile, columns: Sequence[str] | None = None) -> Iterator[pa.Table]:
        return read_pieces(self.root, file, columns)

    def table(
        self, name: str | Table, columns: Sequence[str] | None = None, filter: Any = None
    ) -> pa.Table:
        """A whole table, in memory."""
        name = name if isinstance(name, str) else name.name
        files = self.files(name)
        if not files:
            raise self.missing_table(name, self.tables())
        if columns is not None:
            columns = [columns] if isinstance(columns, str) else list(columns)
            known = CheckedFile(self.root, files[0]).metadata.schema.to_arrow_schema().names
            for unknown in set(columns) - {*known, *absent_columns(name, known, columns)}:
                raise UserError(f"{name} has no column {unknown}.\n{nearest(unknown, known)}")
        return pa.concat_tables([self.read(file, columns, filter) for file in files])

    def arrays(self, file: StoredFile) -> Arrays:
        if file.path not in self._arrays:
            self._arrays[file.path] = Arrays(CheckedFile(self.root, file))
        return self._arrays[file.path]

    def doc_ids(self, segment: Segment) -> NDArray[np.int64]:
        """The `doc_id` of each row, or -1 for a dead one. Live ids rise with the row."""
        return self.arrays(self.files(SEGMENT_MAP)[segment.number])["doc_ids"]

    def scan(
        self,
        segment: Segment,
        table: Table,
        columns: Sequence[str] | None = None,
        batch_bytes: int = _BATCH_BYTES,
    ) -> Iterator[pa.RecordBatch]:
        """A segment's table in order of row, dead rows included."""
        file = CheckedFile(self.root, segment.files[table.name])
        return RowGroups(file).scan(columns, batch_bytes)

    def row_groups(self, file: StoredFile) -> RowGroups:
        if file.path not in self._groups:
            self._groups[file.path] = RowGroups(CheckedFile(self.root, file))
        return self._groups[file.path]

    def row(self, file: StoredFile, row: int) -> tuple[pa.Table, int]:
        """The cached row group that holds a row of a file, and the row's place in it."""
        groups, cache = self.row_groups(file), self._caches[file.table]
        group, place = groups.place(row)
        table = cache.get((file.path, group))
        if table is None:
            declared = catalogue().get(file.table)
            table = groups.read([group], declared.schema.names if declared else None)
            cache.put((file.path, group), table, table.get_total_buffer_size())
        return table, place

    def rows(
        self, doc_ids: Iterable[int], columns: Sequence[str] | None = None
    ) -> list[dict[str, Any]]:
        """Rows of `documents`."""
        names = columns or DOCUMENTS.schema.names
        return [
            {name: table.column(name)[place].as_py() for name in names}
            for table, place in (self.row(*self.document_place(doc_id)) for doc_id in doc_ids)
        ]

    def locate(self, doc_ids: Iterable[int]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The segment number and the row of each document."""
        places = [(row["segment"], row["row"]) for row in self.rows(doc_ids, ("segment", "row"))]
        segments, rows = np.array(places, np.int64).reshape(-1, 2).T
        return segments, rows

    def texts(self, doc_ids: Iterable[int]) -> list[str]:
        self.require_text()
        texts = []
        for segment, row in zip(*self.locate(doc_ids), strict=True):
            table, place = self.row(self.segments[segment].files[TEXTS.name], int(row))
            texts.append(table.column("text")[place].as_py())
        return texts

    def find(self, key: str) -> int | None:
        """The `doc_id` of a key."""
        doc_id = self._keys.candidate(key)
        if doc_id is None or doc_id >= self.size:
            return None
        return doc_id if self.rows([doc_id], ["key"])[0]["key"] == key else None

    def document_place(self, doc_id: int) -> tuple[StoredFile, int]:
        """The file of `documents` that has a document, and its row there."""
        if not 0 <= doc_id < self.size:
            raise UserError(f"there is no document {doc_id}: ids run from 0 to {self.size - 1}.")
        part = bisect.bisect_right(self._document_starts, doc_id) - 1
        return self.files(DOCUMENTS)[part], int(doc_id) - self._document_starts[part]

    @functools.cached_property
    def _files(self) -> dict[str, list[StoredFile]]:
        files: dict[str, list[StoredFile]] = {}
        for artifact in self._artifacts:
            for file in sorted(artifact.files, key=lambda each: each.part):
                files.setdefault(file.table, []).append(file)
        return files

    @functools.cached_property
    def _by_segment(self) -> dict[tuple[str, str | None], Artifact]:
        return {(each.kind, each.segment): each for each in self._artifacts}

    @functools.cached_property
    def _document_starts(self) -> list[int]:
        return list(self.row_starts(DOCUMENTS).tolist())

    @functools.cached_property
    def _keys(self) -> "Keys":
        from webmill.store.keys import KEYS, Keys

        return Keys(self.artifact("keys").files_of(KEYS), self.arrays)
