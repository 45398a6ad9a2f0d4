"""Compress the link graph and its transpose, a range of nodes per task."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from webmill.codes import elias_fano
from webmill.files import spill
from webmill.graph.adjacency import Adjacency, NodeRanges
from webmill.graph.codec import Codec
from webmill.graph.compressed import compress
from webmill.pipeline.build import Build
from webmill.spark.shuffle import ReducerInput, ShuffleBlock, by_partition
from webmill.spark.sizing import suited_to
from webmill.spark.sorting import sorted_pieces
from webmill.store.artifact import Made
from webmill.store.files import StoredFile
from webmill.store.output import Output
from webmill.store.tables.links import GRAPH, LINK_ROWS, LINKS, TRANSPOSE

_REVERSED = pa.schema({"arc": pa.int64()})
_Arcs = tuple[np.ndarray, np.ndarray]


def run(build: Build) -> None:
    codec = Codec.of(build.settings.graph)
    needs = [build.collection.artifact("links"), codec]
    build.make("graph", 1, needs, lambda out: _make(build, codec, out))


def _make(build: Build, codec: Codec, out: Output) -> Made:
    collection = build.collection
    links = collection.files(LINKS)
    ranges = NodeRanges.cut(collection.size, len(links))

    def arcs(file: StoredFile) -> Iterator[_Arcs]:
        for table in collection.pieces(file, ["src", "dst"]):
            yield table["src"].to_numpy(), table["dst"].to_numpy()

    def reverse(file: StoredFile) -> Iterator[ShuffleBlock]:
        for src, dst in arcs(file):
            yield from by_partition(pa.table({"arc": ranges.pack(dst, src)}), dst // ranges.width)

    def write(received: ReducerInput) -> tuple[list[StoredFile], list[int]]:
        part, nodes = received.partition, ranges[received.partition]
        packed = sorted_pieces(received.pieces(_REVERSED), ["arc"])
        graphs = {
            GRAPH: _lists(arcs(collection.files(LINKS)[part]), nodes),
            TRANSPOSE: _lists((ranges.unpack(part, p["arc"].to_numpy()) for p in packed), nodes),
        }
        files, bits = [], []
        for name, lists in graphs.items():
            arrays = compress(lists, nodes.start, codec)
            files.append(out.write_arrays(name, part, arrays))
            bits.append(int(arrays["blocks"][-1]))
        if collection.segments:
            starts = elias_fano.encode(graphs[GRAPH].starts)
            files.append(out.write_arrays(LINK_ROWS, part, {"starts": starts}))
        return files, bits

    count = sum(file.rows for file in links)
    tasks = suited_to(build.tasks, 100 * (count + collection.size))
    parts = tasks.scatter(reverse, links, sends=[_REVERSED]).gather(ranges.count, write)
    forward, backward = np.sum([bits for _, bits in parts], axis=0) / count if count else (0, 0)
    stats = {
        "nodes": collection.size,
        "arcs": count,
        "bits_per_link": float(forward),
        "transpose_bits_per_link": float(backward),
    }
    return Made([file for files, _ in parts for file in files], stats)


def _lists(pieces: Iterable[_Arcs], nodes: range) -> Adjacency:
    """From sorted arcs. If they do not fit in memory, the lists are mapped from a local file."""
    starts = np.zeros(len(nodes) + 1, np.int64)

    def counted(arcs: _Arcs) -> np.ndarray:
        starts[1:] += Adjacency.of_arcs(*arcs, nodes).starts[1:]
        return arcs[1]

    return Adjacency(starts, spill.concatenated(map(counted, pieces)))
