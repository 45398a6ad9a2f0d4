"""Nightly builds in cluster mode on a real YARN, from HDFS to HDFS.

Containers have no home, an empty cache, no way to fetch jars and none of Hadoop's settings.
"""

import contextlib
import os
import random
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import webmill
from support.s3_server import upload
from support.sites import assert_same, capture, page, url, visible
from support.standalone import QUICK_JVM, SPARK_HOME
from support.stores import build_store
from webmill.files import locate

ROOT = Path(__file__).parents[2]
PAGES = 40
# However small the input, every stage is to run on the executors, and in two partitions.
JOB = f"""
import runpy, webmill.spark.launch.relay, webmill.spark.sizing, webmill.spark.tasks
webmill.spark.launch.relay._EVERY_SECONDS = 0.3
webmill.spark.sizing._WORTH_A_JOB = 0
webmill.spark.tasks._WORTH_A_TASK = 1
runpy.run_path({str(ROOT / "jobs" / "build.py")!r})
"""
# Uploading and unpacking the packages takes a quarter of a minute, so only one night does.
CODE_ALONE = {"webmill.ship": "code", "pyspark.python": sys.executable}
SERVICE = """<property><name>dfs.ha.namenodes.service</name><value>one</value></property>
<property><name>dfs.namenode.rpc-address.service.one</name><value>{}</value></property>"""


def write_pages(file, numbers):
    """With many links each, so that the ranks converge in a few rounds."""
    chance, records = random.Random(numbers[0]), []
    for number in numbers:
        links = "".join(f'<a href="{url(n)}"></a>' for n in chance.sample(range(PAGES), 25))
        records.append(capture(url(number), 1, page(chance, PAGES) + links))
    file.parent.mkdir(exist_ok=True)
    file.write_bytes(b"".join(records))


@pytest.fixture
def service(hadoop, hdfs, tmp_path, monkeypatch):
    """The test's folder by a name service, which only the submitter's settings know."""
    conf = shutil.copytree(hadoop.environment["HADOOP_CONF_DIR"], tmp_path / "conf")
    added = SERVICE.format(hadoop.url.removeprefix("hdfs://")) + "</configuration>"
    site = conf / "hdfs-site.xml"
    site.write_text(site.read_text().replace("</configuration>", added))
    monkeypatch.setenv("HADOOP_CONF_DIR", str(conf))
    return hdfs.replace(hadoop.url, "hdfs://service")


@pytest.fixture
def submit(hadoop, tmp_path):
    (tmp_path / "build.py").write_text(JOB)
    (tmp_path / "tmp").mkdir()
    inside = {"SPARK_LOCAL_IP": "127.0.0.1", "HOME": "/dev/null", "TMPDIR": tmp_path / "tmp"}
    inside["WEBMILL_IVY_SETTINGS"] = "/dev/null"
    usual = {f"{n}.{v}": inside[v] for n in ("yarn.appMasterEnv", "executorEnv") for v in inside}
    usual |= {"yarn.jars": f"local:{SPARK_HOME}/jars/*", "ui.enabled": "false"}
    usual |= {"driver.memory": "1g", "executor.memory": "640m", "executor.instances": 2}
    usual |= {f"{side}.extraJavaOptions": QUICK_JVM for side in ("driver", "executor")}
    environment = {"SPARK_LOCAL_IP": "127.0.0.1", "SPARK_SUBMIT_OPTS": QUICK_JVM}

    def start(properties, *arguments):
        words = [sys.executable, "-m", "webmill.cli.submit", tmp_path]
        words += ["--master", "yarn", "--deploy-mode", "cluster"]
        for name, value in (usual | properties).items():
            words += ["--conf", f"spark.{name}={value}"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen(
            [*words, "build", *arguments], env=os.environ | environment, **pipes
        )

    return start


def kill_container(hadoop, program):
    for process in hadoop.process.children(recursive=True):
        with contextlib.suppress(psutil.NoSuchProcess):
            if process.name() == "java" and any(w.endswith(program) for w in process.cmdline()):
                for each in [process, *process.children(recursive=True)]:
                    each.kill()
                return
    pytest.fail(f"no container runs {program}")


def read_until(stream, word):
    lines = []
    for line in stream:
        lines.append(line)
        if line.split()[:1] == [word]:
            return
    pytest.fail("".join(lines))


def test_three_nights(hadoop, service, submit, tmp_path):
    crawl, store = tmp_path / "crawl", f"{service}/store"
    for half in 0, 1:
        write_pages(crawl / f"{half}.warc.gz", range(half, PAGES, 2))
    inputs = upload(crawl, f"{service}/crawl").replace("hdfs://service", "hdfs://")
    words = [inputs, "--out", store, "--config", ROOT / "conf" / "cluster.toml"]
    local = build_store(crawl, tmp_path / "local")

    with submit({}, *words) as first:
        out, err = first.communicate()
    assert first.returncode == 0 and out.startswith("Published snapshot"), err
    snapshot = webmill.open(store)
    assert snapshot.collection.artifact("ranks").stats["engine"] == "graphframes"
    assert_same(visible(snapshot), visible(local))
    (cache,) = tmp_path.glob("tmp/webmill-cache-*")
    assert not list(cache.glob("jars/*"))
    # Of over a hundred kernels, all came compiled but those for counters that cross blocks.
    assert {file.name.split(".")[0] for file in cache.glob("kernels/*/*.nbc")} <= {"counters"}

    with submit(CODE_ALONE, *words) as second:
        out, err = second.communicate()
    assert second.returncode == 0 and out.startswith("Nothing changed"), err
    log = Path(err.partition("log is ")[2].partition(".\n")[0]).read_text()
    assert "final status: SUCCEEDED" in log

    write_pages(crawl / "new.warc.gz", range(PAGES, PAGES + 4))
    locate(f"{service}/crawl/new.warc.gz").write((crawl / "new.warc.gz").read_bytes())
    with submit(CODE_ALONE, *words, "--set", "graph.engine=local") as third:
        read_until(third.stderr, "ingest")
        kill_container(hadoop, "YarnCoarseGrainedExecutorBackend")
        read_until(third.stderr, "graph")
        kill_container(hadoop, "ApplicationMaster")
        err, out = third.stderr.read(), third.stdout.read()
    assert third.returncode == 0 and out.startswith("Published snapshot"), err
    assert "started the driver again" in err and "reused" in err
    assert_same(visible(webmill.open(store)), visible(build_store(crawl, tmp_path / "local")))
    assert not [
        each for each in locate(f"{hadoop.url}/user").walk() if "webmill-2" in each.location
    ]


def test_a_mistake_that_only_the_driver_can_see_comes_back(service, submit):
    once = CODE_ALONE | {"yarn.maxAppAttempts": 1, "executor.instances": 1}
    with submit(once, f"{service}/absent", "--out", f"{service}/store") as build:
        _, err = build.communicate()
    assert build.returncode == 2 and f"{service}/absent" in err.partition("error: ")[2], err
