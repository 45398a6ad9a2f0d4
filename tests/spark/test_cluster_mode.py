"""Submitting with --deploy-mode cluster, to a script that stands in for spark-submit."""

import contextlib
import os
import signal
import sys
from pathlib import Path

import pytest

from webmill.cli import cluster_mode, submit
from webmill.cli.cluster_arguments import for_the_cluster
from webmill.errors import UserError, WebmillError
from webmill.spark.launch import relay
from webmill.store.folder import Store
from webmill.store.lock import LOCK_WAIT, locked

ROOT = Path(__file__).parents[2]
ON_YARN = "echo 'INFO YarnClientImpl: Submitted application application_1_0007'"
IN_A_POD = "echo 'Deployed Spark application a and submission ID team:build-5e-driver into K'"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "my.toml", "topics.tsv", "other/topics.tsv":
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "logs.toml").write_text("logs.paths = ['queries']")


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("build crawl --out /mnt/store", "crawl is a relative path"),
        ("rank /mnt/a ~/b --out /mnt/store", "~/b is a relative path"),
        ("build /mnt/crawl --out=store", "store is a relative path"),
        ("build /mnt/crawl --out /mnt/store --log queries", "queries is a relative path"),
        ("build /mnt/crawl --out /mnt/store --config logs.toml", "queries is a relative path"),
        ("build /mnt/a --out /mnt/b --set input.listing_base=..", r"\.\. is a relative path"),
        ("build /mnt/a --out /mnt/b --set dedup.treshold=1", "dedup.threshold"),
        ("build /mnt/a --out /mnt/b --config absent.toml", "no file absent.toml"),
        ("build gs://a/crawl --out /mnt/b", "cannot open gs://a/crawl"),
        ("build /mnt/a --ouf /mnt/b", "--ouf"),
        ("export /mnt/store corpus clean.jsonl", "clean.jsonl is a relative path"),
        ("run /mnt/store topics.tsv --synonyms other/topics.tsv", "would have one name"),
        ("demo", "webmill-demo is a relative path"),
    ],
)
def test_what_could_not_work_there_is_refused_here(words, said):
    job, *arguments = words.split()
    with pytest.raises(UserError, match=said):
        for_the_cluster(job, arguments)


def test_files_that_the_driver_reads_go_with_it(tmp_path):
    words = ["s3://a/b", "file:///mnt/c*", "--out", "hdfs://a/b", f"--config={tmp_path}/my.toml"]
    assert for_the_cluster("build", words) == (
        [*words[:-1], "--config=my.toml"],
        [tmp_path / "my.toml"],
    )
    assert for_the_cluster("run", ["s3://a/b", "other/topics.tsv", "--model", "/mnt/model"]) == (
        ["s3://a/b", "topics.tsv", "--model", "/mnt/model"],
        [tmp_path / "other/topics.tsv"],
    )


@pytest.fixture
def submitted(tmp_path, monkeypatch):
    """Submits to a shell script. `drivers` run meanwhile, as the cluster's attempts would."""
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("SPARK_HOME", str(tmp_path))
    monkeypatch.setenv("WEBMILL_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr("webmill.spark.launch.remote_driver.require_java", lambda: None)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    follow = cluster_mode._follow

    def run(script, *drivers, master="yarn"):
        def after_the_drivers(command, receiver):
            (told,) = (w.partition("=")[2] for w in command if w.startswith(relay.FOLDER))
            for driver in drivers:
                with open(os.devnull, "w") as log, monkeypatch.context() as patch:
                    patch.setattr(sys, "stdout", log)
                    patch.setattr(sys, "stderr", log)
                    with pytest.raises((SystemExit, KeyError)), relay.relayed(told):
                        driver()
            return follow(command, receiver)

        monkeypatch.setattr(cluster_mode, "_follow", after_the_drivers)
        (tmp_path / "bin/spark-submit").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "bin/spark-submit").chmod(0o755)
        words = ["--master", master, "--deploy-mode", "cluster", "--jars", "graphframes-spark.jar"]
        words += ["--conf", "spark.webmill.ship=none", "--conf", f"{relay.RELAY}={tmp_path}/relay"]
        with pytest.raises(SystemExit) as ended:
            submit.submit(ROOT / "jobs", [*words, "build", "/mnt/crawl", "--out", "/mnt/store"])
        assert not list(tmp_path.glob("relay/*"))
        return ended.value.code

    return run


def ending(status, out="", err=""):
    def driver():
        print(out, end="")
        print(err, end="", file=sys.stderr)
        sys.exit(status)

    return driver


def test_the_drivers_streams_and_status_come_back(submitted, capsys):
    attempts = ending(1, err="error: no luck\n"), ending(0, '{"café": 1}\n', "  ingest\n")
    assert submitted(ON_YARN, *attempts) == 0
    out, err = capsys.readouterr()
    assert out == '{"café": 1}\n'
    assert err.splitlines()[1:] == [
        "Submitted application_1_0007.",
        "error: no luck",
        "The cluster has started the driver again.",
        "  ingest",
    ]


def test_a_failure_in_a_pod_is_one_though_spark_submit_exits_with_0(submitted, capsys):
    assert submitted(IN_A_POD, lambda: {}["bug"], master="k8s://127.0.0.1:1") == 1
    err = capsys.readouterr().err
    assert "KeyError: 'bug'" in err and "kubectl --namespace team logs build-5e-driver" in err


@pytest.mark.parametrize(
    ("script", "said"),
    [
        (
            f"{ON_YARN}; echo 'ERROR Client: Application diagnostics message: Preempted'; exit 1",
            "without an outcome: Preempted.\n.*yarn logs -applicationId application_1_0007",
        ),
        (f"{IN_A_POD}; echo '  termination reason: OOMKilled'", "without an outcome: OOMKilled"),
        ("echo 'Exception in thread \"main\" No queue'; exit 1", "not accepted: No queue.\nSee "),
    ],
)
def test_a_driver_that_says_nothing_is_explained_from_the_log(submitted, script, said):
    with pytest.raises(WebmillError, match=said):
        submitted(script)


def test_a_lock_is_waited_for_as_long_as_told(tmp_path, monkeypatch):
    store = Store(tmp_path / "store")
    monkeypatch.setenv(LOCK_WAIT, "60")
    with contextlib.ExitStack() as dying:
        dying.enter_context(locked(Store(store.root)))
        monkeypatch.setattr("time.sleep", lambda _: dying.close())
        with locked(store):
            monkeypatch.delenv(LOCK_WAIT)
            with pytest.raises(UserError, match="is locked"), locked(Store(store.root)):
                pass


def test_a_standalone_master_is_refused(submitted):
    with pytest.raises(UserError, match="only on YARN"):
        submitted("", master="spark://127.0.0.1:1")
