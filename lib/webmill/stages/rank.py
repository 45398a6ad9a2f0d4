"""Centralities and components of the graphs of pages, of hosts and of registered domains."""

import contextlib
import functools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from webmill.errors import UserError
from webmill.files import is_remote
from webmill.graph.bowtie import PARTS
from webmill.graph.centralities import Solution, Solver, solve
from webmill.graph.mapped import mapped_zeros
from webmill.graph.matrix import MAX_NODES
from webmill.graph.memory_solver import MemorySolver, memory_needed, memory_without_files
from webmill.graph.power_law import fit_power_law
from webmill.graph.rounds import Block, Recurrence
from webmill.pipeline.build import Build
from webmill.spark.graph.choice import choose_engine
from webmill.spark.graph.edges import edge_batches
from webmill.stages.links import domain_graph
from webmill.store.artifact import Made
from webmill.store.files import StoredFile
from webmill.store.output import Output
from webmill.store.table import Table
from webmill.store.tables.domains import DOMAIN_DEGREES, DOMAIN_LINKS, DOMAIN_RANKS
from webmill.store.tables.links import HOST_LINKS, HOSTS, LINKS
from webmill.store.tables.ranks import DEGREES, HOST_DEGREES, HOST_RANKS, MEASURES, RANKS

_VERSION = 1
_BETWEENNESS_BYTES_PER_ARC = 4
_BETWEENNESS_BYTES_PER_NODE = 64


class _Graph(NamedTuple):
    noun: str
    nodes: int
    files: Sequence[StoredFile]
    seeds: np.ndarray
    ranks: Table
    degrees: Table
    sources: Sequence[str] = ("links",)
    """The kinds of artifact that the graph is read from."""
    local_if_it_fits: bool = False
    """Whatever graph.engine says: a handful of nodes would cost minutes of Spark jobs."""

    @property
    def arcs(self) -> int:
        return sum(file.rows for file in self.files)


class _Part(NamedTuple):
    """A written block, and its share of the statistics."""

    file: StoredFile
    measures: list[str]
    degrees: pa.Table
    bowtie: np.ndarray
    strong_components: int
    weak_components: int


def run(build: Build) -> None:
    collection = build.collection
    pages = _seed_pages(build)
    _make(build, _Graph("page", collection.size, collection.files(LINKS), pages, RANKS, DEGREES))
    hosts = sum(file.rows for file in collection.files(HOSTS))
    host_links, seeds = collection.files(HOST_LINKS), _seed_hosts(build, pages)
    _make(build, _Graph("host", hosts, host_links, seeds, HOST_RANKS, HOST_DEGREES))
    domains = domain_graph.make(build)
    graph = _Graph(
        "domain",
        domains.stats["domains"],
        domains.files_of(DOMAIN_LINKS.name),
        domain_graph.domains_of(build.collection, seeds),
        DOMAIN_RANKS,
        DOMAIN_DEGREES,
        sources=("links", "domains"),
        local_if_it_fits=True,
    )
    _make(build, graph)


def _seed_pages(build: Build) -> np.ndarray:
    collection = build.collection
    found = {key: collection.find(key) for key in build.settings.rank.seeds}
    missing = [key for key, doc_id in found.items() if doc_id is None]
    if missing and len(missing) == len(found):
        raise UserError(
            f"no page of rank.seeds is in the collection (the first is {missing[0]}).\n"
            "Give keys as the table documents has them."
        )
    if missing:  # A page may go from one night to the next, and that must not stop the build.
        build.warn(f"rank.seeds: {len(missing)} not in the collection, such as {missing[0]}.")
    return np.unique([doc_id for doc_id in found.values() if doc_id is not None])


def _seed_hosts(build: Build, pages: np.ndarray) -> np.ndarray:
    collection = build.collection
    names = [row["host"] for row in collection.rows(pages.tolist(), ["host"]) if row["host"]]
    if not names:
        return np.empty(0, np.int64)
    return collection.table(HOSTS, ["host_id"], pc.field("host").isin(names))[0].to_numpy()


def _make(build: Build, graph: _Graph) -> None:
    settings = build.settings
    needed = memory_needed(graph.nodes, settings.rank)
    engine = choose_engine(settings.graph, needed)
    if graph.local_if_it_fits and needed <= settings.graph.local_memory_mb << 20:
        engine = "local"
    _check_size(build, graph, engine)

    def make(out: Output) -> Made:
        if not graph.nodes:
            tables = (graph.ranks, graph.degrees)
            return Made([out.write(each, 0, each.schema.empty_table()) for each in tables])
        with _solver(build, graph, engine, out) as solver:
            solution = solve(solver, settings.rank, graph.seeds)
            ranks = graph.ranks
            parts = solver.map_blocks(lambda n, block: _write(solution, block, ranks, n, out))
        iterations = solution.statistics()
        _warn_unconverged(build, graph.noun, iterations)
        degrees = _distributions(parts)
        files = [*(part.file for part in parts), out.write(graph.degrees, 0, degrees)]
        return Made(files, {"engine": engine, "iterations": iterations, **_shape(parts, degrees)})

    needs = [*map(build.collection.artifact, graph.sources), settings.rank, engine, graph.seeds]
    build.make(graph.ranks.name, _VERSION, needs, make)


def _check_size(build: Build, graph: _Graph, engine: str) -> None:
    if engine == "local" and graph.nodes > MAX_NODES:
        raise UserError(
            f"the {graph.noun} graph has {graph.nodes:,} nodes, too many for the local engine.\n"
            "Build with --set graph.engine=graphframes."
        )
    needed = graph.arcs * _BETWEENNESS_BYTES_PER_ARC + graph.nodes * _BETWEENNESS_BYTES_PER_NODE
    too_large = needed > build.settings.graph.local_memory_mb << 20
    if too_large and engine == "graphframes" and "betweenness" in build.settings.rank.extra:
        raise UserError(
            f"betweenness holds the {graph.noun} graph in each task: {(needed >> 20) + 1} MB.\n"
            "Raise graph.local_memory_mb to that, or take betweenness out of rank.extra."
        )


@contextlib.contextmanager
def _solver(build: Build, graph: _Graph, engine: str, out: Output) -> Iterator[Solver]:
    settings = build.settings

    def watch(running: Sequence[Recurrence]) -> None:
        rounds = (
            f"{each.name} round {each.iterations}, residual {each.residual:.1e}"
            for each in running
            if each.iterations and each.residual < np.inf
        )
        build.work.show(f"{graph.noun}s: {'; '.join(rounds) or 'starting'}")

    if engine == "local":
        batches = functools.partial(edge_batches, out.root, graph.files)
        needed = memory_without_files(graph.nodes, graph.arcs, settings.rank)
        # The temporary folder is often in memory, so the store's disk comes first.
        mapped = functools.partial(mapped_zeros, None if is_remote(out.root) else out.root)
        fits = needed <= settings.graph.local_memory_mb << 20
        yield MemorySolver(graph.nodes, batches, np.zeros if fits else mapped, watch)
        return
    from webmill.spark.graph.frame_solver import frame_solver

    registers = settings.rank.registers
    with frame_solver(build.tasks, graph.files, graph.nodes, registers, out, watch) as solver:
        yield solver


def _write(solution: Solution, block: Block, table: Table, part: int, out: Output) -> _Part:
    found = solution.columns(block)
    columns = {field.name: pa.nulls(block.size, field.type) for field in table.schema} | found
    columns[table.schema.names[0]] = block.nodes
    columns["bowtie"] = pa.array(PARTS).take(found["bowtie"])
    degrees = []
    for direction in ("in", "out"):
        values, counts = np.unique(found[f"{direction}degree"], return_counts=True)
        degrees.append(pa.table([[direction] * len(values), values, counts], schema=DEGREES.schema))
    return _Part(
        out.write(table, part, pa.table(columns)),
        [measure.name for measure in MEASURES if measure.name in found],
        pa.concat_tables(degrees),
        np.bincount(found["bowtie"], minlength=len(PARTS)),
        int((found["strong_component"] == block.nodes).sum()),
        int((found["weak_component"] == block.nodes).sum()),
    )


def _distributions(parts: list[_Part]) -> pa.Table:
    groups = pa.concat_tables(part.degrees for part in parts).group_by(["direction", "degree"])
    summed = groups.aggregate([("count", "sum")]).rename_columns({"count_sum": "count"})
    return summed.sort_by([("direction", "ascending"), ("degree", "ascending")])


def _shape(parts: list[_Part], degrees: pa.Table) -> dict[str, Any]:
    laws = {}
    for direction in ("in", "out"):
        rows = degrees.filter(pc.field("direction") == direction)
        fit = fit_power_law(rows["degree"].to_numpy(), rows["count"].to_numpy())
        laws[f"{direction}degree"] = fit._asdict() if fit else None
    return {
        "measures": parts[0].measures,
        "strong_components": sum(part.strong_components for part in parts),
        "weak_components": sum(part.weak_components for part in parts),
        "bowtie": dict(zip(PARTS, np.sum([part.bowtie for part in parts], axis=0), strict=True)),
        "power_laws": laws,
    }


def _warn_unconverged(build: Build, noun: str, iterations: dict[str, dict[str, Any]]) -> None:
    for name, facts in iterations.items():
        if not facts["converged"]:
            remedy = "Raise rank.max_iterations"
            remedy += ", or lower rank.katz_alpha." if name == "katz" else "."
            build.warn(
                f"{name} did not converge on the {noun} graph in {facts['iterations']} iterations: "
                f"its residual is {facts['residual']:.2g}. {remedy}"
            )
