"""Cutting a graph into blocks of consecutive nodes.

A block holds the arcs that start in it, and of those that arrive only which nodes and blocks they
join, so a page with very many in-links does not skew it. Its own nodes are numbered from 0.

    successors, predecessors   the lists of the arcs inside the block, each with its `_starts`
    leaving_src, leaving_dst   the arcs to other blocks, sorted by that block and then by source
    entered, entered_from      each distinct pair of a node and another block that links to it
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from webmill.graph.matrix import has_loop, matrix_of, transposed
from webmill.graph.rounds import Block
from webmill.spark.graph.blocks import MATRICES, StoredBlock, by_block
from webmill.spark.graph.edges import EDGES, edge_batches
from webmill.spark.shuffle import ReducerInput, ShuffleBlock
from webmill.spark.tasks import Tasks
from webmill.store.files import StoredFile
from webmill.store.output import Output

_ARRIVING = pa.schema({"node": pa.int64(), "block": pa.int64(), "arcs": pa.int64()})


def cut_blocks(
    tasks: Tasks, files: Sequence[StoredFile], nodes: int, block_size: int, out: Output
) -> tuple[list[StoredBlock], int]:
    """The blocks, and the first node with the greatest product of degrees."""
    count = -(-nodes // block_size)

    def send_arcs(file: StoredFile) -> Iterator[ShuffleBlock]:
        for src, dst in edge_batches(out.root, [file]):
            yield from by_block(pa.table([src, dst], schema=EDGES.schema), "src", block_size)
            source = src // block_size
            crossing = source != dst // block_size
            pairs, arcs = np.unique((dst * count + source)[crossing], return_counts=True)
            arriving = pa.table([*np.divmod(pairs, count), arcs], schema=_ARRIVING)
            yield from by_block(arriving, "node", block_size)

    def assemble(received: ReducerInput) -> tuple[StoredBlock, int, int]:
        return _assembled(received, nodes, block_size, out)

    made = tasks.scatter(send_arcs, files, sends=[EDGES, _ARRIVING]).gather(count, assemble)
    return [stored for stored, _, _ in made], max(made, key=lambda each: each[1])[2]


def _assembled(
    received: ReducerInput, nodes: int, block_size: int, out: Output
) -> tuple[StoredBlock, int, int]:
    number, first = received.partition, received.partition * block_size
    size = min(block_size, nodes - first)
    src, dst = (end.to_numpy() for end in received.table(EDGES))
    src, inner = src - first, dst // block_size == number
    successors = matrix_of(size, src[inner], dst[inner] - first)
    matrices = successors, transposed(successors)
    src, dst = src[~inner], dst[~inner]
    order = np.argsort(dst // block_size * size + src, kind="stable")
    entered, sources, arriving = (each.to_numpy() for each in received.table(_ARRIVING))
    pairs = np.unique(sources * size + (entered - first))
    arrays = {
        "leaving_src": src[order].astype(np.uint32),
        "leaving_dst": dst[order],
        "entered": (pairs % size).astype(np.uint32),
        "entered_from": (pairs // size).astype(np.uint32),
    }
    for name, matrix in zip(MATRICES, matrices, strict=True):
        arrays |= {f"{name}_starts": matrix.starts, name: matrix.neighbours}
    leaving = np.bincount(src, minlength=size)
    arriving = np.bincount(entered - first, arriving, size).astype(np.int64)

    def describe(block: Block) -> np.ndarray:
        block["outdegree"] = matrices[0].degrees + leaving
        block["indegree"] = matrices[1].degrees + arriving
        block["loop"] = has_loop(successors)
        block["leaves"], block["enters"] = leaving > 0, arriving > 0
        return block["indegree"] * block["outdegree"]

    arcs = out.write_arrays("arcs", number, arrays)
    stored, products = StoredBlock(out, number, block_size, arcs, len(src), {}).updated(describe)
    return stored, int(products.max()), first + int(products.argmax())
