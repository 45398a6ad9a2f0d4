"""The links artifact of an edge list: number its nodes, then sort its arcs.

If every node is an integer, ids follow numeric order, so that nodes 0 to n - 1 keep their numbers.
Otherwise they follow the names, with URLs last and by reversed host, and URLs give a host graph.
Integers are named by the files of vertices, if there are any.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from webmill.graph.adjacency import NodeRanges
from webmill.graph.edge_lists import Piece, arcs_of
from webmill.graph.hosts import hosts_of, reversed_hosts
from webmill.pipeline.build import Build
from webmill.sources.graphs import EdgeFiles
from webmill.spark.shuffle import ReducerInput, ShuffleBlock, by_partition
from webmill.spark.sizing import worth_starting
from webmill.spark.sorting import sorted_pieces
from webmill.stages.links import edge_survey, host_graph, vertices
from webmill.stages.links.numbering import Numbering
from webmill.store.artifact import Made
from webmill.store.collection import Collection
from webmill.store.files import StoredFile
from webmill.store.output import Output
from webmill.store.tables.links import HOST_LINKS, HOSTS, LINKS, NODES

_ARCS = pa.schema({"arc": pa.int64()})
_KEYS = pa.schema({"doc_id": pa.int64(), "key": pa.string()})
_SIZE = pa.schema({"nodes": pa.int64()})
_DECLARED_NODES = 1 << 22


def weight(nodes: int, arcs: int) -> int:
    """Roughly the bytes of memory that all tasks together need for a graph with no text."""
    return 200 * nodes + 32 * arcs


def without_anchors(src: np.ndarray, dst: np.ndarray) -> pa.Table:
    return pa.table([src, dst, pa.nulls(len(src), pa.string())], schema=LINKS.schema)


def make(build: Build, files: EdgeFiles, out: Output) -> Made:
    survey = edge_survey.survey(build, files, out)
    integers, declared = survey.integers, survey.declared_nodes
    named = vertices.gather(build, survey.vertices, survey.vertex_count, out)
    nbytes = weight(declared + survey.vertex_count, survey.arcs)
    nbytes += 0 if integers else 2 * survey.nbytes
    tasks = worth_starting(build.tasks, nbytes)
    partitions = tasks.partitions(nbytes)
    samples = _names(pa.chunked_array([survey.sample], pa.string()), integers)
    nodes = {"name": samples.type, "key": pa.string()}
    ends = {"src": samples.type, "dst": samples.type, "host": pa.string()}
    numbering = Numbering.balanced(
        pa.schema(nodes), pa.schema(ends), samples.to_pylist(), partitions
    )
    job = _Job(
        build.collection, numbering, integers, bool(named.files), named.are_hosts, partitions, out
    )
    firsts = range(1, declared + 1, _DECLARED_NODES)
    unlisted = [range(first, min(first + _DECLARED_NODES, declared + 1)) for first in firsts]
    items: list[Piece | StoredFile | range] = [*survey.edges, *named.files, *unlisted]
    sends = [_SIZE, _KEYS, _ARCS, *host_graph.MESSAGES]
    shuffle = numbering.start(tasks, job.read, items)
    shuffle = shuffle.exchange(numbering.partitions, job.distribute, sends=sends)
    parts = shuffle.gather(partitions, job.write)
    written = [*(file for own, _ in parts for file in own), *survey.rejects]
    if not named.are_hosts:
        written += host_graph.make(build, out, [draft for _, draft in parts]).files
    tables = (NODES, LINKS, HOSTS, HOST_LINKS)
    stats = {each.name: sum(f.rows for f in written if f.table == each.name) for each in tables}
    named.warn_of_unnamed(build, stats["nodes"])
    damaged = sum(file.rows for file in survey.rejects)
    return Made(written, {**stats, "damaged": damaged, "nodes_are_hosts": named.are_hosts})


def _names(keys: pa.ChunkedArray, integers: bool) -> pa.ChunkedArray:
    """Values that sort as the ids must: a number, or the reversed host, a NUL and the key."""
    if integers:
        return keys.cast(pa.int64())
    encoded = pc.dictionary_encode(keys.combine_chunks())
    hosts = reversed_hosts(hosts_of(encoded.dictionary).fill_null(""))
    names = pc.binary_join_element_wise(hosts, encoded.dictionary, "\0")
    return pa.chunked_array([names.take(encoded.indices)])


def _unnamed(names: pa.Array | pa.ChunkedArray) -> pa.Table:
    return pa.table({"name": names, "key": pa.nulls(len(names), pa.string())})


def _distinct(pieces: Iterable[pa.Table], first: int, total: int) -> Iterator[pa.Table]:
    """Each arc once, with its `host`. The sources are from `first`, of `total` nodes."""
    packed = (
        pa.table(
            {"arc": (a["src"].to_numpy() - first) * total + a["dst"].to_numpy(), "host": a["host"]}
        )
        for a in pieces
    )
    last = np.array([-1])
    for piece in sorted_pieces(packed, ["arc"]):
        arcs = np.concatenate([last, piece["arc"].to_numpy()])
        is_new, last = arcs[1:] != arcs[:-1], arcs[-1:]
        src, dst = np.divmod(arcs[1:][is_new], total)
        yield pa.table({"src": first + src, "dst": dst, "host": piece["host"].filter(is_new)})


@dataclass(frozen=True)
class _Job:
    collection: Collection
    numbering: Numbering
    integers: bool
    are_named: bool
    are_hosts: bool
    partitions: int
    out: Output

    def read(self, item: Piece | StoredFile | range) -> Iterator[ShuffleBlock]:
        if isinstance(item, StoredFile):
            yield from self.numbering.send(self.collection.pieces(item), [])
        elif isinstance(item, range):
            ids = pa.chunked_array([np.arange(item.start, item.stop)]).cast(pa.string())
            yield from self.numbering.send([_unnamed(_names(ids, self.integers))], [])
        else:
            for edges in arcs_of(item):
                src, dst = (_names(end, self.integers) for end in edges.columns)
                arcs = pa.table({"src": src, "dst": dst, "host": self._hosts(edges["dst"])})
                yield from self.numbering.send([_unnamed(pc.unique(src))], [arcs])

    def distribute(self, received: ReducerInput) -> Iterator[ShuffleBlock]:
        """Repartition from ranges of names to the equal ranges of ids that `links` is stored in."""
        total, first, names, nodes, arcs = self.numbering.finish(received)
        ranges = NodeRanges.cut(total, self.partitions)
        if received.partition == 0:
            size = pa.table([[total]], schema=_SIZE)
            yield from ((partition, size) for partition in range(self.partitions))

        doc_ids = np.arange(first, first + len(names))
        keys = names.cast(pa.string())
        if not self.integers:
            keys = pc.list_element(pc.split_pattern(keys, "\0", max_splits=1), 1)
        elif self.are_named:
            keys = vertices.keys_of(doc_ids, keys, nodes)
        yield from by_partition(pa.table([doc_ids, keys], schema=_KEYS), doc_ids // ranges.width)

        hosts = self._hosts(keys)
        if has_hosts := hosts.null_count < len(hosts):
            yield received.partition, host_graph.page_counts(hosts)
        for piece in _distinct(arcs, first, total) if has_hosts else arcs:
            src, dst = piece["src"].to_numpy(), piece["dst"].to_numpy()
            yield from by_partition(pa.table({"arc": ranges.pack(src, dst)}), src // ranges.width)
            if has_hosts:
                ends = [hosts.take(src - first), piece["host"], np.ones_like(src)]
                pairs = pa.table(ends, schema=host_graph.PAIRS.schema)
                yield received.partition, pairs.filter(pc.field("src") != pc.field("dst"))

    def write(self, received: ReducerInput) -> tuple[list[StoredFile], host_graph.Draft]:
        ranges = NodeRanges.cut(received.table(_SIZE)["nodes"][0].as_py(), self.partitions)
        part, files = received.partition, []
        if part < ranges.count:
            arcs = sorted_pieces(received.pieces(_ARCS), ["arc"], [])
            rows = (without_anchors(*ranges.unpack(part, each["arc"].to_numpy())) for each in arcs)
            links = self.out.write_pieces(LINKS, part, rows)
            nodes = received.table(_KEYS).sort_by("doc_id")
            files += [links, self.out.write(NODES, part, nodes)]
            if self.are_hosts:
                written = self.collection.pieces(links, ["src", "dst"])
                files += vertices.write_as_hosts(self.out, part, nodes, written)
        return files, host_graph.draft(received, self.out)

    def _hosts(self, keys: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
        return pa.nulls(len(keys), pa.string()) if self.integers else hosts_of(keys)
