"""An artifact: one stage's output, for one segment or for the whole collection."""

import dataclasses
import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from webmill.store.files import StoredFile


class Made(NamedTuple):
    """An artifact's files and statistics. Files written but not listed here are deleted."""

    files: Sequence[StoredFile]
    stats: Mapping[str, Any] = MappingProxyType({})


@dataclass(frozen=True)
class Artifact:
    kind: str
    fingerprint: str
    files: tuple[StoredFile, ...]
    stats: dict[str, Any]
    segment: str | None = None
    """The name of the segment that it was made from; None if it covers the whole collection."""

    @property
    def folder(self) -> str:
        return artifact_folder(self.kind, self.fingerprint)

    def files_of(self, table: str) -> list[StoredFile]:
        return sorted((file for file in self.files if file.table == table), key=lambda f: f.part)

    def file(self, table: str, part: int | None = None) -> StoredFile:
        """A table's only file, or its file of that part."""
        (found,) = (f for f in self.files if f.table == table and part in (None, f.part))
        return found

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Artifact":
        files = tuple(StoredFile(**file) for file in fields["files"])
        return cls(fields["kind"], fields["fingerprint"], files, fields["stats"], fields["segment"])


def renumbered(files: Iterable[StoredFile]) -> list[StoredFile]:
    """A table's files, in order, if a task may have written several under its own number."""
    return [dataclasses.replace(file, part=part) for part, file in enumerate(files)]


def artifact_folder(kind: str, fingerprint: str) -> str:
    return f"artifacts/{kind}-{fingerprint}"


def fingerprint(*needs: Any) -> str:
    """A digest of artifacts, settings sections and JSON values."""
    text = json.dumps(needs, sort_keys=True, default=_identity)
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def _identity(value: Any) -> Any:
    if isinstance(value, Artifact):
        # If rebuilt after damage it may be partitioned differently, which its readers rely on.
        return value.fingerprint, sorted(file.checksums for file in value.files)
    return as_json(value)


def as_json(value: Any) -> Any:
    """For `json.dumps(default=...)`: dataclasses, mappings and NumPy's values."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"{type(value).__name__} has no JSON form")
