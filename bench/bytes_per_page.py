"""The bytes a page that are stored and shuffled, and what they come to for a billion pages."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import pyarrow as pa

import webmill
from bench.broad_crawl import generated
from bench.harness import Bench, Figures
from bench.in_process import Quiet, build_in_process
from webmill.spark import in_process, shuffle
from webmill.store.artifact import Artifact
from webmill.store.collection import Collection
from webmill.store.manifest import seal

PAGES, BILLION = 200_000, 1_000_000_000
_SPARK_BLOCK_BYTES = 32 << 10  # What Spark compresses at once.


class _Meter(Quiet):
    """Counts each stage's shuffle blocks, and the most that one of its jobs has on disk."""

    def __init__(self) -> None:
        self.sent, self.on_disk, self._job = Counter[str](), Counter[str](), 0

    def pack(self, *arguments: Any) -> Iterator[tuple[int, shuffle.Packed]]:
        for partition, packed in shuffle.pack(*arguments):
            frame, step = packed[-1], _SPARK_BLOCK_BYTES
            self.sent[self.stage] += len(frame)
            for start in range(0, len(frame), step):
                self._job += len(pa.compress(frame[start : start + step], "lz4_raw"))
            self.on_disk[self.stage] = max(self.on_disk[self.stage], self._job)
            yield partition, packed

    def job_ended(self) -> None:
        self._job = 0


def measure(bench: Bench) -> list[Figures]:
    store = bench.scratch("bytes_per_page") / "store"
    return sizes(generated(bench.work, PAGES), store, bench.snapshot.collection)


def sizes(crawl: Path, store: Path, corpus: Collection) -> list[Figures]:
    meter = _Meter()
    with (
        mock.patch("webmill.spark.tasks.pack", meter.pack),
        mock.patch.object(in_process.Partitions, "cleanShuffleDependencies", meter.job_ended),
    ):
        build_in_process([crawl], store, 2, meter)
    broad = webmill.open(store).collection
    return [_stored(broad, corpus), _shuffled(broad, meter), _at_a_billion(broad, meter)]


def _stored(broad: Collection, corpus: Collection) -> Figures:
    ours, theirs = _bytes_by_kind(broad), _bytes_by_kind(corpus)
    kinds = [kind for kind, size in (ours + theirs).most_common() if size >= 20]
    return Figures(
        "Stored bytes per page",
        f"The generated crawl has {_described(broad)}. The corpus has {_described(corpus)}.",
        ["Artifact", "Generated crawl", "The corpus"],
        [
            *([kind, round(ours[kind]), round(theirs[kind])] for kind in kinds),
            ["All", round(ours.total()), round(theirs.total())],
        ],
    )


def _shuffled(broad: Collection, meter: _Meter) -> Figures:
    return Figures(
        "Shuffled bytes per page",
        "The generated crawl. A job's shuffle files are deleted when it ends, so a stage "
        "needs the disk of its largest job; that is counted after LZ4, as Spark compresses. The "
        "graph engine is the local one, so its messages are not counted.",
        ["Stage", "Sent", "On disk at once"],
        [
            [stage, round(size / broad.size), round(meter.on_disk[stage] / broad.size)]
            for stage, size in meter.sent.most_common()
            if size >= broad.size
        ],
    )


def _at_a_billion(broad: Collection, meter: _Meter) -> Figures:
    scale = BILLION / broad.size
    stage, on_disk = meter.on_disk.most_common(1)[0]
    graph = sum(file.size for file in broad.artifact("graph").files)
    return Figures(
        "A billion pages, on paper",
        f"The generated crawl's figures times {scale:,.0f}. That overstates what grows more slowly "
        "than the pages, such as the vocabulary, and the segments, which are not full at this "
        "size. [Large collections](guides/scale.md) says how to use them.",
        ["", "A billion such pages"],
        [
            ["Text, GB", round(_text_bytes(broad) * scale / 1e9)],
            ["Links, billions", broad.artifact("links").stats["links"] * scale / 1e9],
            ["Segments", round(len(broad.segments) * scale)],
            ["The store, GB", round(_bytes_by_kind(broad).total() * BILLION / 1e9)],
            ["Of which the graph and its transpose, GB", round(graph * scale / 1e9)],
            ["All that is shuffled, GB", round(meter.sent.total() * scale / 1e9)],
            [f"Shuffle files at their most (`{stage}`), GB", round(on_disk * scale / 1e9)],
            ["The manifest, MB", round(sum(map(_listed_bytes, broad.artifacts)) * scale / 1e6)],
        ],
    )


def _bytes_by_kind(collection: Collection) -> Counter[str]:
    sizes: Counter[Any] = Counter()
    for artifact in collection.artifacts:
        sizes[artifact.kind] += sum(file.size for file in artifact.files) / collection.size
    return sizes


def _listed_bytes(artifact: Artifact) -> int:
    """The statistics of the whole collection do not grow with it, so only its files count."""
    if artifact.segment or artifact.kind == "ingest":
        return len(seal(artifact))
    return len(seal(Artifact(artifact.kind, artifact.fingerprint, artifact.files, {})))


def _text_bytes(collection: Collection) -> int:
    return int(collection.artifact("documents").stats["text_bytes"])


def _described(collection: Collection) -> str:
    pages, links = collection.size, collection.artifact("links").stats["links"]
    return (
        f"{pages:,} pages, with {_text_bytes(collection) / pages:,.0f} bytes of text and "
        f"{links / pages:.0f} distinct links each"
    )
