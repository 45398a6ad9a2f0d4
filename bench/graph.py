"""The graph codec against Java WebGraph, on cnr-2000."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import webmill
from bench.harness import Bench, Figures, timed
from bench.webgraph_peer import VERSION, run_java
from webmill.graph.adjacency import BLOCK
from webmill.graph.bvgraph import Properties, read_lists, write_streams
from webmill.graph.codec import Codec
from webmill.graph.encoder import encode

_REPEATS = 5


def measure(bench: Bench) -> list[Figures]:
    source, work = bench.data / "cnr-2000" / "cnr-2000", bench.scratch("graph")
    with bench.spark() as session:
        webmill.build([f"{source}.graph"], work / "store", session, stages=["graph"])
    graph = webmill.open(work / "store").graph
    nodes = np.random.default_rng(0).permutation(graph.nodes)
    nodes.astype(">i4").tofile(work / "nodes")

    said = run_java(["time", source, work / "java", work / "nodes", _REPEATS])
    java_encoding, java_reading, checksum = map(float, said.partition("timed")[2].split())
    if graph.successors_of(nodes).targets.sum() != checksum:
        raise AssertionError("webmill and WebGraph read different arcs")
    encoding = timed(lambda: _encode_again(source, work / "ours"), _REPEATS)
    batches = np.array_split(nodes, len(nodes) // 1000)
    batched = timed(lambda: [graph.successors_of(batch) for batch in batches], _REPEATS)
    singly = timed(lambda: sum(len(graph.successors(node)) for node in nodes.tolist()), _REPEATS)

    sizes = [8 * (work / f"{name}.graph").stat().st_size / graph.arcs for name in ("ours", "java")]
    per_link = 1e9 / graph.arcs
    rows = [
        ("Bits per link", *sizes),
        ("Encoding, s", encoding, java_encoding),
        (
            "Random access, 1,000 nodes a call, ns per link",
            batched * per_link,
            java_reading * per_link,
        ),
        ("Random access, one node a call, ns per link", singly * per_link, java_reading * per_link),
    ]
    return [
        Figures(
            "Graph compression",
            f"The web graph cnr-2000 ({graph.arcs:,} arcs), compressed with a window of 7, "
            "reference chains of 3, a minimum interval of 4 and the zeta 3 code, against Java "
            f"WebGraph {VERSION}. Encoding reads the BVGraph and writes it again, on two threads. "
            "Random access reads every node once, in random order, on one thread: webmill from "
            "Python through `snapshot.graph`, and WebGraph in a Java loop. Times are the best of "
            f"{_REPEATS} runs in a running process, and neither uses Spark.",
            ["", "webmill", "WebGraph", "Ratio"],
            [(name, ours, theirs, ours / theirs) for name, ours, theirs in rows],
        )
    ]


def _encode_again(source: Path, target: Path) -> None:
    properties = Properties.parse(Path(f"{source}.properties").read_text(), str(source))
    with (
        open(f"{source}.graph", "rb") as file,
        open(f"{target}.graph", "wb") as graph,
        open(f"{target}.offsets", "wb") as offsets,
        ThreadPoolExecutor(2) as threads,
    ):
        blocks = enumerate(read_lists(file, properties, BLOCK, str(source)))
        parts = threads.map(lambda block: encode(block[1], block[0] * BLOCK, Codec()), blocks)
        write_streams(parts, graph, offsets)
