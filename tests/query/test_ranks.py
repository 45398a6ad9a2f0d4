import igraph
import numpy as np
import pytest

from support.commands import webmill_command
from support.stores import store_of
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
STAGES = ["graph", "rank", "anchors", "spelling"]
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
    return store_of(records, tmp_path_factory.mktemp("ranks") / "store", stages=STAGES)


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


def test_lift_is_over_pagerank(snapshot):
    plain = snapshot.ranks.related(url(3), NODES)
    lifts = [page.score / snapshot.ranks.of(page.doc_id)["pagerank"] for page in plain]
    lifted = snapshot.ranks.related(url(3), 5, lift=True)
    assert [page.score for page in lifted] == pytest.approx(sorted(lifts, reverse=True)[:5])


def test_a_push_stays_near_its_seed():
    read = []

    def along_a_path(nodes):
        read.extend(nodes)
        return Adjacency(np.arange(len(nodes) + 1), nodes + 1)

    nodes, scores = local_push([along_a_path], np.ones(10**6, np.int8), 5, 0.5, 1e-3)
    assert len(read) == 10 and scores == pytest.approx(0.5 ** (nodes - 4.0))


def test_authorities_are_hits_on_the_base_set_with_host_links_damped(snapshot):
    base = sorted({end for arc in ARCS if set(arc) & set(ABOUT_TEA) for end in arc} | {*ABOUT_TEA})
    hits = snapshot.search("tea")
    relevance = {hit.doc_id: (hit.score / hits[0].score) ** 2 for hit in hits}
    matrix = np.zeros((NODES, NODES))
    for src, dst in ARCS:
        if src in base and dst in base:
            matrix[src, dst] = relevance.get(src, 0.05)
            if src // 20 == dst // 20:
                degrees = sum(a == src for a, _ in ARCS) * sum(b == dst for _, b in ARCS)
                matrix[src, dst] *= relevance.get(dst, 0.05) / 2 / degrees**0.25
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


def test_one_stray_hit_does_not_hand_the_answer_to_its_sites_menu(tmp_path):
    def page(address, text, links):
        return {"url": f"https://{address}", "text": text, "links": [f"https://{a}" for a in links]}

    menu, guides = (
        [f"manual.example/{n}" for n in range(40)],
        [f"tea.example/{n}" for n in range(4)],
    )
    records = [
        page(address, "kernel " * 50 + "tea" * (address == menu[0]), menu) for address in menu
    ]
    records += [page(address, "tea tea brewing", guides[:1]) for address in guides]
    found = store_of(records, tmp_path / "store", stages=STAGES).ranks.authorities("tea")
    assert found.base_pages == 44 and found.authorities[0].key == "https://tea.example/0"


def test_a_popular_root_page_brings_only_a_spread_of_its_predecessors():
    nothing, everyone = (
        Adjacency(np.array([0, 0]), np.arange(0)),
        Adjacency(np.array([0, 1000]), np.arange(1000)),
    )
    base = base_set(np.array([0]), lambda _: nothing, lambda _: everyone)
    assert base.tolist() == list(range(0, 1000, 20))


def test_commands(snapshot):
    def run(command, *arguments):
        return webmill_command(command, snapshot.path, *arguments)

    best = snapshot.ranks.top("hub", 1)[0]
    status, out, _ = run("top", "--by", "hub", "-k", "1")
    assert status == 0 and best.key in out.splitlines()[1] and "\x1b" not in out
    assert run("top", "--hosts", "--json").json[0]["host"] == "popular.example"
    assert [p["doc_id"] for p in run("related", url(58), "--json").json] == [56, 57]
    assert "--direction both" in run("related", url(56)).err
    assert "Hubs" in run("authorities", "tea").out
    assert "No hits" in run("authorities", "zzzzqqq").err
    assert "no links" in run("authorities", "number59").err
    assert run("top", "--by", "bowtie").status == 2
