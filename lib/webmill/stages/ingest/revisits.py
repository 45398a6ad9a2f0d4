"""Revisit records whose original was captured under another URL.

Such a revisit is a page of its own, whose relative links lead elsewhere than its original's, so the
original is parsed again under the new URL. A revisit of the same URL needs no row: the documents
stage gives its date to the original.
"""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from webmill.settings.sections import Settings
from webmill.sources.reading import read_revisited
from webmill.sources.split import Split
from webmill.stages.build import Build
from webmill.stages.ingest.records import RECORD_BYTES, LiveSegment, live_segments
from webmill.stages.ingest.segments import Sourced
from webmill.stages.parcels import Inbox, Parcel, by_hash
from webmill.store.artifact import Made, fingerprint
from webmill.store.files import StoredFile
from webmill.store.output import Output
from webmill.store.tables.documents import RECORDS, REVISITS, SPLITS

_CAPTURE_COLUMNS = ["kind", "key", "url", "source", "offset", "fetched_at", "payload_digest"]
_CAPTURES = pa.schema([*map(RECORDS.schema.field, _CAPTURE_COLUMNS), ("identity", pa.string())])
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
            *(row[name] for name in ("source", "offset", "url", "fetched_at")),
            splits[row["original_identity"]],
            row["original_offset"],
        )
        for row in build.collection.table(REVISITS).sort_by(order).to_pylist()
    ]


def _match(build: Build, segments: list[LiveSegment], out: Output) -> Made:
    collection = build.collection
    partitions = build.tasks.partitions(RECORD_BYTES * sum(each.size for each in segments))
    splits = {each.fingerprint: each.file(SPLITS.name) for each in collection.artifacts}

    def by_digest(live: LiveSegment) -> Iterator[Parcel]:
        records = live.records(collection)
        wanted = pc.is_in(records["kind"], pa.array(["page", "revisit"]))
        records = records.filter(pc.and_(wanted, pc.is_valid(records["payload_digest"])))
        identities = collection.read(splits[live.segment.origin])["identity"].take(records["split"])
        captures = records.select(_CAPTURE_COLUMNS).append_column("identity", identities)
        return by_hash(captures, "payload_digest", partitions)

    def pair(inbox: Inbox) -> StoredFile:
        captures = inbox.table(_CAPTURES)
        pages = captures.filter(pc.equal(captures["kind"], "page"))
        revisits = captures.filter(pc.equal(captures["kind"], "revisit"))
        same_page = ["payload_digest", "key"]
        moved = revisits.join(pages.select(same_page), same_page, join_type="left anti")
        originals = (
            pages.sort_by([("source", "ascending"), ("offset", "ascending")])
            .group_by("payload_digest", use_threads=False)
            .aggregate([("identity", "first"), ("offset", "first")])
            .rename_columns(
                {"identity_first": "original_identity", "offset_first": "original_offset"}
            )
        )
        paired = moved.join(originals, "payload_digest", join_type="inner", use_threads=False)
        return out.write(REVISITS, inbox.partition, paired)

    return Made(build.tasks.scatter(by_digest, segments).gather(partitions, pair))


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
