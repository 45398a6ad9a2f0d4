"""One page, host or word that has most of the rows changes no result, and needs no more memory."""

import os
import random
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

import webmill
from support.capped import SETTINGS
from support.sites import QUERIES, assert_same, capture, page, url, write_crawl
from support.small_parts import small_parts
from support.stores import build_store, run, store_of
from webmill.files import spill
from webmill.spark import relay

pytestmark = pytest.mark.slow

GRAPH_TABLES = ["links", "hosts", "host_links", "domains", "host_domains", "domain_links"]


def spill_everything(monkeypatch):
    monkeypatch.setattr(spill, "MEMORY", 700)
    monkeypatch.setattr(relay.Relays, "pay", True)
    small_parts(monkeypatch, 2)


def graph_of(snapshot, tables):
    seen = {name: snapshot.table(name).to_pylist() for name in tables}
    for doc_id in range(snapshot.collection.size):
        seen[f"into {doc_id}"] = list(snapshot.graph.predecessors(doc_id))
        seen[f"out of {doc_id}"] = list(snapshot.graph.successors(doc_id))
    return seen


def test_a_crawl_whose_reducers_all_spill_gives_the_same_snapshot(tmp_path, monkeypatch):
    crawl, chance = write_crawl(tmp_path / "crawl", pages=20, files=2), random.Random(1)
    for file in range(4):
        records = []
        for number in range(file, 32, 4):
            blog, old = f"https://blog{number}.example.net/", f"https://old.example.org/{number}"
            links = [url(0), url(0), url(number % 20), old, f"{blog}gone", "https://hub.test/"]
            html = "".join(f"<a href='{to}'>text {chance.randrange(40)}</a> " for to in links)
            records += [
                capture(blog, 1, page(chance, 20) + html),
                capture(old, 1, status=301, location=url(1)),
                capture(f"{blog}parked", 1, "<p>This domain is parked", revisit=number % 5 == 1),
            ]
        (crawl / f"skewed-{file}.warc.gz").write_bytes(b"".join(records))
    stages = ["anchors", "graph", "tiers", "spelling"]
    tables = [*GRAPH_TABLES, "anchors", "broken_links"]
    monkeypatch.setattr("webmill.postings.tiers.LONG", 20)
    monkeypatch.setattr("webmill.postings.tiers.BY_WEIGHT", 8)
    monkeypatch.setattr("webmill.postings.tiers.WITH_STATIC", 4)

    def seen(snapshot):
        words = snapshot.table("terms", ["term"])[0].to_pylist()
        tiers = {word: tier for word in words if (tier := snapshot.index.tiers.of(word))}
        assert len(tiers) > 3
        found = {f"tier {w}": [*t.docs.tolist(), *t.rest, t.peak] for w, t in tiers.items()}
        for query in [*QUERIES, "text 7", '"domain is parked"']:
            hits = snapshot.search(query, 5)
            found |= {query: hits.doc_ids.tolist(), f"{query}: scores": hits.scores.tolist()}
        found["documents"] = snapshot.table("documents", ["key", "language"]).to_pylist()
        return found | graph_of(snapshot, tables)

    expected = seen(build_store(crawl, tmp_path / "roomy", None, stages, 1))
    spill_everything(monkeypatch)
    monkeypatch.setattr("webmill.stages.tiers._GROUP_ROWS", 1)
    monkeypatch.setattr("webmill.stages.index.regrouping._RANGE_BYTES", 1000)
    spilled = build_store(crawl, tmp_path / "spilled", {"index.partitioning": "term"}, stages, 3)
    assert_same(seen(spilled), expected)
    bounds = spilled.collection.artifact("term_ranges").stats["bounds"]
    assert len(set(bounds)) < len(bounds), "no term was split between ranges"
    assert len(spilled.collection.files("anchors")) > len(spilled.collection.files("links"))


@pytest.mark.parametrize("names", ["{}", "https://h{}.example.org/"])
def test_a_star_whose_reducers_all_spill_gives_the_same_graph(tmp_path, monkeypatch, names):
    chance = random.Random(2)
    arcs = [arc for n in range(1, 60) for arc in ((n, 0), (0, n), (n, chance.randrange(60)))]
    lines = (f"{names.format(src)} {names.format(dst)}\n" for src, dst in arcs * 3)
    (edges := tmp_path / "star.edges").write_text("".join(lines))
    settings, tables = {"input.format": "edges"}, GRAPH_TABLES[:3]
    expected = graph_of(build_store(edges, tmp_path / "roomy", settings, ["graph"]), tables)
    assert len(expected["into 0"]) >= 59
    spill_everything(monkeypatch)
    spilled = build_store(edges, tmp_path / "spilled", settings, ["graph"])
    assert graph_of(spilled, tables) == expected


def test_a_page_with_too_many_anchor_texts_is_indexed_by_the_commonest(tmp_path, monkeypatch):
    monkeypatch.setattr("webmill.stages.anchors._MOST_TEXTS", 2)
    texts = ["zebra", "zebra", "mole", "ant", "newt"]
    pages = [
        {"url": url(n), "text": "page", "links": [{"url": url(9), "anchor": text}]}
        for n, text in enumerate(texts)
    ]
    snapshot = store_of([*pages, {"url": url(9), "text": "hub"}], tmp_path / "s", None, ["anchors"])
    field = snapshot.index.field("anchor")
    assert {text for text in texts if field.df(text)} == {"zebra", "ant"}
    assert len(snapshot.table("anchors")) == 4


def write_hub_crawl(folder, pages, links):
    """One host, each of whose pages links to the first many times, with long and distinct texts."""
    urls = pa.array(f"https://huge.example/{number:06}" for number in range(pages))
    noise = np.random.default_rng(0).bytes(100 * pages * links).hex().encode()
    starts = pa.py_buffer(np.arange(0, len(noise) + 1, 200, np.int32))
    texts = pa.StringArray.from_buffers(pages * links, starts, pa.py_buffer(noise))
    to_hub = pa.StructArray.from_arrays([pa.repeat(urls[0], len(texts)), texts], ["url", "anchor"])
    lists = pa.ListArray.from_arrays(np.arange(0, len(texts) + 1, links, np.int32), to_hub)
    rows = pa.table({"url": urls, "text": urls, "links": lists})
    folder.mkdir()
    for start in range(0, pages, 100):
        pq.write_table(rows[start : start + 100], folder / f"{start}.parquet", compression="none")
    return folder


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere RLIMIT_DATA does not count maps")
def test_a_hub_with_more_links_than_memory_builds_under_a_cap(tmp_path):
    pages, links, cap_mb = 2000, 200, 64
    crawl, store = write_hub_crawl(tmp_path / "hub", pages, links), tmp_path / "store"
    run(crawl, store, SETTINGS, ["index"])
    warm_up = write_hub_crawl(tmp_path / "small", 20, 2)
    words = [sys.executable, "-m", "support.capped", warm_up, crawl, store, str(cap_mb)]
    # Arrow's own allocator reserves its address space before the cap is set.
    variables = {**os.environ, "ARROW_DEFAULT_MEMORY_POOL": "system", "MALLOC_ARENA_MAX": "1"}
    ended = subprocess.run(
        [*words, "anchors", "graph"],
        cwd=Path(__file__).parents[1],
        env=variables,
        capture_output=True,
        text=True,
    )
    assert ended.returncode == 0, ended.stderr

    snapshot = webmill.open(store)
    anchors = snapshot.table("anchors")
    assert anchors.nbytes > cap_mb << 20
    assert len(anchors) == (pages - 1) * links
    assert pc.all(pc.less(anchors["text"][:-1], anchors["text"][1:])).as_py()
    assert list(snapshot.graph.predecessors(0)) == list(range(1, pages))
