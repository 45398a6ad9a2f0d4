"""Neither a task nor the planning of each segment grows with the number of segments."""

import pickle
import sys
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import cloudpickle
import pytest

import webmill
from bench.planning import simulate
from support import stores
from support.sites import assert_same, capture, url, visible, write_crawl
from webmill.errors import DamagedStoreError
from webmill.pipeline import task_collection
from webmill.store import stored_lists
from webmill.store.volume import Volume

SETTINGS = {"store.merge_factor": 100, "index.partitioning": "term", "signatures.enabled": True}


class Watching(stores.Silent):
    """Builds as Spark would, and notes the most bytes that each step sends to one of its tasks."""

    def __init__(self, crawl, store, segments):
        self.sent, self.step, watcher = Counter(), None, self

        class Partitions(stores.Partitions):
            def mapPartitionsWithIndex(self, function):
                watcher.note("function", function)
                return Partitions(super().mapPartitionsWithIndex(function).parts)

        class Context(stores.Context):
            def parallelize(self, items, slices):
                for item in items if len(items) > 1 else ():
                    watcher.note("item", item)
                return Partitions(super().parallelize(items, slices).parts)

        spark = SimpleNamespace(sparkContext=Context(segments))
        stores.run(crawl, store, SETTINGS, spark=spark, progress=self)
        self.snapshot = webmill.open(store)

    def started(self, stage, tasks):
        self.stage = stage

    def note(self, what, value):
        size = len(cloudpickle.dumps(value))
        self.sent[self.stage, what] = max(self.sent[self.stage, what], size)


@pytest.fixture(scope="module")
def crawl(tmp_path_factory):
    folder = write_crawl(tmp_path_factory.mktemp("growth") / "crawl", pages=32, files=16)
    moved = capture(url(50), 2, status=301, location=url(1))
    twice = capture(url(52), 1, "<p>Twice") + capture(url(53), 2, "<p>Twice", revisit=True)
    (folder / "more.warc.gz").write_bytes(moved + twice)
    return folder


@pytest.fixture(scope="module")
def one_segment(crawl):
    folder = write_crawl(crawl.parent / "plain", pages=20, files=1)
    return Path(stores.build_store(folder, crawl.parent / "one", partitions=1).path)


@pytest.mark.slow
def test_what_a_task_is_sent_does_not_grow_with_the_segments(crawl, tmp_path, monkeypatch):
    monkeypatch.setattr(task_collection, "_FEW_FILES", 0)
    monkeypatch.setattr("webmill.pipeline.build.SHORT_LIST", 0)
    monkeypatch.setattr("webmill.postings.tiers.LONG", 20)
    monkeypatch.setattr("webmill.postings.tiers.BY_WEIGHT", 8)
    monkeypatch.setattr("webmill.postings.tiers.WITH_STATIC", 4)
    few, many = Watching(crawl, tmp_path / "a", 2), Watching(crawl, tmp_path / "b", 8)
    added = len(many.snapshot.collection.segments) - len(few.snapshot.collection.segments)
    assert added >= 6
    assert {stage for stage, _ in many.sent} >= {"ingest", "links", "index", "tiers", "dedup"}
    # To name one file takes over a hundred bytes.
    grown = {step: size - few.sent[step] for step, size in many.sent.items() if step in few.sent}
    assert {step: more for step, more in grown.items() if more > 30 * added} == {}
    assert_same(visible(many.snapshot), visible(few.snapshot))
    assert not list(tmp_path.glob("*/artifacts/lists-*"))


@pytest.mark.slow
def test_planning_is_linear_in_the_segments(one_segment, tmp_path):
    def lines_run(segments):
        count = 0

        def counting(frame, event, argument):
            nonlocal count
            count += 1
            return counting if "webmill" in frame.f_globals.get("__name__", "") else None

        earlier = sys.gettrace()
        sys.settrace(counting)
        try:
            simulate(one_segment, tmp_path / str(segments), segments)
        finally:
            sys.settrace(earlier)
        return count

    simulate(one_segment, tmp_path / "imports", 2)
    few, more, most = map(lines_run, (16, 32, 48))
    assert most - more <= 1.01 * (more - few)


@pytest.mark.parametrize("place", ["tmp_path", pytest.param("bucket", marks=pytest.mark.slow)])
def test_a_stored_list_reads_only_the_page_that_is_asked_for(request, place):
    volume = Volume(str(request.getfixturevalue(place)))
    files = stored_lists.ListFiles(volume.root)
    values = [f"value {number}" for number in range(100)]
    with files.writing() as writer:
        empty, stored = writer.add([]), writer.add(values)
    assert (list(empty), list(stored), stored[-1]) == ([], values, values[-1])
    assert stored[3::40] == values[3::40]

    ((path, _, _),) = volume.files("artifacts")
    volume.write(path, volume.read(path).replace(b"value 99", b"value 00"))
    sent = pickle.loads(pickle.dumps(stored))
    assert sent[50] == "value 50"
    with pytest.raises(DamagedStoreError, match="altered"):
        sent[98]
    files.remove()
    with pytest.raises(DamagedStoreError, match="missing"):
        sent[0]
