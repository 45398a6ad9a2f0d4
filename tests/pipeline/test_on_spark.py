"""What only a real Spark, in a process that can be killed, can show."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import webmill
from support.commands import webmill_command as command
from support.shuffles import shuffle_files
from support.sites import assert_same, capture, every_table, url, visible, write_crawl
from support.standalone import wait_for
from support.stores import build_store, run
from webmill.errors import UserError
from webmill.logs.events import Search
from webmill.logs.writer import QueryLog
from webmill.spark.failures import cause_of
from webmill.spark.tasks import Tasks

pytestmark = pytest.mark.spark
ROOT = Path(__file__).parents[2]
SUBMIT = [sys.executable, "-m", "webmill.cli.submit", ROOT / "jobs"]


def test_spark_builds_every_table_as_one_process_does(spark, tmp_path, monkeypatch):
    crawl, log = write_crawl(tmp_path / "crawl"), tmp_path / "log"
    QueryLog(log).append(Search("1", "small world", [url(52)]))
    settings = {"signatures.enabled": True, "logs.paths": [str(log)], "logs.min_count": 1}
    moved = capture(url(50), 2, status=301, location=url(1)) + capture(url(51), 2, "", 404)
    text = "<title>Twice</title><p>" + "A small world is a small world after all. " * 9
    twice = capture(url(52), 1, text) + capture(url(53), 2, text, revisit=True)
    (crawl / "more.warc.gz").write_bytes(moved + twice)
    html = f"<link rel=canonical href='{url(2)}'><a href='{url(50)}'>moved</a>"
    html += f"<a href='{url(51)}'>gone</a>"
    row = {"id": "own", "html": html, "url": url(54), "year": 1999}
    (crawl / "rows.jsonl").write_text(json.dumps(row))
    alone = build_store(crawl, tmp_path / "one", settings, partitions=1)

    monkeypatch.setattr(Tasks, "partitions", lambda self, nbytes: 3)
    monkeypatch.setattr("webmill.stages.keys._SHARD_KEYS", 16)
    monkeypatch.setattr("webmill.spark.sizing.in_process", None)
    monkeypatch.setattr("webmill.pipeline.task_collection._FEW_FILES", 0)
    monkeypatch.setattr("webmill.pipeline.build.SHORT_LIST", 0)
    earlier = shuffle_files(spark)
    on_spark = build_store(crawl, tmp_path / "spark", settings, spark=spark)
    wait_for(lambda: shuffle_files(spark) <= earlier)
    assert len(on_spark.collection.artifact("keys").files) == 3
    assert_same(every_table(on_spark), every_table(alone))
    assert_same(visible(on_spark), visible(alone))
    assert [hit.key for hit in on_spark.grep("small world")] == [url(52), url(53)]
    assert not spark.sparkContext._jsc.getPersistentRDDs()


FAILING = """
import os, signal, sys
from webmill.cli.main import main
from webmill.stages import signatures

def fail(collection, segment, out):
    {}

signatures.sign_segment = fail
main(["build", *sys.argv[1:], "--master", "local[1]", "--set", "signatures.enabled=true"])
"""
KILL_THE_JVM = "import psutil; psutil.Process().parent().parent().kill(); os._exit(1)"


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("{}['no such key']", "KeyError: 'no such key'"), (KILL_THE_JVM, "Spark's JVM ended")],
)
def test_a_failure_names_its_stage_its_cause_and_the_log(tmp_path, fault, cause):
    crawl, store = write_crawl(tmp_path / "crawl"), tmp_path / "store"
    run(crawl, store)
    words = [sys.executable, "-c", FAILING.format(fault), crawl, "--out", store]
    ended = subprocess.run(words, capture_output=True, text=True)
    record = json.loads((store / "runs" / "latest.json").read_text())
    log = store / "runs" / f"{record['id']}.log"
    assert (ended.returncode, record["status"]) == (1, "failed")
    assert ended.stderr.endswith(f"error: {record['error']}\n") and "Traceback" not in ended.stderr
    assert record["error"].startswith(f"the stage signatures failed: {cause}")
    assert str(log) in record["error"] and "Traceback" in log.read_text()


def test_a_worker_that_dies_is_the_cause(spark):
    with pytest.raises(Exception, match="Python worker") as failure:
        Tasks(lambda: spark).map(os._exit, [1])
    assert "Python worker exited unexpectedly" in cause_of(failure.value)
    assert "\n" not in cause_of(failure.value)


def test_an_error_in_a_task_reaches_the_driver_as_itself(spark):
    def refuse(item):
        raise webmill.UserError(f"no \u2603 {item}")

    with pytest.raises(UserError, match=r"^no \u2603 7$"):
        Tasks(lambda: spark).map(refuse, [7])


def running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize(
    ("sent", "status"), [(signal.SIGKILL, "running"), (signal.SIGTERM, "interrupted")]
)
def test_a_killed_build_ends_whole_harms_nothing_and_is_resumed(tmp_path, sent, status):
    crawl, store = write_crawl(tmp_path / "crawl"), tmp_path / "store"
    before = visible(build_store(crawl, store))
    (crawl / "new.warc.gz").write_bytes(capture(url(99), 2, "<p>novelty"))
    words = [*SUBMIT, "--master", "local[2]", "build", crawl, "--out", store]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as build:
        try:
            next(line for line in build.stderr if "ingest" in line)
            family = psutil.Process(build.pid).children(recursive=True)
            build.send_signal(sent)
            assert build.wait(30) != 0
            assert sent == signal.SIGKILL or "Traceback" not in build.stderr.read()
        finally:
            build.kill()
    assert len(family) >= 2
    wait_for(lambda: not any(map(running, family)), 30)
    assert json.loads((store / "runs" / "latest.json").read_text())["status"] == status
    assert_same(visible(webmill.open(store)), before)
    assert run(crawl, store, partitions=2).stages["ingest"]["reused"]
    assert webmill.open(store).search("novelty")[0].key == url(99)


def test_the_demo_builds_and_shows_the_standard_library(tmp_path, monkeypatch):
    monkeypatch.setenv("A_SECRET", "hunter2xyzzy")
    ended = subprocess.run([*SUBMIT, "demo"], cwd=tmp_path, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    for shown in "pydoc.example/asyncio", "builtins.html", "encodings", "Topics", "webmill search":
        assert shown in ended.stdout
    assert "WARN" not in ended.stdout + ended.stderr
    store = tmp_path / "webmill-demo" / "store"
    assert command("verify", store).status == 0
    assert not webmill.open(store).search("hunter2xyzzy")
