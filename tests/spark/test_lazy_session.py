import subprocess
import sys

import pytest

SCRIPT = """
from pathlib import Path
import psutil
from pyspark.sql import SparkSession
from webmill.spark.launch.session import spark_session

with spark_session(None, Path("log"), ["--master", "local[1]"], only_python=True) as session:
    context = session.sparkContext
    jvm = context._gateway.proc.pid
    assert "-XX:TieredStopAtLevel=1" in psutil.Process(jvm).cmdline()
    assert context.parallelize([1, 2]).sum() == 3
    assert SparkSession._instantiatedSession is None
    assert isinstance(session.newSession(), SparkSession)
assert SparkSession._instantiatedSession is None
"""


@pytest.mark.spark
def test_a_jvm_for_python_tasks_compiles_quickly_and_loads_sql_when_asked(tmp_path, monkeypatch):
    monkeypatch.delenv("SPARK_SUBMIT_OPTS")
    ended = subprocess.run([sys.executable, "-c", SCRIPT], cwd=tmp_path, capture_output=True)
    assert (ended.returncode, ended.stderr) == (0, b"")
