"""Pick the document of each key, count the rest, and number the documents in URL order."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from webmill.pipeline.build import Build
from webmill.sources import losses
from webmill.sources.captures import judge
from webmill.spark.shuffle import ReducerInput, ShuffleBlock, by_hash, by_partition, by_range
from webmill.spark.sizing import suited_to
from webmill.spark.sorting import sorted_pieces
from webmill.spark.tasks import Shared, Tasks
from webmill.stages.documents import filters, languages
from webmill.stages.documents.budget import enforce_budget
from webmill.stages.ingest.records import RECORD_BYTES, LiveSegment, live_segments
from webmill.store.artifact import Made, renumbered
from webmill.store.collection import SEGMENT_MAP, Collection
from webmill.store.files import StoredFile
from webmill.store.output import Output
from webmill.store.table import Table, column
from webmill.store.tables.captures import CAPTURES
from webmill.store.tables.documents import DOCUMENTS, RECORDS, REDIRECTS, REJECTS

_PART_ROWS = 200_000
_EXAMPLES = 3
_RECORDS = RECORDS.schema.append(DOCUMENTS.schema.field("segment"))
_PLACES = pa.schema(map(DOCUMENTS.schema.field, ["doc_id", "segment", "row"]))
_WINNERS = Table(
    "winners",
    "Documents that wait for their ids.",
    column("order", pa.string(), "What they are sorted by."),
    *DOCUMENTS.columns[1:],
    plain=True,
)


class Judged(NamedTuple):
    """The documents that one reducer picked, its rejects and redirects, and their counts."""

    winners: StoredFile
    files: list[StoredFile]
    by_part: np.ndarray
    rejects: Counter[str]
    votes: StoredFile
    spoken: Counter[str]
    text_bytes: int
    damaged: int
    examples: list[dict[str, Any]]
    losses: Counter[str]
    first_losses: list[dict[str, Any]]


def run(build: Build) -> None:
    segments = live_segments(build)
    needs = [*(segment.identity for segment in segments), build.settings.input.until]
    stats = build.make("documents", 4, needs, lambda out: _make(build, segments, out)).stats
    enforce_budget(build, stats)
    for kind, count in stats["losses"].items():
        build.warn(f"{kind}: {count:,}. The first is {stats['first_losses'][kind]}")
    filters.make(build)


def _make(build: Build, segments: list[LiveSegment], out: Output) -> Made:
    bounds = _bounds(build)
    collection = build.collection
    tasks = suited_to(build.tasks, RECORD_BYTES * sum(each.size for each in segments))
    judged = _judge(tasks, collection, segments, bounds, out)
    firsts = np.cumsum([0, *sum((each.by_part for each in judged), np.zeros(1, np.int64))])
    votes, spoken = [each.votes for each in judged], _total(each.spoken for each in judged)
    fallbacks = tasks.share(languages.fallbacks(tasks, collection, votes, spoken))
    winners = [each.winners for each in judged]
    numbered = _number(tasks, collection, winners, bounds, firsts.tolist(), fallbacks, out)
    documents = renumbered(file for file, _ in numbered)
    maps = _map_rows(tasks, build.listed(segments), collection, documents, fallbacks, out)
    examples = [example for each in judged for example in each.examples]
    return Made(
        [
            *documents,
            *(f for each in judged for f in each.files),
            *(file for file, _ in maps),
        ],
        {
            "documents": firsts[-1],
            "rejects": _commonest_first(each.rejects for each in judged),
            "languages": _commonest_first(counts for _, counts in numbered),
            "segment_languages": [digest for _, digest in sorted(maps, key=lambda m: m[0].part)],
            "text_bytes": sum(each.text_bytes for each in judged),
            "damaged": sum(each.damaged for each in judged),
            "examples": sorted(examples, key=_most_informative_first)[:_EXAMPLES],
            "losses": _commonest_first(each.losses for each in judged),
            "first_losses": losses.examples(row for each in judged for row in each.first_losses),
        },
    )


def _counted(values: pa.ChunkedArray) -> Counter[str]:
    return Counter({each["values"]: each["counts"] for each in pc.value_counts(values).to_pylist()})


def _total(counters: Iterable[Counter[str]]) -> Counter[str]:
    return sum(counters, Counter[str]())


def _commonest_first(counters: Iterable[Counter[str]]) -> dict[str, int]:
    return dict(sorted(_total(counters).items(), key=lambda each: (-each[1], each[0])))


def _most_informative_first(reject: dict[str, Any]) -> tuple[Any, ...]:
    return not reject["damaged"], not reject["detail"], reject["source"], reject["offset"]


def _bounds(build: Build) -> list[str]:
    """The sort keys at which the parts of `documents` begin, chosen from each segment's sample."""
    samples = sorted(
        (sample, segment["rows"] / len(segment["order_samples"]))
        for artifact in build.artifacts
        for segment in artifact.stats.get("segments", ())
        for sample in segment["order_samples"]
    )
    parts = np.cumsum([rows for _, rows in samples]) // _PART_ROWS
    return sorted({samples[start + 1][0] for start in np.flatnonzero(np.diff(parts))})


def _judge(
    tasks: Tasks,
    collection: Collection,
    segments: list[LiveSegment],
    bounds: list[str],
    out: Output,
) -> list[Judged]:
    partitions = tasks.partitions(RECORD_BYTES * sum(each.size for each in segments))
    until = collection.settings.input.last_moment

    def by_key(live: LiveSegment) -> Iterator[ShuffleBlock]:
        records = live.records(collection)
        records = records.append_column("segment", [np.full(len(records), live.segment.number)])
        keyed = pc.is_valid(records["key"])
        yield from by_hash(records.filter(keyed), "key", partitions)
        yield live.segment.number % partitions, records.filter(pc.invert(keyed))

    def decide(received: ReducerInput) -> Judged:
        documents, redirects, rejects, history = judge(received.table(_RECORDS), until)
        rejects = rejects.sort_by([("source", "ascending"), ("offset", "ascending")])
        rejects = REJECTS.conform(rejects)
        informative = (
            rejects.filter(rejects["damaged"])[:_EXAMPLES],
            rejects.drop_null()[:_EXAMPLES],
        )
        by_part, votes = np.zeros(len(bounds) + 1, np.int32), languages.votes(documents)
        for part, rows in by_range(documents.select(["order"]), "order", bounds):
            by_part[part] = len(rows)
        return Judged(
            out.write(_WINNERS, received.partition, documents),
            [
                out.write(REJECTS, received.partition, rejects),
                out.write(REDIRECTS, received.partition, redirects),
                out.write(CAPTURES, received.partition, history),
            ],
            by_part,
            _counted(rejects["reason"]),
            out.write(languages.VOTES, received.partition, votes),
            languages.totals(votes),
            pc.sum(documents["text_bytes"], min_count=0).as_py(),
            pc.sum(rejects["damaged"], min_count=0).as_py(),
            next((each for each in informative if len(each)), rejects[:_EXAMPLES]).to_pylist(),
            *losses.counted(documents),
        )

    return tasks.scatter(by_key, segments, sends=[_RECORDS]).gather(partitions, decide)


def _number(
    tasks: Tasks,
    collection: Collection,
    winners: list[StoredFile],
    bounds: list[str],
    firsts: list[int],
    fallbacks: Shared[languages.Fallbacks],
    out: Output,
) -> list[tuple[StoredFile, Counter[str]]]:
    def by_order(file: StoredFile) -> Iterator[ShuffleBlock]:
        return by_range(collection.read(file), "order", bounds)

    def write(received: ReducerInput) -> list[tuple[StoredFile, Counter[str]]]:
        first, written = firsts[received.partition], []
        for piece in sorted_pieces(received.pieces(_WINNERS), ["order", "key"]):
            doc_ids = np.arange(first, first := first + len(piece))
            part = fallbacks.value.applied(piece).append_column("doc_id", [doc_ids])
            spoken = _counted(part["language"].fill_null("unknown"))
            written.append((out.write(DOCUMENTS, received.partition, part), spoken))
        return written

    parts = tasks.scatter(by_order, winners, sends=[_WINNERS]).gather(len(bounds) + 1, write)
    return [each for written in parts for each in written]


def _map_rows(
    tasks: Tasks,
    segments: Sequence[LiveSegment],
    collection: Collection,
    documents: list[StoredFile],
    fallbacks: Shared[languages.Fallbacks],
    out: Output,
) -> list[tuple[StoredFile, str]]:
    """Each segment's map, and a digest of the languages of its rows, dead ones included."""
    partitions = min(len(segments), tasks.partitions(16 * sum(s.rows for s in collection.segments)))

    def by_segment(file: StoredFile) -> Iterator[ShuffleBlock]:
        places = collection.read(file, _PLACES.names)
        return by_partition(places, places["segment"].to_numpy() % partitions)

    def write(received: ReducerInput) -> list[tuple[StoredFile, str]]:
        places = received.table(_PLACES)
        found = dict(by_partition(places, places["segment"].to_numpy()))
        files = []
        for segment, dead_splits in segments[received.partition :: partitions]:
            own = found.get(segment.number, _PLACES.empty_table())
            doc_ids = np.full(segment.rows, -1, np.int64)
            doc_ids[own["row"].to_numpy()] = own["doc_id"].to_numpy()
            pages = collection.read(segment.files[RECORDS.name], languages.COLUMNS)
            codes, digest = fallbacks.value.codes(pages[: segment.rows])
            arrays: dict[str, np.ndarray] = {"doc_ids": doc_ids, "languages": codes}
            arrays["dead_splits"] = np.array(dead_splits, np.int32)
            files.append((out.write_arrays(SEGMENT_MAP, segment.number, arrays), digest))
        return files

    written = tasks.scatter(by_segment, documents, sends=[_PLACES]).gather(partitions, write)
    return [file for files in written for file in files]
