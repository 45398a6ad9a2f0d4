"""The graph of hosts, crawled or only linked to.

The tasks that find links send PAIRS and page counts to any partition, where `draft` sums them and
writes them to scratch files under reversed host names. `make` then numbers the hosts.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from webmill.graph.hosts import reversed_hosts
from webmill.pipeline.build import Build
from webmill.spark.shuffle import ReducerInput, ShuffleBlock
from webmill.spark.sizing import suited_to
from webmill.spark.sorting import sorted_pieces
from webmill.stages.links.numbering import Numbering, sample
from webmill.store.artifact import Made
from webmill.store.files import StoredFile
from webmill.store.output import Output
from webmill.store.table import Table, column
from webmill.store.tables.links import HOST_LINKS, HOSTS

_PAGES = Table(
    "host_pages",
    "Scratch: some of the documents of each host.",
    column("name", pa.string(), "The host."),
    column("pages", pa.int64(), "How many."),
)

PAIRS = Table(
    "host_pairs",
    "Scratch: some of the links between each pair of hosts.",
    column("src", pa.string(), "The linking host."),
    column("dst", pa.string(), "The host that it links to."),
    column("links", pa.int64(), "How many."),
)

MESSAGES = (_PAGES, PAIRS)
"""What `draft` reads from its shuffle."""


class Draft(NamedTuple):
    pages: StoredFile
    pairs: StoredFile
    sample: list[str]


def page_counts(hosts: pa.Array) -> pa.Table:
    counts = pc.value_counts(hosts.drop_null())
    return pa.table(counts.flatten(), schema=_PAGES.schema)


def draft(received: ReducerInput, out: Output) -> Draft:
    pages, samples = received.table(_PAGES), []

    def reversed_pairs() -> Iterator[pa.Table]:
        for pairs in map(summed, received.pieces(PAIRS)):
            src, dst = _reversed(pairs["src"]), _reversed(pairs["dst"])
            samples.extend(sample(src) + sample(dst))
            yield pa.table([src, dst, pairs["links"]], schema=PAIRS.schema)

    pages = pages.set_column(0, "name", reversed_hosts(pages["name"]))
    return Draft(
        out.write(_PAGES, received.partition, pages),
        out.write_pieces(PAIRS, received.partition, reversed_pairs()),
        samples,
    )


def _reversed(hosts: pa.ChunkedArray) -> pa.Array:
    """Each distinct host is reversed once."""
    encoded = pc.dictionary_encode(hosts.combine_chunks())
    return reversed_hosts(encoded.dictionary).take(encoded.indices)


def make(build: Build, out: Output, drafts: Sequence[Draft]) -> Made:
    """The tables `hosts` and `host_links`."""
    collection = build.collection
    nbytes = 100 * sum(each.pages.rows + each.pairs.rows for each in drafts)
    tasks = suited_to(build.tasks, nbytes)
    samples = (name for each in drafts for name in each.sample)
    numbering = Numbering.balanced(_PAGES.schema, PAIRS.schema, samples, tasks.partitions(nbytes))

    def read(item: Draft) -> Iterator[ShuffleBlock]:
        return numbering.send(collection.pieces(item.pages), collection.pieces(item.pairs))

    def write(received: ReducerInput) -> list[StoredFile]:
        _, first, names, nodes, arcs = numbering.finish(received)
        pages = np.zeros(len(names), np.int64)
        for piece in nodes:
            np.add.at(pages, piece["id"].to_numpy() - first, piece["pages"].to_numpy())
        ids = np.arange(first, first + len(names))
        hosts = pa.table({"host_id": ids, "host": reversed_hosts(names), "pages": pages})
        return [
            out.write(HOSTS, received.partition, hosts),
            out.write_pieces(HOST_LINKS, received.partition, summed_in_order(arcs)),
        ]

    shuffle = numbering.start(tasks, read, drafts)
    hosts, links = zip(*shuffle.gather(numbering.partitions, write), strict=True)
    stats = {"hosts": sum(f.rows for f in hosts), "host_links": sum(f.rows for f in links)}
    return Made([*hosts, *links], stats)


def summed_in_order(pairs: Iterable[pa.Table]) -> Iterator[pa.Table]:
    return sorted_pieces(pairs, ["src", "dst"], ["links"])


def summed(pairs: pa.Table) -> pa.Table:
    sums = pairs.group_by(["src", "dst"], use_threads=False).aggregate([("links", "sum")])
    return sums.select(["src", "dst", "links_sum"]).rename_columns(PAIRS.schema.names)
