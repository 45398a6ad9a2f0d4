"""A store of each released format must open, whole, and answer as it did.

The folder `N` was built once by the release that introduced format N, and is never built again:

    webmill build pages.jsonl --out N --set signatures.enabled=true --set phrases.min_count=2
"""

import json
import shutil
from pathlib import Path

import igraph
import pytest

import webmill
from support.commands import webmill_command as command
from support.stores import run
from webmill.store.manifest import FORMAT_VERSION

HERE = Path(__file__).parent
BREAD, PRINT, CAKE = (f"https://bakery.example/{n}" for n in ("bread", "bread/print", "cake"))
MILL, STONES, WHEEL = (f"https://mill.example/{name}" for name in ("", "stones", "wheel"))
LINKS = [(0, 3), (1, 0), (2, 0), (3, 0), (3, 4), (3, 5), (4, 3), (4, 5), (5, 3)]


@pytest.fixture(params=range(1, FORMAT_VERSION))
def snapshot(request):
    opened = webmill.open(HERE / str(request.param))
    assert opened.info()["format_version"] == request.param
    return opened


def keys(results):
    return [each.key for each in results]


def test_it_is_whole_and_holds_the_documents(snapshot):
    assert command("verify", snapshot.path).status == 0
    assert snapshot.table("documents")["key"].to_pylist() == [
        BREAD,
        PRINT,
        CAKE,
        MILL,
        STONES,
        WHEEL,
    ]
    assert snapshot.table("rejects", ["key", "reason"]).to_pylist() == [
        {"key": CAKE, "reason": "duplicate_key"}
    ]
    first = json.loads((HERE / "pages.jsonl").read_text(encoding="utf-8").splitlines()[0])
    assert snapshot.document(MILL).text == first["text"]
    assert all(snapshot.table(name) is not None for name in snapshot.info()["tables"])


def test_it_is_searched(snapshot):
    for ranker in "bm25", "web", "tfidf", "lsi", "hybrid":
        assert snapshot.search("overshot buckets", ranker=ranker)[0].key == WHEEL
    for ranker in "bm25", "web":
        assert snapshot.search("overshot buckets", ranker=ranker, approximate=True)[0].key == WHEEL
    assert set(keys(snapshot.search('"water wheel"'))) == {MILL, STONES, WHEEL}
    assert keys(snapshot.search("creme")) == keys(snapshot.search("title:c*ke")) == [CAKE]
    assert keys(snapshot.search("anchor:neighbours")) == [MILL]
    assert snapshot.suggest("watre wheel") == "water wheel"
    assert keys(snapshot.grep("S-447")) == [STONES]
    assert "water wheel" in snapshot.mining.phrases()["phrase"].to_pylist()


def test_its_graph_and_ranks_are_read(snapshot):
    assert [(n, m) for n in range(6) for m in snapshot.graph.successors(n)] == LINKS
    assert sorted((m, n) for n in range(6) for m in snapshot.graph.predecessors(n)) == LINKS
    expected = igraph.Graph(LINKS, directed=True).pagerank()
    assert snapshot.table("ranks")["pagerank"].to_pylist() == pytest.approx(expected, abs=1e-6)


def test_its_duplicates_are_found_and_left_out_of_the_corpus(snapshot, tmp_path):
    assert set(keys(snapshot.duplicates.members(BREAD))) == {BREAD, PRINT}
    (matches,) = snapshot.duplicates.against([snapshot.document(CAKE).text])
    assert keys(matches) == [CAKE]
    assert command("export", snapshot.path, "corpus", tmp_path / "c.jsonl").status == 0
    rows = map(json.loads, (tmp_path / "c.jsonl").read_text(encoding="utf-8").splitlines())
    assert [row["year"] for row in rows] == [1901, 1955, 1790, 1790, 1812]


def test_a_build_upgrades_it_and_leaves_its_snapshot_whole(snapshot, tmp_path):
    store = shutil.copytree(snapshot.path, tmp_path / "store")
    assert run(HERE / "pages.jsonl", store, snapshot.info()["settings"]).status == "published"
    new, old = webmill.open(store), webmill.open(store, snapshot.id)
    assert new.info()["format_version"] == FORMAT_VERSION
    assert new.table("documents")["key"] == old.table("documents")["key"]
    assert len(new.diff(old).changed) == 0
    assert new.search("overshot buckets")[0].key == WHEEL

    assert command("gc", store, "--keep", 2, "--grace", 0).status == 0
    assert command("verify", store, "--snapshot", old.id).status == 0
    assert all(old.table(name) == snapshot.table(name) for name in snapshot.info()["tables"])
    assert old.search("flour").scores.tolist() == snapshot.search("flour").scores.tolist()
    assert command("rollback", store).status == 0
    assert webmill.open(store).id == snapshot.id
