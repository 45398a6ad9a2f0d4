"""Incremental ingestion: a set of artifacts in which every input split is stored exactly once.

An artifact of the last snapshot is kept while any of its splits is still an input. The rows of its
other splits are dead until a merge removes them. Only the splits that no artifact has are read.
"""

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from webmill.pipeline.build import ArtifactSpec, Build
from webmill.spark.sizing import worth_starting
from webmill.stages.ingest import plan
from webmill.stages.ingest.segments import Sourced, as_batches, surviving, write_segments
from webmill.store.artifact import Artifact, Made, fingerprint
from webmill.store.collection import Collection
from webmill.store.output import Output
from webmill.store.segment import segments_of
from webmill.store.tables.documents import SPLITS

KIND = "ingest"
_FILE_WEIGHT = 2000  # What it costs to open a file, however small.

Weights = dict[str, int]
"""The weight of each split by its identity, in the order of an artifact's `splits` table."""

Reader = Callable[[Sequence[Any]], Iterable[Sourced]]


class Ingested(NamedTuple):
    """An ingest artifact, all the splits stored in it, and those that are still inputs."""

    artifact: Artifact
    splits: Weights
    live: Weights


def add_segments(build: Build, splits: Sequence[Any], reading: str, read: Reader) -> list[Ingested]:
    """Add segments for `splits` to the build. `reading` is a digest of how they are read."""
    unread = {split.identity: split for split in splits}
    collection, ingested = build.collection, []
    earlier = [a for a in build.previous if a.kind == KIND and a.stats["reading"] == reading]
    found = build.look_up(lambda a: splits_of(collection, a) if build.is_whole(a) else {}, earlier)
    for artifact, stored in zip(earlier, found, strict=True):
        if live := {name: weight for name, weight in stored.items() if unread.pop(name, None)}:
            ingested.append(Ingested(artifact, stored, live))
    if unread:
        ingested += _read(build, list(unread.values()), reading, read)
    ingested = _merged(build, ingested, reading)
    for artifact, stored, live in ingested:
        build.artifacts.append(artifact)
        build.dead_splits[artifact.fingerprint] = [n for n, s in enumerate(stored) if s not in live]
    return ingested


def splits_of(collection: Collection, artifact: Artifact) -> Weights:
    return dict(zip(*collection.read(artifact.file(SPLITS.name)).to_pydict().values(), strict=True))


def _read(build: Build, splits: list[Any], reading: str, read: Reader) -> list[Ingested]:
    weights = [split.weight + _FILE_WEIGHT for split in splits]
    target = build.settings.store.segment_mb << 20
    # A few changed files make one segment, not one for each core.
    small_change = bool(build.previous) and sum(weights) < target // 16
    parallelism = 1 if small_change else worth_starting(build.tasks, sum(weights)).parallelism
    jobs = [
        (
            {splits[n].identity: weights[n] for n in numbers},
            functools.partial(_parsed, read, splits[numbers.start : numbers.stop]),
        )
        for numbers in plan.task_ranges(weights, target, parallelism)
    ]
    earlier = len(build.work.made)
    ingested = _make(build, jobs, reading)
    build.work.pages += sum(segment.rows for segment in segments_of(build.work.made[earlier:]))
    return ingested


def _parsed(read: Reader, splits: Sequence[Any]) -> Iterator[pa.Table]:
    return as_batches(read(splits))


def _merged(build: Build, ingested: list[Ingested], reading: str) -> list[Ingested]:
    store = build.settings.store
    empty = Collection(build.store.root, build.settings, ())
    while groups := plan.merges(
        [sum(each.live.values()) for each in ingested],
        [sum(each.splits.values()) for each in ingested],
        store.segment_mb << 20,
        store.merge_factor,
    ):
        jobs = []
        for group in groups:
            members = [ingested[number] for number in group]
            weights = {name: weight for each in members for name, weight in each.live.items()}
            jobs.append((weights, functools.partial(_survivors, empty, members)))
        gone = {number for group in groups for number in group}
        ingested = [each for number, each in enumerate(ingested) if number not in gone]
        ingested += _make(build, jobs, reading)
    return ingested


def _survivors(collection: Collection, members: list[Ingested]) -> Iterator[pa.Table]:
    first = 0
    for artifact, stored, live in members:
        numbers = {name: number for number, name in enumerate(live, first)}
        first += len(live)
        for segment in segments_of([artifact]):
            yield surviving(collection, segment, [numbers.get(name, -1) for name in stored])


def _make(
    build: Build, jobs: Sequence[tuple[Weights, Callable[[], Iterable[pa.Table]]]], reading: str
) -> list[Ingested]:
    memory = build.settings.store.segment_mb << 19

    def maker(weights: Weights, batches: Callable[[], Iterable[pa.Table]], out: Output) -> Made:
        files, stats = write_segments(batches(), out, memory)
        splits = pa.table([list(weights), list(weights.values())], SPLITS.schema)
        return Made([*files, out.write(SPLITS, 0, splits)], {**stats, "reading": reading})

    specs = [
        ArtifactSpec(
            fingerprint(KIND, reading, list(job[0])),
            functools.partial(maker, *job),
            input_bytes=sum(job[0].values()),
        )
        for job in jobs
    ]
    made = build.make_in_tasks(KIND, specs)
    return [Ingested(artifact, job[0], job[0]) for artifact, job in zip(made, jobs, strict=True)]
