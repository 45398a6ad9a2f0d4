"""Join each page's links to the documents that they lead to.

Only distinct addresses are shuffled for lookup, so a page with many in-links does not skew a task:

    segments   ask about each distinct address of each batch of pages
    lookup     by hash of address: answer with the document there, or the reason why there is none
    segments   read their links again, and send links by range of src, anchor texts by range of dst
    ranges     sort and write them, through local files if the range has too many for memory
"""

import functools
import itertools
import operator
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import xxhash

from webmill.graph.adjacency import NodeRanges
from webmill.graph.outlinks import REASONS, Outlinks, Targets, is_web
from webmill.pipeline.build import Build
from webmill.spark.shuffle import ReducerInput, ShuffleBlock, by_partition
from webmill.spark.sizing import suited_to
from webmill.spark.sorting import joined, key_at, rows_through, sorted_pieces
from webmill.stages.links import host_graph, losses
from webmill.stages.links.directory import DIRECTORY, Directory, best_first
from webmill.stages.links.redirects import ALIASES, follow_redirects
from webmill.store.artifact import Made, renumbered
from webmill.store.collection import Collection
from webmill.store.files import CheckedFile, StoredFile
from webmill.store.output import Output
from webmill.store.segment import Segment
from webmill.store.tables.documents import DOCUMENTS, OUTLINKS, RECORDS, REJECTS
from webmill.store.tables.links import ANCHORS, BROKEN_LINKS, CANONICALS, LINKS

_QUESTIONS = pa.schema({"address": pa.string(), "segment": pa.int32(), "slot": pa.int64()})
_ANSWERS = pa.schema({"slot": pa.int64(), "doc_id": pa.int64(), "host": pa.string()})

_BATCH_BYTES = 2 << 20
"""Dictionary-encoded bytes. Decoded, the repeated addresses take some thirty times as much."""
_SCATTERED_BYTES = 16 << 20
"""Rows for every partition wait until there are so many, since each block has a fixed cost."""


def run(build: Build) -> None:
    build.make("links", 2, [build.collection.artifact("documents")], lambda out: _make(build, out))


def _make(build: Build, out: Output) -> Made:
    collection = build.collection
    segments, documents = collection.segments, collection.files(DOCUMENTS)
    written = sum(build.look_up(functools.partial(_link_count, collection), segments))
    nbytes = 64 * written + 200 * collection.size
    tasks = suited_to(build.tasks, nbytes) if build.tasks.dormant else build.tasks
    lookups = tasks.partitions(nbytes)
    input_names = sorted({split.input_name for split in build.splits})
    directory = Directory(collection, build.listed(input_names))
    join = _Join(collection, directory, out, lookups, NodeRanges.cut(collection.size, lookups))
    known = [*documents, *collection.files(REJECTS), *follow_redirects(build, directory, out)]
    items: list[Segment | StoredFile] = [*segments, *(file for file in known if file.rows)]
    resolved = [LINKS, BROKEN_LINKS, ANCHORS, CANONICALS, *host_graph.MESSAGES]
    parts = (
        tasks.scatter(join.ask, items, sends=[_QUESTIONS, DIRECTORY])
        .exchange(lookups, join.answer, sends=[_ANSWERS])
        .exchange(max(len(segments), 1), join.resolve, sends=resolved)
        .gather(join.ranges.count, join.write)
    )
    files = [file for part in parts for file in part.files]
    files += renumbered(file for part in parts for file in part.anchors)
    hosts = host_graph.make(build, out, [part.hosts for part in parts])
    links = sum(file.rows for file in files if file.table == LINKS.name)
    broken = losses.account(build, input_names, links, [n for part in parts for n in part.lost])
    return Made([*files, *hosts.files], {"links": links, "broken": broken, **hosts.stats})


def _link_count(collection: Collection, segment: Segment) -> int:
    """Read from Parquet's footer. The file's size is no guide, as repeated links compress well."""
    footer = CheckedFile(collection.root, segment.files[OUTLINKS.name]).metadata
    column = OUTLINKS.schema.get_field_index("links")
    return sum(footer.row_group(n).column(column).num_values for n in range(footer.num_row_groups))


class _Pages(NamedTuple):
    """The live pages of one batch."""

    rows: np.ndarray
    outlinks: Outlinks
    anchors: pa.ListArray | None
    slots: range
    """The numbers that identify the lookups of `outlinks.questions` within the segment."""


class _Part(NamedTuple):
    """What was written for one range of documents."""

    files: list[StoredFile]
    anchors: list[StoredFile]
    hosts: host_graph.Draft
    lost: list[losses.Losses]


@dataclass(frozen=True)
class _Join:
    collection: Collection
    directory: Directory
    out: Output
    lookups: int
    ranges: NodeRanges

    def ask(self, item: Segment | StoredFile) -> Iterator[ShuffleBlock]:
        if isinstance(item, Segment):
            for questions in joined(self._questions(item), _SCATTERED_BYTES):
                yield from self._to_lookups(questions)
        elif item.table == ALIASES.name:
            for aliases in self.collection.pieces(item):
                yield from self._to_lookups(aliases)
        else:
            yield from self._to_lookups(self.directory.entries(item))

    def answer(self, received: ReducerInput) -> Iterator[ShuffleBlock]:
        known = best_first(received.table(DIRECTORY))
        for questions in received.pieces(_QUESTIONS):
            places = pc.index_in(questions["address"], known["address"])
            answered = questions.filter(places.is_valid())
            answers = known.select(["doc_id", "host"]).take(places.drop_null())
            answers = answers.add_column(0, "slot", answered["slot"])
            yield from by_partition(answers, answered["segment"].to_numpy())

    def resolve(self, received: ReducerInput) -> Iterator[ShuffleBlock]:
        if not self.collection.segments:
            return
        segment = self.collection.segments[received.partition]
        answers = received.table(_ANSWERS).sort_by("slot")
        doc_ids, hosts = self.collection.doc_ids(segment), self._column(segment, "host")
        is_url = is_web(self._column(segment, "address")).fill_null(True)
        has_path = pc.and_not(hosts.is_valid(), is_url).to_numpy(zero_copy_only=False)

        named = _targets(answers, range(segment.rows)).doc_ids
        canonicals = pa.table({"doc_id": doc_ids, "target_id": named}).filter(named >= 0)
        yield from self._by_node(canonicals, "doc_id")
        home = segment.number % self.ranges.count
        yield home, host_graph.page_counts(hosts.filter(doc_ids >= 0))
        held: list[pa.Table] = []
        for rows, outlinks, anchors, slots in self._batches(segment, ["row", "links", "anchors"]):
            targets = outlinks.targets(_targets(answers, slots))
            links, texts = outlinks.between_documents(doc_ids[rows], anchors, targets)
            yield from self._by_node(links, "src")
            if sum(each.nbytes for each in held) > _SCATTERED_BYTES:
                yield from self._by_node(pa.concat_tables(held), "dst")
                held = []
            held.append(texts)
            broken = outlinks.broken(doc_ids[rows], has_path[rows], anchors, targets)
            yield from self._by_node(broken, "src")
            yield home, outlinks.between_hosts(hosts.take(rows), targets)
        if held:
            yield from self._by_node(pa.concat_tables(held), "dst")

    def write(self, received: ReducerInput) -> _Part:
        out, part, lost = self.out, received.partition, []

        def broken() -> Iterator[pa.Table]:
            for piece in sorted_pieces(received.pieces(BROKEN_LINKS), ["src"]):
                lost.append(losses.of(piece))
                yield piece

        files = [
            out.write_pieces(LINKS, part, sorted_pieces(received.pieces(LINKS), ["src"])),
            out.write_pieces(BROKEN_LINKS, part, broken()),
            out.write(CANONICALS, part, received.table(CANONICALS).sort_by("doc_id")),
        ]
        texts = sorted_pieces(received.pieces(ANCHORS), ["dst", "text"], ["count"])
        anchors = [
            out.write_pieces(ANCHORS, part, (piece for _, piece in own))
            for _, own in itertools.groupby(_in_files(texts), operator.itemgetter(0))
        ]
        return _Part(files, anchors, host_graph.draft(received, out), lost)

    def _batches(self, segment: Segment, columns: list[str]) -> Iterator[_Pages]:
        """The first `segment.rows` slots are for canonical URLs, so those of links come after."""
        doc_ids, slot = self.collection.doc_ids(segment), segment.rows
        for batch in self.collection.scan(segment, OUTLINKS, columns, _BATCH_BYTES):
            live = doc_ids[batch["row"].to_numpy()] >= 0
            batch = batch if live.all() else batch.filter(live)
            outlinks = Outlinks(batch["links"])
            slots = range(slot, slot + len(outlinks.questions))
            anchors = batch["anchors"] if "anchors" in columns else None
            yield _Pages(batch["row"].to_numpy(), outlinks, anchors, slots)
            slot = slots.stop

    def _column(self, segment: Segment, name: str) -> pa.Array:
        records = self.collection.read(segment.files[RECORDS.name], [name])
        return records[name][: segment.rows].combine_chunks()

    def _questions(self, segment: Segment) -> Iterator[pa.Table]:
        def asking(addresses: pa.Array, slots: np.ndarray) -> pa.Table:
            askers = np.full(len(slots), segment.number, np.int32)
            questions = pa.table([addresses, askers, slots], schema=_QUESTIONS)
            return questions.drop_null() if addresses.null_count else questions

        rows = np.flatnonzero(self.collection.doc_ids(segment) >= 0)
        yield asking(self._column(segment, "canonical_url").take(rows), rows)
        for pages in self._batches(segment, ["row", "links"]):
            yield asking(pages.outlinks.questions, np.arange(pages.slots.start, pages.slots.stop))

    def _to_lookups(self, table: pa.Table) -> Iterator[ShuffleBlock]:
        """By the hash of `address`, without first finding the distinct ones as `by_hash` does."""
        if self.lookups == 1:
            return by_partition(table, np.zeros(len(table), np.int64))
        addresses = table["address"].cast(pa.binary()).to_numpy()
        hashes = np.fromiter(map(xxhash.xxh3_64_intdigest, addresses), np.uint64, len(addresses))
        return by_partition(table, (hashes % np.uint64(self.lookups)).astype(np.int64))

    def _by_node(self, table: pa.Table, column: str) -> Iterator[ShuffleBlock]:
        return by_partition(table, table[column].to_numpy() // self.ranges.width)


def _in_files(anchors: Iterable[pa.Table]) -> Iterator[tuple[int, pa.Table]]:
    """Each piece starts a file, at its first new `dst`, so that a page's texts are in one file."""
    number, last = 0, None
    for piece in anchors:
        end = len(piece) if last is None else rows_through(piece, ["dst"], last)
        yield number, piece[:end]
        if end < len(piece):
            yield (number := number + 1), piece[end:]
        last = key_at(piece, ["dst"], -1) if len(piece) else last


def _targets(answers: pa.Table, slots: range) -> Targets:
    """Spread the sorted answers over a range of slots, of which some have none."""
    answered = answers["slot"].to_numpy()
    low, high = np.searchsorted(answered, [slots.start, slots.stop])
    places = np.full(len(slots), -1)
    places[answered[low:high] - slots.start] = np.arange(high - low)
    spread = answers.slice(low, high - low).take(pa.array(places, mask=places < 0))
    doc_ids = spread["doc_id"].fill_null(REASONS["missing"]).to_numpy()
    return Targets(doc_ids, spread["host"].combine_chunks())
