"""The blocks of a graph's nodes, kept as scratch files in the store between rounds.

A round reads files and writes new ones, so it has no lineage to grow and nothing that an executor
can take with it, and a task that runs twice does no harm.
"""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from webmill.graph.matrix import Matrix, matrix_of
from webmill.graph.rounds import Block
from webmill.stages.engines.edges import EDGES, read_edges
from webmill.stages.parcels import Inbox, Parcel, by_partition
from webmill.stages.tasks import Tasks
from webmill.store.arrays import Arrays
from webmill.store.files import CheckedFile, StoredFile
from webmill.store.output import Output

_DEGREES = {
    name: pa.schema([("node", pa.int64()), (name, pa.int64())])
    for name in ("outdegree", "indegree")
}


class _Place(NamedTuple):
    file: StoredFile
    shape: tuple[int, ...]


class _Columns(dict[str, np.ndarray]):
    """Reads a column when it is first used, so that a round stores again only those it used."""

    def __init__(self, root: str, places: dict[str, _Place]) -> None:
        super().__init__()
        self._places = places
        self._arrays = functools.cache(lambda file: Arrays(CheckedFile(root, file)))

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or name in self._places

    def __missing__(self, name: str) -> np.ndarray:
        file, shape = self._places[name]
        self[name] = self._arrays(file)[name].reshape(shape).copy()
        return self[name]


@dataclass(frozen=True)
class StoredBlock:
    out: Output
    number: int
    first: int
    size: int
    inner_arcs: StoredFile
    places: dict[str, _Place]

    @property
    def files(self) -> set[StoredFile]:
        return {self.inner_arcs, *(place.file for place in self.places.values())}

    def load(self) -> Block:
        return Block(self.first, _Columns(self.out.root, self.places), self._read_inner_arcs)

    def saved(self, block: Block) -> "StoredBlock":
        file = self.out.write_arrays("block", self.number, block.columns)
        places = {name: _Place(file, values.shape) for name, values in block.columns.items()}
        return replace(self, places=self.places | places)

    def _read_inner_arcs(self) -> tuple[Matrix, Matrix]:
        arrays = Arrays(CheckedFile(self.out.root, self.inner_arcs))
        src, dst = arrays["src"], arrays["dst"]
        return matrix_of(self.size, src, dst), matrix_of(self.size, dst, src)


def by_block(table: pa.Table, column: str, block_size: int) -> Iterator[Parcel]:
    return by_partition(table, table[column].to_numpy() // block_size)


def cut_blocks(
    tasks: Tasks, files: Sequence[StoredFile], nodes: int, block_size: int, out: Output
) -> tuple[list[StoredBlock], int]:
    """Blocks with their degrees and inner arcs, and the first node of greatest degree product."""

    def deal(file: StoredFile) -> Iterator[Parcel]:
        src, dst = read_edges(out.root, [file])
        inner = src // block_size == dst // block_size
        yield from by_block(
            pa.table([src[inner], dst[inner]], schema=EDGES.schema), "src", block_size
        )
        for schema, ends in zip(_DEGREES.values(), (src, dst), strict=True):
            counted = pa.table(list(np.unique(ends, return_counts=True)), schema=schema)
            yield from by_block(counted, "node", block_size)

    def assemble(inbox: Inbox) -> tuple[StoredBlock, int, int]:
        first = inbox.partition * block_size
        size = min(block_size, nodes - first)
        src, dst = ((end.to_numpy() - first).astype(np.uint32) for end in inbox.table(EDGES))
        inner_arcs = out.write_arrays("inner_arcs", inbox.partition, {"src": src, "dst": dst})
        stored = StoredBlock(out, inbox.partition, first, size, inner_arcs, {})
        block = stored.load()
        block["loop"] = np.zeros(size, np.bool_)
        block["loop"][src[src == dst]] = True
        for name, schema in _DEGREES.items():
            members, counts = (each.to_numpy() for each in inbox.table(schema))
            block[name] = np.bincount(members - first, counts, size).astype(np.int64)
        products = block["indegree"] * block["outdegree"]
        return stored.saved(block), int(products.max()), first + int(products.argmax())

    made = tasks.scatter(deal, files).gather(-(-nodes // block_size), assemble)
    return [stored for stored, _, _ in made], max(made, key=lambda each: each[1])[2]
