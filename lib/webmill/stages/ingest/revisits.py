"""Revisit records whose original was captured under another URL.

Such a revisit is a page of its own, whose relative links lead elsewhere than its original's, so the
original is parsed again under the new URL. A revisit of the same URL needs no row: the documents
stage gives its date to the original.

The original is found by its digest. Where the digests cannot be compared, as with an ARC file, it
is the last capture, up to the revisit's date, of the URL that the revisit names.
"""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from webmill.pipeline.build import Build
from webmill.settings.sections import Settings
from webmill.sources.reading import read_revisited
from webmill.sources.split import Split
from webmill.spark.shuffle import ReducerInput, ShuffleBlock, by_hash
from webmill.spark.sizing import worth_starting
from webmill.stages.ingest.records import RECORD_BYTES, LiveSegment, live_segments
from webmill.stages.ingest.segments import Sourced
from webmill.store.artifact import Made, fingerprint
from webmill.store.files import StoredFile
from webmill.store.output import Output
from webmill.store.table import Table, column
from webmill.store.tables.documents import RECORDS, REVISITS, SPLITS

_COLUMNS = ["kind", "key", "url", "source", "offset", "fetched_at", "payload_digest", "target"]
_CAPTURES = Table(
    "pages_and_revisits",
    "Scratch: pages and revisits.",
    *(column(name, RECORDS.schema.field(name).type, "As in `records`.") for name in _COLUMNS),
    column("identity", pa.string(), "The capture's split."),
)
_PAGE_WEIGHT = 50_000


class Revisit(NamedTuple):
    """Stands in for a split, so that revisits are kept and merged as files are."""

    identity: str
    source: str
    offset: int
    url: str
    fetched_at: datetime | None
    original: Split
    original_offset: int
    weight: int = _PAGE_WEIGHT


def moved_revisits(build: Build) -> list[Revisit]:
    collection = build.collection
    if not any(s["revisits"] for each in collection.artifacts for s in each.stats["segments"]):
        return []
    segments = live_segments(build)
    needs = [segment.identity for segment in segments]
    build.make("revisits", 1, needs, lambda out: _match(build, segments, out))
    splits = {split.identity: split for split in build.splits}
    order = [("original_identity", "ascending"), ("original_offset", "ascending")]
    return [
        Revisit(
            fingerprint({**row, "fetched_at": None}),
            row["source"],
            row["offset"],
            row["url"],
            row["fetched_at"],
            splits[row["original_identity"]],
            row["original_offset"],
        )
        for row in build.collection.table(REVISITS).sort_by(order).to_pylist()
    ]


def _match(build: Build, segments: list[LiveSegment], out: Output) -> Made:
    collection = build.collection
    nbytes = RECORD_BYTES * sum(each.size for each in segments)
    tasks = worth_starting(build.tasks, nbytes)
    partitions = tasks.partitions(nbytes)
    of_artifact = {each.fingerprint: each.file(SPLITS.name) for each in collection.artifacts}
    splits = build.listed([of_artifact[live.segment.origin] for live in segments])

    def captures(live: LiveSegment) -> pa.Table:
        records = live.records(collection).filter(pc.field("kind").isin(["page", "revisit"]))
        identities = collection.read(splits[live.segment.number])["identity"].take(records["split"])
        return _CAPTURES.conform(records.append_column("identity", identities))

    def by_key(live: LiveSegment) -> Iterator[ShuffleBlock]:
        found, has_key = captures(live), pc.field("key").is_valid()
        yield from by_hash(found.filter(has_key), "key", partitions)
        yield live.segment.number % partitions, found.filter(~has_key)

    def by_digest(received: ReducerInput) -> Iterator[ShuffleBlock]:
        """Millions of pages may have one digest, so only the first that is here goes on."""
        found, has_digest = received.table(_CAPTURES), pc.field("payload_digest").is_valid()
        pages = _in_input_order(_of_kind(found, "page").filter(has_digest))
        digests = pages["payload_digest"]
        moved = _of_kind(found, "revisit").join(
            pages.select(["payload_digest", "key"]), ["payload_digest", "key"], None, "left anti"
        )
        firsts = pages.take(pc.index_in(pc.unique(digests), digests))
        sent = pa.concat_tables([firsts, moved.filter(has_digest)])
        yield from by_hash(sent, "payload_digest", partitions)
        yield received.partition, moved.filter(~has_digest)

    def pair_by_digest(received: ReducerInput) -> tuple[StoredFile, StoredFile]:
        paired, unpaired = _with_same_digest(received.table(_CAPTURES))
        part = received.partition
        return out.write(REVISITS, part, paired), out.write(_CAPTURES, part, unpaired)

    def by_url(item: LiveSegment | StoredFile) -> Iterator[ShuffleBlock]:
        if isinstance(item, StoredFile):
            return by_hash(collection.read(item), "target", partitions)
        return by_hash(_of_kind(captures(item), "page"), "key", partitions)

    def pair_by_url(received: ReducerInput) -> StoredFile:
        paired = _with_named_url(received.table(_CAPTURES))
        return out.write(REVISITS, partitions + received.partition, paired)

    shuffle = tasks.scatter(by_key, segments, sends=[_CAPTURES])
    shuffle = shuffle.exchange(partitions, by_digest, sends=[_CAPTURES])
    parts = shuffle.gather(partitions, pair_by_digest)
    files = [paired for paired, _ in parts]
    if waiting := [unpaired for _, unpaired in parts if unpaired.rows]:
        items: list[LiveSegment | StoredFile] = [*segments, *waiting]
        shuffle = tasks.scatter(by_url, items, sends=[_CAPTURES])
        files += shuffle.gather(partitions, pair_by_url)
    return Made(files)


def _of_kind(captures: pa.Table, kind: str) -> pa.Table:
    return captures.filter(pc.field("kind") == kind)


def _in_input_order(captures: pa.Table) -> pa.Table:
    return captures.sort_by([("source", "ascending"), ("offset", "ascending")])


def _as_originals(captures: pa.Table) -> pa.Table:
    pages = _in_input_order(_of_kind(captures, "page"))
    return pages.rename_columns([f"original_{name}" for name in pages.column_names])


def _with_same_digest(captures: pa.Table) -> tuple[pa.Table, pa.Table]:
    """Revisits of another URL paired with their originals, and those left to match by URL."""
    originals, moved = _as_originals(captures), _of_kind(captures, "revisit")
    rows = pc.index_in(
        moved["payload_digest"], originals["original_payload_digest"], skip_nulls=True
    )
    paired = moved
    for name in ("original_identity", "original_offset"):
        paired = paired.append_column(name, originals[name].take(rows))
    unpaired = moved.filter(rows.is_null()).filter(pc.field("target") != pc.field("key"))
    return paired.filter(rows.is_valid()), unpaired


def _with_named_url(captures: pa.Table) -> pa.Table:
    revisits = _of_kind(captures, "revisit")
    revisits = revisits.append_column("number", pa.array(range(len(revisits)), pa.int64()))
    pairs = revisits.join(_as_originals(captures), "target", "original_key", "inner")
    # Digests of one length come from one algorithm, and these are known to differ.
    lengths = [pc.binary_length(pairs[n]) for n in ("payload_digest", "original_payload_digest")]
    is_later = pc.greater(pairs["original_fetched_at"], pairs["fetched_at"])
    pairs = pairs.filter(pc.invert(pc.or_kleene(pc.equal(*lengths), is_later)).fill_null(True))
    pairs = pairs.sort_by(
        [(f"original_{name}", "descending") for name in ("fetched_at", "source", "offset")]
    )
    return pairs.take(pc.index_in(pc.unique(pairs["number"]), pairs["number"]))


def read_revisits(settings: Settings, revisits: Sequence[Revisit]) -> Iterator[Sourced]:
    for split, numbered in itertools.groupby(enumerate(revisits), lambda each: each[1].original):
        group = list(numbered)
        wanted = [(revisit.original_offset, revisit.url) for _, revisit in group]
        pages = read_revisited(split, wanted, settings)
        for (number, revisit), page in zip(group, pages, strict=True):
            if page is not None and page.kind == "page":
                moved = dataclasses.replace(
                    page, offset=revisit.offset, fetched_at=revisit.fetched_at
                )
                yield number, revisit.source, moved
