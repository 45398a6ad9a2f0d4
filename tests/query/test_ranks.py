import json

import igraph
import numpy as np
import pytest

from support.stores import store_of
from webmill.cli.main import main
from webmill.errors import UserError
from webmill.graph.adjacency import Adjacency
from webmill.graph.base_set import base_set
from webmill.graph.push import local_push

NODES = 60
ARCS = sorted(
    {(src, dst) for src, dst in np.random.default_rng(0).integers(56, size=(130, 2)).tolist()}
    - {(node, node) for node in range(NODES)}
    | {(58, 56), (58, 57)}
)
ABOUT_TEA = [3, 17, 30, 44]


def url(node):
    return f"https://site{node // 20}.example/{node:02}"


@pytest.fixture(scope="module")
def snapshot(tmp_path_factory):
    records = [
        {
            "url": url(node),
            "title": f"Page \x1b[31m{node}",
            "text": f"{'tea' if node in ABOUT_TEA else 'coffee'} number{node}",
            "links": [url(dst) for src, dst in ARCS if src == node] + ["https://popular.example/"],
        }
        for node in range(NODES)
    ]
    stages = ["graph", "rank", "anchors", "spelling"]
    return store_of(records, tmp_path_factory.mktemp("ranks") / "store", stages=stages)


@pytest.mark.parametrize("by", ["pagerank", "indegree", "harmonic"])
@pytest.mark.parametrize("k", [0, 7, 100])
def test_top_is_by_score_and_then_by_id(snapshot, by, k):
    scores = snapshot.table("ranks")[by].to_pylist()
    order = sorted(range(NODES), key=lambda node: (-round(scores[node], 9), node))[:k]
    top = snapshot.ranks.top(by, k)
    assert [(page.key, page.score) for page in top] == [(url(n), scores[n]) for n in order]


def test_the_top_host_need_not_be_crawled(snapshot):
    (best,) = snapshot.ranks.top_hosts("indegree", 1)
    assert (best.host, best.pages, best.score) == ("popular.example", 0, 3)


def test_a_pages_row(snapshot):
    row = snapshot.ranks.of(58)
    assert (row["outdegree"], row["bowtie"], row["weak_component"]) == (2, "disconnected", 56)
    assert row["pagerank"] == snapshot.ranks.column("pagerank")[58] and "katz" not in row


@pytest.mark.parametrize(
    "ask, message",
    [
        (lambda ranks: ranks.top("pagernk"), "Did you mean pagerank"),
        (lambda ranks: ranks.top("katz"), "rank.extra=katz"),
        (lambda ranks: ranks.column("personal_pagerank"), "rank.seeds"),
        (lambda ranks: ranks.top(k=-1), "k is -1"),
        (lambda ranks: ranks.of(NODES), "no document 60"),
        (lambda ranks: ranks.related(url(1), direction="up"), "no direction up"),
    ],
)
def test_mistakes(snapshot, ask, message):
    with pytest.raises(UserError, match=message):
        ask(snapshot.ranks)


@pytest.mark.parametrize("direction", ["out", "in", "both"])
def test_related_is_personalised_pagerank(snapshot, direction):
    back = [(dst, src) for src, dst in ARCS]
    graph = igraph.Graph(NODES, {"out": ARCS, "in": back, "both": ARCS + back}[direction], True)
    for seed in (3, 17, 58, 59):
        exact = np.array(graph.personalized_pagerank(reset_vertices=[seed]))
        found = np.zeros(NODES)
        for page in snapshot.ranks.related(url(seed), NODES, direction):
            found[page.doc_id] = page.score
        exact[seed] = 0
        assert (found <= exact + 1e-12).all() and (exact - found).sum() < 1e-6 * 2 * len(ARCS)


def test_a_push_stays_near_its_seed():
    read = []

    def along_a_path(nodes):
        read.extend(nodes)
        return Adjacency(np.arange(len(nodes) + 1), nodes + 1)

    nodes, scores = local_push([along_a_path], np.ones(10**6, np.int8), 5, 0.5, 1e-3)
    assert len(read) == 10 and scores == pytest.approx(0.5 ** (nodes - 4.0))


def test_authorities_are_hits_on_the_base_set_with_host_links_damped(snapshot):
    base = sorted({end for arc in ARCS if set(arc) & set(ABOUT_TEA) for end in arc} | {*ABOUT_TEA})
    matrix = np.zeros((NODES, NODES))
    for src, dst in ARCS:
        if src in base and dst in base:
            matrix[src, dst] = 0.1 if src // 20 == dst // 20 else 1
    hubs, _, authorities = map(np.abs, np.linalg.svd(matrix))
    found = snapshot.ranks.authorities("tea", 3)
    assert (found.root_pages, found.base_pages, found.converged) == (4, len(base), True)
    for pages, exact in [(found.hubs, hubs[:, 0]), (found.authorities, authorities[0])]:
        exact = exact / exact.sum()
        best = sorted(exact[exact > 1e-7], reverse=True)[:3]
        assert [page.score for page in pages] == pytest.approx(best, abs=1e-6)
        assert [page.score for page in pages] == pytest.approx(
            [exact[p.doc_id] for p in pages], abs=1e-6
        )


def test_a_popular_root_page_brings_only_a_spread_of_its_predecessors():
    nothing, everyone = (
        Adjacency(np.array([0, 0]), np.arange(0)),
        Adjacency(np.array([0, 1000]), np.arange(1000)),
    )
    base = base_set(np.array([0]), lambda _: nothing, lambda _: everyone)
    assert base.tolist() == list(range(0, 1000, 20))


def test_commands(snapshot, capsys):
    def run(command, *arguments):
        with pytest.raises(SystemExit) as stopped:
            main([command, snapshot.path, *arguments])
        return stopped.value.code, *capsys.readouterr()

    best = snapshot.ranks.top("hub", 1)[0]
    status, out, _ = run("top", "--by", "hub", "-k", "1")
    assert status == 0 and best.key in out.splitlines()[1] and "\x1b" not in out
    assert json.loads(run("top", "--hosts", "--json")[1])[0]["host"] == "popular.example"
    assert [p["doc_id"] for p in json.loads(run("related", url(58), "--json")[1])] == [56, 57]
    assert "--direction both" in run("related", url(56))[2]
    assert "Hubs" in run("authorities", "tea")[1]
    assert "No hits" in run("authorities", "zzzzqqq")[2]
    assert "no links" in run("authorities", "number59")[2]
    assert run("top", "--by", "bowtie")[0] == 2
