"""The artifacts of a build as its tasks get them: in the same few kilobytes, however many.

A small collection is sent whole. Of a large one the driver writes the artifacts of each kind to a
file of lists, once, and a task reads the entries that it asks for.
"""

import dataclasses
import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from webmill.settings.sections import Settings
from webmill.store.artifact import Artifact
from webmill.store.collection import Collection
from webmill.store.files import StoredFile
from webmill.store.segment import Segment
from webmill.store.stored_lists import ListFiles, ListWriter
from webmill.store.table import Table

SHORT_LIST = 32
"""A list of up to this many values is sent to a task as it is."""
_FEW_FILES = 256


class _Kind(NamedTuple):
    """The stored lists of the artifacts of one kind."""

    artifacts: Sequence[Artifact]
    segments: Sequence[Segment]
    files: Mapping[str, Sequence[StoredFile]]
    row_starts: Sequence[Mapping[str, np.ndarray]]
    """One value, by table."""


class Collections:
    """Gives the Collection of a build's artifacts so far, without redoing what has not changed."""

    def __init__(self, root: str, settings: Settings) -> None:
        self.lists = ListFiles(root)
        self._latest = _DriverCollection(root, settings, (), self)
        self._stored: dict[str, tuple[Sequence[Artifact], _Kind]] = {}

    def of(self, artifacts: Sequence[Artifact]) -> Collection:
        """A build only adds artifacts at the end, or drops them from it."""
        last = self._latest
        if len(last.artifacts) != len(artifacts) or (
            artifacts and last.artifacts[-1] is not artifacts[-1]
        ):
            self._latest = _DriverCollection(last.root, last.settings, artifacts, self)
            if self._latest.artifacts_of("ingest") == last.artifacts_of("ingest"):
                self._latest.segments = last.segments
        return self._latest

    def stored(self, collection: Collection, kind: str) -> _Kind:
        artifacts = collection.artifacts_of(kind)
        if kind not in self._stored or self._stored[kind][0] != artifacts:
            own = Collection(collection.root, collection.settings, artifacts)
            tables = {file.table for each in artifacts for file in each.files}
            with self.lists.writing() as writer:
                lists = _Kind(
                    writer.add([_shortened(each, writer) for each in artifacts]),
                    writer.add(collection.segments) if kind == "ingest" else (),
                    {name: writer.add(own.files(name)) for name in sorted(tables)},
                    writer.add([{name: own.row_starts(name) for name in tables}]),
                )
            self._stored[kind] = artifacts, lists
        return self._stored[kind][1]


def _shortened(artifact: Artifact, writer: ListWriter) -> Artifact:
    """An artifact of the whole collection may have a file and a statistic for every segment."""
    if artifact.segment or artifact.kind == "ingest":
        return artifact

    def short(value: Any) -> Any:
        is_long = isinstance(value, list | tuple) and len(value) > SHORT_LIST
        return writer.add(value) if is_long else value

    stats = {name: short(value) for name, value in artifact.stats.items()}
    return dataclasses.replace(artifact, files=short(artifact.files), stats=stats)


class _DriverCollection(Collection):
    def __init__(
        self, root: str, settings: Settings, artifacts: Iterable[Artifact], owner: Collections
    ) -> None:
        super().__init__(root, settings, artifacts)
        self._owner = owner

    def __reduce__(self) -> tuple[Any, ...]:
        return self._sent

    @functools.cached_property
    def _sent(self) -> tuple[Any, ...]:
        if sum(len(each.files) for each in self.artifacts) <= _FEW_FILES:
            return super().__reduce__()
        kinds = {kind: self._owner.stored(self, kind) for kind in self._by_kind}
        return _TaskCollection, (self.root, self.settings, kinds, self.size)


class _TaskCollection(Collection):
    def __init__(self, root: str, settings: Settings, kinds: dict[str, _Kind], size: int) -> None:
        super().__init__(root, settings, ())
        self._kinds, self.size = kinds, size
        self._by_kind = {kind: lists.artifacts for kind, lists in kinds.items()}
        self.segments = kinds["ingest"].segments if "ingest" in kinds else ()

    def __reduce__(self) -> tuple[Any, ...]:
        return _TaskCollection, (self.root, self.settings, self._kinds, self.size)

    @property
    def artifacts(self) -> tuple[Artifact, ...]:
        return tuple(each for artifacts in self._by_kind.values() for each in artifacts)

    def segment_artifact(self, kind: str, segment: Segment) -> Artifact:
        self.require(kind)
        return self._by_kind[kind][segment.number]

    def files(self, name: str | Table) -> Sequence[StoredFile]:
        name = name if isinstance(name, str) else name.name
        found = [lists.files[name] for lists in self._kinds.values() if name in lists.files]
        return found[0] if len(found) == 1 else [file for files in found for file in files]

    def row_starts(self, name: str | Table) -> np.ndarray:
        name = name if isinstance(name, str) else name.name
        found = [lists.row_starts for lists in self._kinds.values() if name in lists.files]
        return found[0][0][name] if len(found) == 1 else super().row_starts(name)
