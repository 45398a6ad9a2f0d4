"""The names of an edge list's numbered nodes, from files of an id and a name on each line.

Common Crawl writes host names backwards, as `org.example.www`. Such names are turned round, and
the graph is then its own host graph. Where two nodes have one name, all but the first get `#id`
after it, and a node with no name is `#id` alone.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from webmill.graph.edge_lists import Piece, arcs_of
from webmill.graph.hosts import reversed_hosts
from webmill.pipeline.build import Build
from webmill.spark.shuffle import ReducerInput, ShuffleBlock, by_hash
from webmill.spark.sizing import suited_to
from webmill.spark.sorting import sorted_pieces
from webmill.store.files import StoredFile
from webmill.store.output import Output
from webmill.store.table import Table, column
from webmill.store.tables.links import HOST_LINKS, HOSTS
from webmill.text.domains import has_public_suffix

_NAMED = Table(
    "named_nodes",
    "Scratch: the nodes that have names.",
    column("name", pa.int64(), "The node's number in the edge list."),
    column("key", pa.string(), "Its name, which no other has."),
)
_TRIED = 200


class Vertices(NamedTuple):
    files: list[StoredFile]
    are_hosts: bool

    def warn_of_unnamed(self, build: Build, nodes: int) -> None:
        unnamed = nodes - sum(file.rows for file in self.files)
        if self.files and unnamed > 0:
            build.warn(
                f"{unnamed:,} of {nodes:,} nodes are in no file of vertices, so their keys are "
                "their ids after #. Check that every part of the vertices is there."
            )


def gather(build: Build, pieces: Sequence[Piece], count: int, out: Output) -> Vertices:
    if not count:
        return Vertices([], False)
    are_hosts = _are_reversed_hosts(pieces)
    tasks = suited_to(build.tasks, 200 * count)
    partitions = tasks.partitions(200 * count)

    def read(piece: Piece) -> Iterator[ShuffleBlock]:
        for ids, names in (each.columns for each in arcs_of(piece)):
            named = [ids.cast(pa.int64()), reversed_hosts(names) if are_hosts else names]
            yield from by_hash(pa.table(named, schema=_NAMED.schema), "key", partitions)

    def write(received: ReducerInput) -> StoredFile:
        named = sorted_pieces(received.pieces(_NAMED), ["key", "name"], [])
        return out.write_pieces(_NAMED, received.partition, _told_apart(named))

    files = tasks.scatter(read, pieces, sends=[_NAMED]).gather(partitions, write)
    return Vertices(files, are_hosts)


def _told_apart(pieces: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """Nodes in order of key and number, each with a key of its own."""
    last = pa.nulls(1, pa.string())
    for named in pieces:
        keys = named["key"].combine_chunks()
        before = pa.concat_arrays([last, keys])
        numbered = pc.binary_join_element_wise(keys, named["name"].cast(pa.string()), "#")
        is_first = pc.not_equal(keys, before[: len(keys)]).fill_null(True)
        yield pa.table({"name": named["name"], "key": pc.if_else(is_first, keys, numbered)})
        last = before[len(keys) :]


def _are_reversed_hosts(pieces: Sequence[Piece]) -> bool:
    """Whether the first names are domain names backwards, and no more of them are forwards."""
    names = next(each for piece in pieces for each in arcs_of(piece))["dst"][:_TRIED]
    backwards, forwards = (
        sum(map(has_public_suffix, each.to_pylist())) for each in (reversed_hosts(names), names)
    )
    return backwards >= forwards and 2 * backwards > len(names)


def keys_of(doc_ids: np.ndarray, numbers: pa.Array, nodes: Iterable[pa.Table]) -> pa.Array:
    """`nodes` has the `id` and `key` of those that are named. Of two names the lower counts."""
    named = pa.concat_tables(each.drop_null() for each in nodes).sort_by("key")
    keys = named["key"].take(pc.index_in(doc_ids, named["id"])).combine_chunks()
    return pc.coalesce(keys, pc.binary_join_element_wise("#", numbers, ""))


def write_as_hosts(
    out: Output, part: int, nodes: pa.Table, arcs: Iterable[pa.Table]
) -> list[StoredFile]:
    hosts = [nodes["doc_id"], nodes["key"], np.ones(len(nodes), np.int64)]
    between = (each.filter(pc.field("src") != pc.field("dst")) for each in arcs)
    links = (each.append_column("links", [np.ones(len(each), np.int64)]) for each in between)
    return [
        out.write(HOSTS, part, pa.table(hosts, schema=HOSTS.schema)),
        out.write_pieces(HOST_LINKS, part, links),
    ]
