"""A segment: an immutable run of pages, sorted as `doc_id` is."""

from collections.abc import Iterable
from dataclasses import dataclass

from webmill.store.artifact import Artifact, fingerprint
from webmill.store.files import StoredFile


@dataclass(frozen=True)
class Segment:
    number: int
    """Its place in this snapshot."""
    name: str
    """A digest of its content, which is the same in every snapshot."""
    rows: int
    text_bytes: int
    files: dict[str, StoredFile]
    origin: str
    """The fingerprint of the ingest artifact that holds it."""


def segments_of(artifacts: Iterable[Artifact]) -> list[Segment]:
    """An ingest artifact is one task's output: one segment, or more if the task had to flush."""
    segments: list[Segment] = []
    for artifact in artifacts:
        for part, stats in enumerate(artifact.stats["segments"]):
            files = {file.table: file for file in artifact.files if file.part == part}
            name = fingerprint(part, sorted(file.checksums for file in files.values()))
            size = stats["rows"], stats["text_bytes"]
            segments.append(Segment(len(segments), name, *size, files, artifact.fingerprint))
    return segments
