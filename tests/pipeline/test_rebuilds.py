import json
import os
import random
import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

import webmill
from support.sites import assert_same, capture, page, url, visible, write_crawl
from support.stores import Silent, build_store, run
from webmill.errors import UserError
from webmill.stages.ingest import plan

pytestmark = pytest.mark.slow

ONLY = ["documents"]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    run(write_crawl(folder / "crawl"), folder / "store")
    return folder


@pytest.fixture
def store(built, tmp_path):
    return shutil.copytree(built / "store", tmp_path / "store")


def remade(report):
    return {name for name, stage in report.stages.items() if not stage["reused"]}


def change(chance, crawl, night):
    files = sorted(crawl.iterdir())
    action = chance.choice(["add", "add", "edit", "remove"])
    if action == "remove":
        chance.choice(files).unlink()
        return
    records = []
    for _ in range(chance.randint(1, 5)):
        address, day = url(chance.randrange(50)), chance.randint(1, 9)
        shared = page(random.Random(chance.randrange(2)), 50)
        choices = [
            *[capture(address, day, page(chance, 50))] * 3,
            capture(address, day, shared),
            capture(address, day, shared, revisit=True),
            capture(address, day, status=404),
            capture(address, day, status=301, location=url(chance.randrange(50))),
        ]
        records.append(chance.choice(choices))
    path = chance.choice(files) if action == "edit" else crawl / f"{chance.random()}.warc.gz"
    path.write_bytes(b"".join(records))
    os.utime(path, (night, chance.random() * 1e9))


@pytest.mark.parametrize("seed", range(3))
def test_a_history_of_changes_ends_where_a_build_from_nothing_does(tmp_path, seed):
    chance, crawl = random.Random(seed), write_crawl(tmp_path / "crawl", seed=seed)
    settings = {"store.merge_factor": 3, "store.max_shrink": 1, "lsi.dimensions": 8}
    for night in range(6):
        stages = None if night in (2, 5) else ONLY
        snapshot = build_store(crawl, tmp_path / "store", settings, stages, chance.randint(1, 3))
        if stages is None:
            fresh = build_store(crawl, tmp_path / f"fresh-{night}", settings, partitions=1)
            assert_same(visible(snapshot), visible(fresh))
        for _ in range(3):
            change(chance, crawl, night)


def test_with_nothing_changed_spark_is_not_touched_and_no_snapshot_is_added(built, store):
    before = webmill.open(store).id
    report = run(built / "crawl", store, {"store.max_shrink": 0.1}, spark=object())
    assert (report.status, report.snapshot, remade(report)) == ("unchanged", before, set())
    assert os.listdir(store / "snapshots") == [before]
    assert json.loads((store / "runs" / "latest.json").read_text())["status"] == "unchanged"


@pytest.mark.parametrize(
    ("settings", "reached"),
    [
        ({"rank.damping": 0.5}, {"rank", "tiers"}),
        ({"lsi.dimensions": 5}, {"lsi"}),
        ({"graph.window": 2}, {"graph"}),
        ({"dedup.threshold": 0.9}, {"dedup", "lsi", "phrases"}),
        ({"text.language": "de"}, {"index", "anchors", "tiers", "spelling", "lsi", "phrases"}),
        ({"index.partitioning": "term"}, {"index", "anchors"}),
        ({"input.error_budget": 0.5}, set()),
    ],
)
def test_a_setting_reruns_only_the_stages_that_it_reaches(built, store, settings, reached):
    assert remade(run(built / "crawl", store, settings)) == reached


def test_only_new_pages_are_parsed_and_removing_them_brings_the_old_back(tmp_path):
    crawl, store = write_crawl(tmp_path / "crawl"), tmp_path / "store"
    first = build_store(crawl, store)
    (crawl / "new.warc.gz").write_bytes(capture(url(3), 2, "<p>rewritten"))
    report = run(crawl, store)
    assert [report.stages[name]["pages"] for name in ("ingest", "index", "dedup")] == [1, 1, 1]
    assert webmill.open(store).document(url(3)).text == "rewritten"
    assert webmill.open(store).diff(first).changed["key"].to_pylist() == [url(3)]
    (crawl / "new.warc.gz").unlink()
    assert run(crawl, store).stages["ingest"]["pages"] == 0
    assert webmill.open(store).document(url(3)) == first.document(url(3))


def test_a_stage_job_keeps_what_still_holds_and_names_what_does_not(built, store):
    report = run(built / "crawl", store, {"dedup.threshold": 0.9}, ["dedup"])
    assert remade(report) == {"dedup"} and report.stages["index"]["reused"]
    assert "phrases, lsi" in report.warnings[0]
    assert webmill.open(store).search("bal")


def test_segments_merge_and_shed_the_rows_of_files_that_are_gone(tmp_path):
    crawl, store = write_crawl(tmp_path / "crawl", files=1), tmp_path / "store"
    settings = {"store.merge_factor": 3, "store.max_shrink": 1}
    for night in range(12):
        (crawl / f"night-{night}.warc.gz").write_bytes(capture(url(100 + night), 1, "<p>news"))
        assert len(build_store(crawl, store, settings, ONLY).collection.segments) <= 4
    (crawl / "0.warc.gz").unlink()
    snapshot = build_store(crawl, store, settings, ONLY)
    assert sum(segment.rows for segment in snapshot.collection.segments) == len(snapshot) == 12


def test_merging_rewrites_a_row_a_logarithmic_number_of_times():
    sizes, written = [], 0
    for _ in range(512):
        sizes.append(100_000)
        while groups := plan.merges(sizes, sizes, 1 << 40, 8):
            merged = [sum(sizes[n] for n in group) for group in groups]
            sizes = [s for n, s in enumerate(sizes) if not any(n in g for g in groups)] + merged
            written += sum(merged)
        assert len(sizes) <= 3 * 7
    assert written == 3 * 512 * 100_000


@given(st.lists(st.integers(1, 1000), min_size=1), st.integers(1, 3000), st.integers(1, 9))
def test_every_split_goes_to_one_task(weights, target, parallelism):
    ranges = plan.task_ranges(weights, target, parallelism)
    assert [n for numbers in ranges for n in numbers] == list(range(len(weights)))
    assert all(0 < sum(weights[n] for n in each) <= target + max(weights) for each in ranges)


def test_a_task_that_outgrows_its_memory_writes_several_segments(tmp_path, monkeypatch):
    monkeypatch.setattr("webmill.stages.ingest.segments._BATCH_BYTES", 100_000)
    pages = (capture(url(n), 1, f"<p>{n} " + "word " * 20_000) for n in range(20))
    (tmp_path / "big.warc.gz").write_bytes(b"".join(pages))
    snapshot = build_store(tmp_path / "big.warc.gz", tmp_path / "s", {"store.segment_mb": 1}, ONLY)
    assert len(snapshot.collection.segments) > 2
    assert [snapshot.document(url(n)).text.split()[0] for n in range(20)] == list(
        map(str, range(20))
    )


def test_a_fall_in_documents_is_not_published_unless_it_is_meant(built, store):
    few = sorted((built / "crawl").iterdir())[:3]
    with pytest.raises(UserError, match=r"from 40 to 15(?s:.*)store\.max_shrink=1"):
        run(few, store)
    assert len(webmill.open(store)) == 40
    assert json.loads((store / "runs" / "latest.json").read_text())["status"] == "failed"
    assert len(build_store(few, store, {"store.max_shrink": 1}, ONLY)) == 15


def test_a_second_build_is_refused_while_the_first_runs(built, store):
    class Intruding(Silent):
        refusals = 0

        def finished(self, stage, record):
            with pytest.raises(UserError, match=f"locked.*process {os.getpid()}"):
                run(built / "crawl", store)
            self.refusals += 1

    progress = Intruding()
    assert run(built / "crawl", store, progress=progress).status == "unchanged"
    assert progress.refusals
