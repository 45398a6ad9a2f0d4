"""The host graph folded by registered domain, as Common Crawl folds its own.

hosts      number the domains, and write each host's domain by range of host
arcs       go to the range of their dst and then of their src, which each put in the domain
domains    by range of src: sum and write them
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from webmill.graph.hosts import reversed_hosts
from webmill.pipeline.build import Build
from webmill.spark.shuffle import ReducerInput, ShuffleBlock, by_partition
from webmill.spark.sizing import suited_to
from webmill.spark.tasks import Tasks
from webmill.stages.links.host_graph import summed, summed_in_order
from webmill.stages.links.numbering import Numbering, sample
from webmill.store.artifact import Artifact, Made
from webmill.store.collection import Collection
from webmill.store.files import StoredFile
from webmill.store.output import Output
from webmill.store.tables.domains import DOMAIN_LINKS, DOMAINS, HOST_DOMAINS
from webmill.store.tables.links import HOST_LINKS, HOSTS
from webmill.text.domains import list_version, registered_domain

_HOSTS = pa.schema({"name": pa.string(), "host_id": pa.int64(), "pages": pa.int64()})
_NO_ARCS = pa.schema({"src": pa.string(), "dst": pa.string()})


def make(build: Build) -> Artifact:
    needs = [build.collection.artifact("links"), list_version()]
    return build.make("domains", 1, needs, lambda out: _make(build, out))


def domains_of(collection: Collection, host_ids: np.ndarray) -> np.ndarray:
    """The distinct domains of a few hosts."""
    if not len(host_ids):
        return host_ids
    found = collection.table(HOST_DOMAINS, ["domain_id"], pc.field("host_id").isin(host_ids))
    return np.unique(found["domain_id"].to_numpy())


def _make(build: Build, out: Output) -> Made:
    collection = build.collection
    hosts, arcs = collection.files(HOSTS), collection.files(HOST_LINKS)
    count = sum(file.rows for file in hosts)
    nbytes = 200 * count + 64 * sum(file.rows for file in arcs)
    tasks = suited_to(build.tasks, nbytes)
    partitions = tasks.partitions(nbytes)
    width = count // partitions + 1
    domains, mapping = _number(tasks, collection, partitions, width, out)
    total = sum(file.rows for file in domains)
    fold = _Fold(collection, build.listed(mapping), width, total // partitions + 1, out)
    links = (
        tasks.scatter(fold.read, arcs, sends=[HOST_LINKS])
        .exchange(partitions, fold.targets, sends=[HOST_LINKS])
        .exchange(partitions, fold.sources, sends=[DOMAIN_LINKS])
        .gather(partitions, fold.write)
    )
    stats = {"domains": total, "domain_links": sum(file.rows for file in links)}
    return Made([*domains, *mapping, *links], stats)


def _number(
    tasks: Tasks, collection: Collection, partitions: int, width: int, out: Output
) -> tuple[list[StoredFile], list[StoredFile]]:
    """The files of DOMAINS, and those of HOST_DOMAINS with `width` hosts each."""
    hosts = collection.files(HOSTS)
    samples = []
    if partitions > 1:
        samples = tasks.map(lambda file: sample(collection.read(file, ["host"])["host"]), hosts)
    names = _reversed_domains([host for each in samples for host in each]).to_pylist()
    numbering = Numbering.balanced(_HOSTS, _NO_ARCS, names, partitions)

    def read(file: StoredFile) -> Iterator[ShuffleBlock]:
        rows = collection.read(file)
        rows = rows.append_column("name", _reversed_domains(rows["host"].to_pylist()))
        return numbering.send([rows], [])

    def distribute(received: ReducerInput) -> Iterator[ShuffleBlock]:
        _, first, names, nodes, _ = numbering.finish(received)
        members, pages = np.zeros((2, len(names)), np.int64)
        for piece in nodes:
            places = piece["id"].to_numpy() - first
            members += np.bincount(places, minlength=len(names))
            np.add.at(pages, places, piece["pages"].to_numpy())
            mapping = pa.table([piece["host_id"], piece["id"]], schema=HOST_DOMAINS.schema)
            yield from by_partition(mapping, mapping["host_id"].to_numpy() // width)
        domains = [np.arange(first, first + len(names)), reversed_hosts(names), members, pages]
        yield received.partition, pa.table(domains, schema=DOMAINS.schema)

    def write(received: ReducerInput) -> tuple[StoredFile, StoredFile]:
        part, mapping = received.partition, received.table(HOST_DOMAINS).sort_by("host_id")
        return out.write(DOMAINS, part, received.table(DOMAINS)), out.write(
            HOST_DOMAINS, part, mapping
        )

    shuffle = numbering.start(tasks, read, hosts)
    shuffle = shuffle.exchange(numbering.partitions, distribute, sends=[DOMAINS, HOST_DOMAINS])
    domains, mapping = zip(*shuffle.gather(partitions, write), strict=True)
    return list(domains), list(mapping)


def _reversed_domains(hosts: Sequence[str]) -> pa.Array:
    return reversed_hosts(pa.array(map(registered_domain, hosts), pa.string()))


@dataclass(frozen=True)
class _Fold:
    collection: Collection
    mapping: Sequence[StoredFile]
    host_width: int
    domain_width: int
    out: Output

    def read(self, file: StoredFile) -> Iterator[ShuffleBlock]:
        for arcs in self.collection.pieces(file):
            yield from by_partition(arcs, arcs["dst"].to_numpy() // self.host_width)

    def targets(self, received: ReducerInput) -> Iterator[ShuffleBlock]:
        for arcs in self._with_domain(received, "dst"):
            yield from by_partition(arcs, arcs["src"].to_numpy() // self.host_width)

    def sources(self, received: ReducerInput) -> Iterator[ShuffleBlock]:
        for piece in self._with_domain(received, "src"):
            arcs = summed(piece.filter(pc.field("src") != pc.field("dst")))
            yield from by_partition(arcs, arcs["src"].to_numpy() // self.domain_width)

    def write(self, received: ReducerInput) -> StoredFile:
        arcs = summed_in_order(received.pieces(DOMAIN_LINKS))
        return self.out.write_pieces(DOMAIN_LINKS, received.partition, arcs)

    def _with_domain(self, received: ReducerInput, end: str) -> Iterator[pa.Table]:
        domains = self.collection.read(self.mapping[received.partition])["domain_id"]
        for arcs in received.pieces(HOST_LINKS):
            ends = domains.take(arcs[end].to_numpy() % self.host_width)
            yield arcs.set_column(arcs.column_names.index(end), end, ends)
