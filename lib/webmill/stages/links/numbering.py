"""Dense ids, in order of name, for the nodes of a graph whose arcs name their ends.

Each partition takes a range of names. Arcs go first to their dst's partition and then to their
src's, and the partitions tell each other how many names they hold: two shuffles, in one job. Only
the names are held whole, since one node may have any share of the arcs.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from webmill.spark.shuffle import ReducerInput, ShuffleBlock, by_partition
from webmill.spark.tasks import Shuffle, Tasks

Item = TypeVar("Item")

_SAMPLE = 256
_COUNTS = pa.schema({"partition": pa.int64(), "names": pa.int64()})


class Numbered(NamedTuple):
    """One partition's nodes and arcs, once they are numbered."""

    total: int
    first: int
    names: pa.Array
    """Sorted: the name of id `first + i` is `names[i]`."""
    nodes: Iterator[pa.Table]
    """In pieces, the rows that were sent for these nodes, with ids in place of names."""
    arcs: Iterator[pa.Table]
    """In pieces, the arcs that leave them, also with ids in place of names."""


def sample(names: pa.Array | pa.ChunkedArray) -> list[Any]:
    """A few evenly spaced names, from which bounds can be chosen."""
    return names.take(np.arange(0, len(names), len(names) // _SAMPLE + 1)).to_pylist()


@dataclass(frozen=True)
class Numbering:
    """Call `start` with a mapper that yields from `send`, and `finish` in the next reducer."""

    nodes: pa.Schema
    """`name`, and any other columns."""
    arcs: pa.Schema
    """`src` and `dst`, and any other columns."""
    bounds: Sequence[Any]

    @classmethod
    def balanced(
        cls, nodes: pa.Schema, arcs: pa.Schema, samples: Iterable[Any], partitions: int
    ) -> "Numbering":
        names = sorted(samples)
        cuts = range(1, partitions) if names else ()
        return cls(nodes, arcs, sorted({names[len(names) * cut // partitions] for cut in cuts}))

    @property
    def partitions(self) -> int:
        return len(self.bounds) + 1

    def start(
        self, tasks: Tasks, mapper: Callable[[Item], Iterable[ShuffleBlock]], items: Iterable[Item]
    ) -> Shuffle:
        """Both shuffles. Reduce the result into `self.partitions` partitions."""
        shuffle = tasks.scatter(mapper, items, sends=[self.nodes, self.arcs])
        ranked = [_COUNTS, self._sorted_names, self.nodes, self._placed_arcs]
        return shuffle.exchange(self.partitions, self._rank, sends=ranked)

    def send(self, nodes: Iterable[pa.Table], arcs: Iterable[pa.Table]) -> Iterator[ShuffleBlock]:
        """Every src of an arc must be among the nodes that some mapper sends."""
        for piece in nodes:
            yield from self._by_name(piece.select(self.nodes.names), "name")
        for piece in arcs:
            yield from self._by_name(piece.select(self.arcs.names), "dst")

    @property
    def _sorted_names(self) -> pa.Schema:
        return pa.schema({"sorted": self.nodes.field("name").type})

    @property
    def _placed_arcs(self) -> pa.Schema:
        """Arcs whose dst is replaced by its partition and its rank there, in one integer."""
        return self.arcs.set(1, pa.field("place", pa.int64()))

    def _rank(self, received: ReducerInput) -> Iterator[ShuffleBlock]:
        names = pa.array([], self.nodes.field("name").type)
        for message, column in (self.nodes, "name"), (self.arcs, "dst"):
            for piece in received.pieces(message):
                names = pc.unique(pa.chunked_array([names, *piece[column].chunks]))
        names = names.sort()
        count = pa.table([[received.partition], [len(names)]], schema=_COUNTS)
        yield from ((partition, count) for partition in range(self.partitions))
        yield received.partition, pa.table({"sorted": names})
        yield from ((received.partition, nodes) for nodes in received.pieces(self.nodes))
        for arcs in received.pieces(self.arcs):
            places = _places(arcs["dst"], names) * self.partitions + received.partition
            yield from self._by_name(arcs.set_column(1, "place", pa.array(places)), "src")

    def finish(self, received: ReducerInput) -> Numbered:
        firsts = np.cumsum([0, *received.table(_COUNTS).sort_by("partition")["names"].to_pylist()])
        first = int(firsts[received.partition])
        names = received.table(self._sorted_names)["sorted"].combine_chunks()

        def with_id(nodes: pa.Table) -> pa.Table:
            return nodes.set_column(0, "id", pa.array(first + _places(nodes["name"], names)))

        def with_ids(arcs: pa.Table) -> pa.Table:
            places, partitions = np.divmod(arcs["place"].to_numpy(), self.partitions)
            arcs = arcs.set_column(0, "src", pa.array(first + _places(arcs["src"], names)))
            return arcs.set_column(1, "dst", pa.array(firsts[partitions] + places))

        nodes, arcs = received.pieces(self.nodes), received.pieces(self._placed_arcs)
        return Numbered(int(firsts[-1]), first, names, map(with_id, nodes), map(with_ids, arcs))

    def _by_name(self, table: pa.Table, column: str) -> Iterator[ShuffleBlock]:
        if not self.bounds:
            return by_partition(table, np.zeros(len(table), np.int64))
        encoded = pc.dictionary_encode(table[column].combine_chunks())
        names = encoded.dictionary.to_numpy(zero_copy_only=False)
        partitions = np.searchsorted(np.array(self.bounds, names.dtype), names, side="right")
        return by_partition(table, partitions[encoded.indices.to_numpy()])


def _places(values: pa.ChunkedArray, names: pa.Array) -> np.ndarray:
    return pc.index_in(values, names).to_numpy().astype(np.int64)
