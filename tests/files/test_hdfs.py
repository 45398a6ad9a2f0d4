"""Inputs, stores, exports and the lock on a real HDFS."""

import contextlib
import os
import socket
import subprocess
import sys

import pytest

import webmill
from support.commands import webmill_command as command
from support.s3_server import upload
from support.sites import assert_same, capture, url, visible, write_crawl
from support.stores import build_store, run
from webmill.errors import UserError, WebmillError
from webmill.files import absolute, hdfs_lease, lease, locate, variables
from webmill.files.location import TakenError
from webmill.files.retries import UnavailableError

HOLDER = """
import sys
from webmill.files import locate

with locate(sys.argv[1]).locked("the other"):
    print(flush=True)
    sys.stdin.read()
"""


def test_a_store_on_hdfs_is_the_local_one_and_is_searched_with_no_java(hdfs, tmp_path):
    crawl, store = write_crawl(tmp_path / "crawl", files=2), f"{hdfs}/our store"
    local = build_store(crawl, tmp_path / "store", partitions=1)
    inputs = upload(crawl, f"{hdfs}/crawl")
    assert_same(visible(build_store(f"{inputs}/*.gz", store, partitions=1)), visible(local))
    assert run(inputs, store).status == "unchanged"

    words = [sys.executable, "-m", "webmill", "search", store, "bal"]
    bare = {n: value for n, value in os.environ.items() if n != "JAVA_HOME"} | {"PATH": ""}
    found = subprocess.run(words, env=bare, capture_output=True, text=True, check=True).stdout
    assert url(0)[:12] in found and found == command("search", local.path, "bal").out

    for folder in tmp_path, hdfs:
        assert command("export", store, "corpus", f"{folder}/clean.jsonl").status == 0
    assert locate(f"{hdfs}/clean.jsonl").read() == (tmp_path / "clean.jsonl").read_bytes()

    locate(f"{inputs}/new.warc.gz").write(capture(url(99), 1, "<p>novelty"))
    run(inputs, store, partitions=1)
    assert [hit.key for hit in webmill.open(store).search("novelty")] == [url(99)]
    assert command("rollback", store).status == 0 and not webmill.open(store).search("novelty")
    assert command("gc", store, "--keep", "1", "--grace", "0").status == 0
    assert command("verify", store).status == 0
    assert command("copy", store, tmp_path / "back").status == 0
    assert_same(visible(webmill.open(tmp_path / "back")), visible(local))


def test_a_file_of_several_blocks(hdfs):
    content = os.urandom(9 << 20)
    (file := locate(f"{hdfs}/large")).write(content)
    assert file.read(4_000_000, 8_500_000) == content[4_000_000:8_500_000]


def test_the_default_file_system_is_spelt_out(hdfs, hadoop, monkeypatch):
    assert absolute("hdfs:///a//b/../c/") == f"{hadoop.url}/a/c"
    monkeypatch.setenv("HADOOP_CONF_DIR", "/absent")
    with pytest.raises(UserError, match="names no NameNode"):
        absolute("hdfs:///a")


def test_a_name_service_fails_over_to_the_namenode_that_answers(
    hdfs, hadoop, monkeypatch, tmp_path
):
    locate(f"{hdfs}/a").write(b"x")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        settings = {
            "dfs.ha.namenodes.pair": "one,two",
            "dfs.namenode.rpc-address.pair.one": f"127.0.0.1:{deaf.getsockname()[1]}",
            "dfs.namenode.rpc-address.pair.two": hadoop.url.removeprefix("hdfs://"),
        }
        lines = (
            f"<property><name>{n}</name><value>{v}</value></property>" for n, v in settings.items()
        )
        (tmp_path / "hdfs-site.xml").write_text(f"<configuration>{''.join(lines)}</configuration>")
        monkeypatch.setenv("HADOOP_CONF_DIR", str(tmp_path))
        assert locate(f"{hdfs}/a".replace(hadoop.url, "hdfs://pair")).read() == b"x"

        told = variables(["hdfs://pair/a"])
        monkeypatch.delenv("HADOOP_CONF_DIR")  # As on an executor.
        for name, value in told.items():
            monkeypatch.setenv(name, value)
        assert locate(f"{hdfs}/a".replace(hadoop.url, "hdfs://pair")).read() == b"x"


def test_a_container_acts_for_the_user_who_submitted(hdfs, monkeypatch):
    locate(f"{hdfs}/a").write(b"x")
    monkeypatch.setenv("HADOOP_USER_NAME", "to be put back")
    monkeypatch.delenv("HADOOP_USER_NAME")
    monkeypatch.setenv("SPARK_USER", "submitter")
    with pytest.raises(UserError, match="user=submitter"):
        locate(f"{hdfs}/b").write(b"x")


def test_mistakes_are_explained(hdfs, monkeypatch, pauses):
    locate(f"{hdfs}/a").write(b"x")
    with pytest.raises(UserError, match="not a path that HDFS allows"):
        locate(f"{hdfs}/a:b").write(b"x")
    assert "is a file" in command("info", f"{hdfs}/a").err
    monkeypatch.setenv("HADOOP_USER_NAME", "guest")
    with pytest.raises(UserError, match=r"refuses access.*user=guest"):
        locate(f"{hdfs}/b").write(b"x")
    with socket.socket() as deaf, pytest.raises(UnavailableError, match="RPC port"):
        deaf.bind(("127.0.0.1", 0))
        locate(f"hdfs://127.0.0.1:{deaf.getsockname()[1]}/a").read()


def test_a_live_holder_blocks_and_a_killed_one_does_not(hdfs):
    lock = locate(f"{hdfs}/LOCK")
    lock.write(b"process 7, from when this store was on a disk")
    words = [sys.executable, "-c", HOLDER, lock.location]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline()
        with pytest.raises(TakenError, match=r"the other.*lapses in \d+ s"), lock.locked("us"):
            pass
        holder.kill()
    with lock.locked("us"):
        pass
    assert locate(hdfs).names() == []


def test_a_holder_that_stalls_just_before_it_publishes_overwrites_nothing(hdfs, monkeypatch):
    lock, current, put = locate(f"{hdfs}/LOCK"), locate(f"{hdfs}/CURRENT"), hdfs_lease.put

    with contextlib.ExitStack() as rivals:

        def put_then_stall(*arguments, **named):
            put(*arguments, **named)
            monkeypatch.setattr(hdfs_lease, "put", put)
            with monkeypatch.context() as patch:
                patch.setattr(lease, "LAPSE_SECONDS", -1)
                rivals.enter_context(lock.locked("the rival")).replace(current, b"theirs")

        with lock.locked("us") as ours:
            monkeypatch.setattr(hdfs_lease, "put", put_then_stall)
            for doomed in lambda: ours.replace(current, b"ours"), ours.renew:
                with pytest.raises(WebmillError, match="lost the lock"):
                    doomed()
        assert current.read() == b"theirs"
        with pytest.raises(TakenError, match="the rival"), lock.locked("a third"):
            pass
