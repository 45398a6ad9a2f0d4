"""The examples in conf/, run or checked by the programs that they are for."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import webmill
from support.sites import write_crawl
from support.standalone import QUICK_JVM, SPARK_HOME
from support.stores import run
from webmill.settings.loading import load_settings, read_config
from webmill.spark.launch.properties import from_options

ROOT = Path(__file__).parents[1]
CONF = ROOT / "conf"


@pytest.fixture
def installed(tmp_path):
    """Gives an example's text for a webmill in `tmp_path`, whose store is up to date."""
    home, data = tmp_path / "opt", tmp_path / "srv"
    run(write_crawl(data / "crawl", pages=6, files=1), data / "store", partitions=1)
    (home / ".venv" / "bin").mkdir(parents=True)
    programs = {
        "spark-submit.sh": f"webmill.cli.submit {ROOT}/jobs",
        ".venv/bin/webmill": "webmill",
    }
    for name, module in programs.items():
        (home / name).write_text(f'#!/bin/sh\nexec {sys.executable} -m {module} "$@"\n')
        (home / name).chmod(0o755)

    def text(name):
        example = (CONF / name).read_text()
        return example.replace("/opt/webmill", str(home)).replace("/srv/webmill", str(data))

    return text


def status(folder):
    return json.loads((folder / "srv/store/runs/latest.json").read_text())["status"]


@pytest.mark.slow
def test_the_cron_line_is_silent_unless_the_build_fails(installed, tmp_path):
    *schedule, user, line = installed("webmill.cron").splitlines()[-1].split(maxsplit=6)
    assert (schedule, user) == (["30", "2", "*", "*", "*"], "webmill") and "%" not in line
    assert subprocess.run(line, shell=True, capture_output=True).stdout == b""
    assert status(tmp_path) == "unchanged"
    assert "Deleted" in (tmp_path / "srv" / "nightly.log").read_text()
    shutil.rmtree(tmp_path / "srv" / "crawl")
    assert b"error:" in subprocess.run(line, shell=True, capture_output=True).stdout


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="there is no systemd")
def test_systemd_accepts_the_units(installed, tmp_path):
    units = [tmp_path / "webmill.service", tmp_path / "webmill.timer"]
    for unit in units:
        unit.write_text(installed(unit.name))
    ended = subprocess.run(["systemd-analyze", "verify", *units], capture_output=True, text=True)
    assert ended.returncode == 0 and "webmill" not in ended.stderr


@pytest.mark.skipif("WEBMILL_AIRFLOW" not in os.environ, reason="WEBMILL_AIRFLOW names no airflow")
def test_airflow_runs_the_dag(installed, tmp_path):
    (tmp_path / "dags").mkdir()
    (tmp_path / "dags" / "nightly.py").write_text(installed("airflow_dag.py"))
    own = os.environ | {"AIRFLOW_HOME": str(tmp_path), "AIRFLOW__CORE__LOAD_EXAMPLES": "false"}
    for words in ["db", "migrate"], ["dags", "test", "webmill_nightly"]:
        command = [os.environ["WEBMILL_AIRFLOW"], *words]
        ended = subprocess.run(command, env=own, capture_output=True, text=True)
        assert ended.returncode == 0, ended.stdout + ended.stderr
    assert status(tmp_path) == "unchanged" and "Deleted" in ended.stdout + ended.stderr


def test_the_image_has_the_pinned_spark_and_copies_what_exists():
    lines = (CONF / "Dockerfile").read_text().splitlines()
    (spark,) = (line.removeprefix("ARG SPARK=") for line in lines if line.startswith("ARG SPARK="))
    assert f"pyspark=={spark}" in (ROOT / "constraints.txt").read_text().split()
    copies = [line.split()[1:-1] for line in lines if line.startswith("COPY") and "--" not in line]
    assert copies and all((ROOT / name).exists() for names in copies for name in names)


def test_the_settings_load():
    assert load_settings(read_config(CONF / "settings.toml")).dedup.threshold == 0.85
    assert load_settings(read_config(CONF / "cluster.toml")).graph.engine == "graphframes"
    assert "spark.master" not in from_options(["--properties-file", str(CONF / "cluster.conf")])


@pytest.mark.spark
def test_plain_spark_submit_takes_the_local_profile_and_logs_to_a_file(tmp_path):
    logging = f"-Dlog4j2.configurationFile={CONF}/log4j2.properties {QUICK_JVM}"
    words = [SPARK_HOME / "bin" / "spark-submit", "--properties-file", CONF / "local.conf"]
    words += ["--driver-java-options", logging, ROOT / "jobs" / "build.py"]
    words += [write_crawl(tmp_path / "crawl"), "--out", "store", "--stage", "documents"]
    own = os.environ | {"PYSPARK_PYTHON": sys.executable, "SPARK_HOME": str(SPARK_HOME)}
    ended = subprocess.run(words, cwd=tmp_path, env=own, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    assert len(webmill.open(tmp_path / "store").table("documents")) == 40
    assert " WARN " in (tmp_path / "spark.log").read_text()
    assert " WARN " not in ended.stdout + ended.stderr
