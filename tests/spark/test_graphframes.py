"""The graphframes engine, on graphs small enough for many rounds, cut into several blocks."""

from concurrent.futures import ThreadPoolExecutor

import igraph
import numpy as np
import pyarrow as pa
import pytest

from support.centralities import (
    BOW_TIE,
    assert_columns,
    ends,
    expected,
    local_solver,
    smallest_members,
)
from support.shuffles import shuffle_files
from webmill.errors import WebmillError
from webmill.graph.bowtie import PARTS
from webmill.graph.centralities import solve, solve_walks
from webmill.graph.hyperball import EXACT_NODES, HyperBall
from webmill.graph.spectral import Eigenvector
from webmill.graph.walks import Walk
from webmill.settings.loading import load_settings
from webmill.settings.rank import RankSettings
from webmill.spark.graph import frame_components
from webmill.spark.graph.components import connected_components
from webmill.spark.graph.edges import EDGES, LABELS
from webmill.spark.graph.frame_solver import frame_solver
from webmill.spark.graph.sessions import graph_session, surviving_lost_executors
from webmill.spark.tasks import Tasks
from webmill.store.files import read_table
from webmill.store.output import Output


class TwoPartitions(Tasks):
    def partitions(self, nbytes):
        return 2


def state_of(spark):
    context = spark.sparkContext
    return {
        "cached": sorted(context._jsc.getPersistentRDDs()),
        "settings": (spark.conf._jconf.getAll().toString(), sorted(context.getConf().getAll())),
        "properties": context._jsc.sc().getLocalProperties().toString(),
        "checkpoints": context.getCheckpointDir(),
        "workers": (context.pythonExec, dict(context.environment)),
        "active": context._jvm.SparkSession.getActiveSession().get().equals(spark._jsparkSession),
    }


@pytest.fixture
def tasks(spark):
    """Also checks that the caller's session is left as it was."""
    before = state_of(spark)
    yield TwoPartitions(lambda: spark)
    assert state_of(spark) == before


def test_what_the_owner_caches_meanwhile_stays_cached(spark):
    with graph_session(spark, 1) as session, ThreadPoolExecutor(1) as owner:
        theirs = owner.submit(lambda: spark.sparkContext.parallelize([1]).cache()).result()
        session.range(3).localCheckpoint()
        assert len(spark.sparkContext._jsc.getPersistentRDDs()) == 2
    assert list(spark.sparkContext._jsc.getPersistentRDDs()) == [theirs.id()]
    theirs.unpersist()


@pytest.fixture
def out(tmp_path):
    return Output(str(tmp_path), "artifact", "00")


def stored(out, src, dst, files=2):
    parts = [pa.table({"src": src[n::files], "dst": dst[n::files]}) for n in range(files)]
    return [out.write(EDGES, n, part) for n, part in enumerate([*parts, parts[0].slice(0, 0)])]


def gathered(solver, columns):
    blocks = solver.map_blocks(lambda _, block: columns(block))
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


def iterated(solver, recurrences):
    solver.iterate(recurrences)
    return gathered(solver, lambda b: {k: v for r in recurrences for k, v in r.results(b).items()})


def test_every_default_measure_and_betweenness(tasks, out):
    # A dense community across both blocks gives HITS a wide gap, and so few rounds.
    arcs = BOW_TIE + [(hub, page) for hub in range(19, 29) for page in range(29, 39)]
    numbers = np.random.default_rng(3).permutation(39).tolist()
    arcs = sorted((numbers[src], numbers[dst]) for src, dst in [*arcs, (7, 7)])
    with frame_solver(tasks, stored(out, *ends(arcs)), 39, 256, out) as solver:
        solution = solve(solver, RankSettings(extra=("betweenness",)), np.empty(0))
        columns = gathered(solver, solution.columns)
    columns["bowtie"] = np.array(PARTS)[columns["bowtie"]]
    betweenness = igraph.Graph(39, arcs, directed=True).betweenness()
    assert_columns(columns, expected(39, arcs) | {"betweenness": betweenness})
    assert set(columns["bowtie"]) == set(PARTS)


def test_a_hundred_rounds_leave_nothing_behind(spark, tasks, out, tmp_path):
    earlier = shuffle_files(spark)
    src, dst = ends([(0, 3), (3, 1), (1, 4), (4, 2), (2, 5), (0, 1)])

    def recurrences():
        return [Eigenvector(0.0, 100), Walk("personal", 6, 0.85, 1e-7, 100, seeds=np.array([1, 3]))]

    files, running = stored(out, src, dst), recurrences()
    with frame_solver(tasks, files, 6, 256, out) as solver:
        columns = iterated(solver, running)
        assert len(list(tmp_path.glob("artifact/block-*"))) <= 2 * 3
        assert len(shuffle_files(spark) - earlier) <= 2 * 3  # Not one for each round.
    assert running[0].iterations == 100
    assert_columns(columns, iterated(local_solver(6, np.array([src, dst])), recurrences()), 1e-12)
    assert len(list(tmp_path.glob("artifact/*"))) == len(files)


def test_hashed_counters_and_pagerank_equal_the_local_engines(tasks, out):
    nodes = EXACT_NODES + 500
    src, dst = ends(map(tuple, np.random.default_rng(0).integers(nodes, size=(3 * nodes, 2))))

    def measured(solver):
        pagerank = Walk("pagerank", nodes, 0.85, 1e-7, 1000)
        solve_walks(solver, [pagerank])
        assert pagerank.converged
        return iterated(solver, [pagerank, HyperBall(nodes, 64, 5)])

    with frame_solver(tasks, stored(out, src, dst), nodes, 64, out) as solver:
        columns = measured(solver)
    local = measured(local_solver(nodes, np.array([src, dst])))
    assert columns["harmonic"].tolist() == local["harmonic"].tolist()
    assert np.abs(columns["pagerank"] - local["pagerank"]).sum() < 1e-6


@pytest.mark.parametrize("engine", ["local", "graphframes"])
def test_components_of_long_paths_with_large_ids(tasks, out, engine):
    names = np.random.default_rng(0).permutation(200) << 33
    src = np.delete(np.arange(199), [50, 51, 120])
    src, dst = np.append(src, 51), np.append(src + 1, 51)
    settings = load_settings({"graph.engine": engine}).graph
    files = connected_components(tasks, settings, stored(out, names[src], names[dst]), out)
    found = pa.concat_tables(read_table(out.root, file) for file in files).sort_by("node")
    graph = igraph.Graph(200, np.column_stack([names[src], names[dst]]) >> 33)
    assert found["node"].to_pylist() == sorted(names)
    labels = smallest_members(graph.connected_components().membership) << 33
    assert found["label"].to_pylist() == labels.tolist()


def test_wrong_components_are_refused(tasks, out, monkeypatch):
    alone = out.write(LABELS, 0, pa.table({"node": [1, 2, 3], "label": [1, 1, 3]}))
    monkeypatch.setattr(frame_components, "_labelled", lambda *_: [alone])
    with pytest.raises(WebmillError, match="wrong components for 1 edges"):
        frame_components.weak_labels(tasks, stored(out, [1, 2], [2, 3]), out)


def test_an_algorithm_starts_again_when_its_checkpoint_is_lost(spark, tasks):
    attempts = []

    def run():
        state = spark.range(0, 5, 1, 1).localCheckpoint()
        if not attempts:
            state._jdf.logicalPlan().rdd().unpersist(True)
        attempts.append(state)
        return state.count()

    assert surviving_lost_executors(spark, run) == 5 and len(attempts) == 2
