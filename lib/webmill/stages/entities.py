"""The catalogue of mentions: each anchor text's targets, and how often the phrase is a link.

    anchors    fill a Bloom filter of at most 32 MB, and send (phrase, target, links) by hash
    segments   count the pages that have, and that link, each phrase that passes the filter
    ranges     join the two

The filter only spares the shuffle, so the counts are exact.
"""

from collections.abc import Iterator, Sequence
from unicodedata import unidata_version

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from webmill.mining.entities.catalogue import catalogue_arrays
from webmill.mining.entities.mentions import anchor_keys, page_keys, phrase_keys, read_prose
from webmill.mining.ngrams import Tally, added, tally
from webmill.mining.sentences import hash_parts
from webmill.pipeline.build import Build
from webmill.spark.shuffle import ReducerInput, ShuffleBlock, by_partition
from webmill.spark.sizing import suited_to
from webmill.spark.sums import bounded_shares, tree_sum
from webmill.store.artifact import Made
from webmill.store.collection import Collection
from webmill.store.files import StoredFile
from webmill.store.output import Output
from webmill.store.segment import Segment
from webmill.store.tables.documents import OUTLINKS, TEXTS
from webmill.store.tables.entities import MENTIONS
from webmill.store.tables.links import ANCHORS

_VERSION = 1
_MOST_ANCHORS = 1 << 22  # Rows of `anchors`, each of which gets 8 bytes of the filter.
_COMMON = 1 << 16
_BYTES_PER_ANCHOR = 100
_BATCH_BYTES = 2 << 20
_ANCHORS_AT_ONCE = 1 << 18
_KEYS_AT_ONCE = 1 << 22
_SENSES = pa.schema({"anchor": pa.uint64(), "dst": pa.int64(), "links": pa.int64()})
_PAGES = pa.schema({"key": pa.uint64(), "pages": pa.int64()})


def run(build: Build) -> None:
    if build.settings.entities.enabled:
        needs = [*map(build.collection.artifact, ("documents", "links")), unidata_version]
        build.make("entities", _VERSION, needs, lambda out: _make(build, out))


def _make(build: Build, out: Output) -> Made:
    collection = build.collection
    files = [file for file in collection.files(ANCHORS) if file.rows]
    if not files:
        return Made([], {"mentions": 0, "min_links": 1})
    min_links, rows = _floor(build, files)
    tasks = suited_to(build.tasks, rows * _BYTES_PER_ANCHOR)

    def fill(mine: Sequence[StoredFile]) -> np.ndarray:
        bloom = np.zeros(rows + 1, np.uint64)
        for anchors in (each for file in mine for each in _anchors(collection, file, min_links)):
            anchor_keys(anchors["text"], bloom)
        return bloom

    shares = bounded_shares(tasks, files, lambda file: file.rows * _BYTES_PER_ANCHOR)
    filled = tree_sum(tasks, fill, shares, np.bitwise_or, np.empty(rows + 1, np.uint64))
    text_bytes = sum(segment.text_bytes for segment in collection.segments)
    tasks = suited_to(build.tasks, rows * _BYTES_PER_ANCHOR + text_bytes)
    bloom, parts = tasks.share(filled), tasks.partitions(rows * _BYTES_PER_ANCHOR + text_bytes / 8)

    def send(item: Segment | StoredFile) -> Iterator[ShuffleBlock]:
        if isinstance(item, Segment):
            keys, pages = _count(collection, item, bloom.value)
            yield from by_partition(pa.table([keys, pages], schema=_PAGES), hash_parts(keys, parts))
            return
        for anchors in _anchors(collection, item, min_links):
            keys = anchor_keys(anchors["text"])
            senses = pa.table([keys, anchors["dst"], anchors["count"]], schema=_SENSES)
            yield from by_partition(senses.filter(keys > 0), hash_parts(keys[keys > 0], parts))

    def write(received: ReducerInput) -> tuple[StoredFile, int]:
        columns = [*received.table(_SENSES).columns, *received.table(_PAGES).columns]
        arrays = catalogue_arrays(*(column.to_numpy() for column in columns))
        return out.write_arrays(MENTIONS, received.partition, arrays), len(arrays["hashes"])

    items: list[Segment | StoredFile] = [*collection.segments, *files]
    written = tasks.scatter(send, items, sends=[_SENSES, _PAGES]).gather(parts, write)
    stats = {"mentions": sum(count for _, count in written), "min_links": min_links}
    return Made([file for file, _ in written], stats)


def _floor(build: Build, files: Sequence[StoredFile]) -> tuple[int, int]:
    """The fewest links that a row of `anchors` may count so that all fit, and how many rows do."""
    collection, rows = build.collection, sum(file.rows for file in files)
    if rows <= _MOST_ANCHORS:
        return 1, rows

    def histogram(file: StoredFile) -> np.ndarray:
        counts = np.zeros(_COMMON + 1, np.int64)
        for piece in collection.pieces(file, ["count"]):
            links = piece["count"].to_numpy()
            counts += np.bincount(np.minimum(links, _COMMON), minlength=_COMMON + 1)
        return counts

    like = np.empty(_COMMON + 1, np.int64)
    counts = tree_sum(suited_to(build.tasks, rows), histogram, files, np.add, like)
    at_least = np.cumsum(counts[::-1])[::-1]
    floor = min(int(np.count_nonzero(at_least > _MOST_ANCHORS)), _COMMON)
    return floor, int(at_least[floor])


def _anchors(collection: Collection, file: StoredFile, min_links: int) -> Iterator[pa.RecordBatch]:
    for anchors in collection.pieces(file):
        common = anchors.filter(pc.greater_equal(anchors["count"], min_links))
        yield from common.to_batches(_ANCHORS_AT_ONCE)


def _count(collection: Collection, segment: Segment, bloom: np.ndarray) -> Tally:
    """How many of a segment's live pages have each key."""
    live = collection.doc_ids(segment) >= 0
    links, starts = _links_in_text(collection, segment)
    counted, waiting = tally(np.empty(0, np.uint64)), list[np.ndarray]()

    def merged() -> Tally:
        more = tally(np.concatenate([counted.keys[:0], *waiting]))
        return added(*map(np.concatenate, zip(counted, more, strict=True)))

    for batch in collection.scan(segment, TEXTS, ["row", "text"], _BATCH_BYTES):
        rows, texts = batch["row"].to_numpy(), batch["text"]
        if not live[rows].all():
            texts = pc.if_else(live[rows], texts, "")
        waiting.append(page_keys(read_prose(texts), bloom, links, starts[rows[0] :]).copy())
        if sum(map(len, waiting)) > _KEYS_AT_ONCE:
            counted, waiting = merged(), []
    return merged()


def _links_in_text(collection: Collection, segment: Segment) -> tuple[np.ndarray, np.ndarray]:
    """The keys of each row's links, less those known to be outside its text, and their starts."""
    keys, rows = [np.empty(0, np.uint64)], [np.empty(0, np.int32)]
    columns = ["row", "anchors", "link_offsets"]
    for batch in collection.scan(segment, OUTLINKS, columns, _BATCH_BYTES):
        inside = pc.greater_equal(batch["link_offsets"].flatten(), 0).fill_null(True)
        keys.append(phrase_keys(batch["anchors"].flatten().filter(inside)))
        pages = pc.list_parent_indices(batch["anchors"]).filter(inside)
        rows.append(batch["row"].take(pages).to_numpy())
    return np.concatenate(keys), np.concatenate(rows).searchsorted(np.arange(segment.rows + 1))
