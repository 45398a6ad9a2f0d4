"""A rebuild that nobody sent to Spark runs its steps over the whole collection in threads."""

import threading

import pytest

import webmill
from support.sites import assert_same, visible, write_crawl
from support.stores import Silent, build_store
from webmill.errors import UserError
from webmill.pipeline.runner import Request, run_build
from webmill.settings.loading import load_settings
from webmill.spark.in_process import in_threads
from webmill.store.folder import Store
from webmill.store.output import Output


def rebuild(inputs, store):
    def open_spark(log):
        raise UserError("Spark was started.")

    request = Request(list(map(str, inputs)), Store(store), load_settings(), spark_optional=True)
    run_build(request, open_spark, Silent())


@pytest.mark.slow
def test_it_starts_no_jvm_until_a_step_is_too_large_and_equals_a_fresh_build(tmp_path, monkeypatch):
    files = sorted(write_crawl(tmp_path / "crawl", pages=24, files=4).iterdir())
    fresh = build_store(files, tmp_path / "fresh")
    build_store(files[:-1], tmp_path / "store", partitions=3)
    monkeypatch.setattr("webmill.spark.sizing._WORTH_A_JOB", 0)
    monkeypatch.setattr("webmill.spark.tasks._WORTH_A_TASK", 100)
    with monkeypatch.context() as smaller, pytest.raises(UserError, match="Spark was started"):
        smaller.setattr("webmill.spark.sizing._FOR_THREADS", 100)
        rebuild(files, tmp_path / "store")

    writers, write = set(), Output.write
    monkeypatch.setattr(
        Output, "write", lambda *given: writers.add(threading.current_thread()) or write(*given)
    )
    rebuild(files, tmp_path / "store")
    assert len(writers) > 2
    assert_same(visible(webmill.open(tmp_path / "store")), visible(fresh))


def test_threads_keep_the_order_of_tasks_and_pass_on_their_errors():
    assert in_threads().map(lambda n: n * n, range(20)) == [n * n for n in range(20)]

    def refuse(number):
        raise UserError(f"task {number} was refused.")

    with pytest.raises(UserError, match="task 0 was refused"):
        in_threads().map(refuse, range(3))
