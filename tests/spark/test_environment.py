"""What is sent to a cluster, and the command that starts a driver there. No JVM runs."""

import importlib.metadata
import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import unquote, urlsplit

import pytest
from packaging.requirements import Requirement

from support import s3_server
from webmill.errors import UserError
from webmill.spark.launch import environment, executors, remote_driver, worker_daemon
from webmill.spark.launch.properties import from_options
from webmill.store.folder import Store

ROOT = Path(__file__).parents[2]
CODE = {"spark.webmill.ship": "code"}


@pytest.fixture(autouse=True)
def small(tmp_path, monkeypatch):
    """A cache of the test's own, and two small packages in place of the real ones."""
    monkeypatch.setenv("WEBMILL_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("PYSPARK_PYTHON", raising=False)
    monkeypatch.setattr(environment, "FOR_TASKS", ("markdown-it-py", "xxhash", "not-installed"))
    monkeypatch.setattr(environment, "FOR_THE_DRIVER", ("webencodings", "xxhash"))
    monkeypatch.setattr(remote_driver, "fetch_jars", lambda settings: [Path("/jars/a.jar")])
    package = tmp_path / "checkout" / "webmill"
    package.mkdir(parents=True)
    (package / "__init__.py").write_text("")
    monkeypatch.setattr(environment, "_PACKAGE", package)
    return package


def launch(archives, python, folder, script):
    """As in a container: the archives are unpacked into the working folder."""
    for archive in map(urlsplit, archives):
        shutil.unpack_archive(unquote(archive.path), folder / archive.fragment)
    bare = {"PATH": "/usr/bin:/bin"}
    return subprocess.run(
        [python, "-c", script], cwd=folder, env=bare, capture_output=True, text=True
    )


def test_every_dependency_is_for_tasks_or_for_the_driver(monkeypatch):
    monkeypatch.undo()
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    declared = [*project["dependencies"], *extras["crawl"], *extras["hdfs"], *extras["pdf"]]
    assert {Requirement(each).name for each in declared} == {
        *environment.FOR_TASKS,
        *environment.FOR_THE_DRIVER,
    }


def test_the_launcher_has_what_was_shipped_and_nothing_else(tmp_path):
    script = """
import importlib.metadata as metadata, importlib.util, markdown_it, mdurl, webmill, xxhash
print(metadata.version("webmill"), webmill.__file__, importlib.util.find_spec("webencodings"))
"""
    ended = launch(*environment.packed_environment({}), tmp_path / "a container", script)
    assert ended.stdout.startswith(f"{importlib.metadata.version('webmill')} {tmp_path}/a cont")
    assert ended.stdout.endswith(" None\n")


def test_only_what_changed_is_packed_again(small, monkeypatch):
    first = environment.packed_environment({}).archives
    with monkeypatch.context() as patch:
        patch.setattr(environment, "_write", None)
        os.utime(small / "__init__.py", (1, 1))
        assert environment.packed_environment({}).archives == first
    (small / "__init__.py").write_text("# New.\n")
    second = environment.packed_environment({}).archives
    assert second[0] == first[0] and second[1] != first[1]
    os.utime(old := urlsplit(first[1]).path, (1, 1))
    assert environment.packed_environment({}).archives == second and not os.path.exists(old)


def test_an_image_with_the_packages_gets_the_code_alone_or_nothing(tmp_path):
    archives, python = environment.packed_environment(
        CODE | {"spark.pyspark.python": sys.executable}
    )
    ended = launch(archives, python, tmp_path, "import numpy, webmill; print(webmill.__file__)")
    assert len(archives) == 1 and ended.stdout.startswith(f"{tmp_path}/webmill-code-")
    assert environment.packed_environment({"spark.webmill.ship": "none"}) == ([], "python3")
    with pytest.raises(UserError, match="all, code, none"):
        environment.packed_environment({"spark.webmill.ship": "false"})


def test_a_host_with_no_fitting_python_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr("importlib.machinery.EXTENSION_SUFFIXES", [".cpython-399-vax.so"])
    ended = launch(*environment.packed_environment(CODE), tmp_path, "")
    assert ended.returncode and "no Python like the driver's, .cpython-399-vax.so" in ended.stderr


def test_an_executor_is_refused_if_its_code_differs_or_it_lacks_the_store(tmp_path):
    Store(tmp_path / "store").create()
    executors._check(environment.source_digest(), str(tmp_path / "store"))
    with pytest.raises(UserError, match="is not the driver's"):
        executors._check("another", None)
    with pytest.raises(UserError, match=r"cannot see .*absent"):
        executors._check(None, str(tmp_path / "absent"))


def test_keys_go_only_to_tasks_that_need_them_and_the_session_is_given_back(monkeypatch):
    s3_server.use(monkeypatch, "http://127.0.0.1:1")
    context = SimpleNamespace(master="local[2]", pythonExec="theirs", environment={"A": "b"})
    for location, sent in ("/store", False), ("s3a://a/store", True):
        with executors.equipped(SimpleNamespace(sparkContext=context), [location]):
            assert (s3_server.SECRET in context.environment.values()) == sent
        assert (context.pythonExec, context.environment) == ("theirs", {"A": "b"})


def test_a_cluster_with_no_executor_is_given_up(monkeypatch):
    monkeypatch.setattr(executors.internals, "executor_count", lambda context: 0)
    conf = {"spark.webmill.waitSeconds": "0"}
    context = SimpleNamespace(master="spark://127.0.0.1:1", getConf=lambda: conf)
    with pytest.raises(UserError, match="gave no executor"):
        executors.require_ready(SimpleNamespace(sparkContext=context), None)


def test_properties_are_found_in_spark_submits_order(tmp_path, monkeypatch):
    monkeypatch.setenv("SPARK_CONF_DIR", str(tmp_path))
    (tmp_path / "spark-defaults.conf").write_text("a default\nspark.master yarn\n")
    (tmp_path / "own").write_text("# c d\n b = one \\\n  two\nc:http\\://x\n\nd file\n")
    assert from_options([]) == {"a": "default", "spark.master": "yarn"}
    words = ["--master=local", "-v", "--conf", "spark.master=x", "-c", "d=e=f"]
    assert from_options([*words, "--properties-file", str(tmp_path / "own"), "pyspark-shell"]) == {
        "spark.master": "local",
        "b": "one two",
        "c": "http://x",
        "d": "e=f",
    }


@pytest.mark.parametrize("master", ["yarn", "k8s://https://127.0.0.1:1"])
def test_a_driver_in_the_cluster_gets_all_that_it_needs(master, tmp_path, monkeypatch):
    s3_server.use(monkeypatch, "http://127.0.0.1:1")
    (config := tmp_path / "my.toml").write_text("")
    options = ["--master", master, "--deploy-mode", "cluster", "--conf", "spark.files=/theirs"]
    job, arguments = ROOT / "jobs/build.py", ["s3://a/crawl", "--out", "s3://a/store"]
    program, *words = remote_driver.submit_command(options, job, arguments, [config])
    assert os.access(program, os.X_OK)
    assert words[-4:] == [str(job), *arguments]
    found = from_options(words[:-4])
    assert (found["spark.master"], found["spark.submit.deployMode"]) == (master, "cluster")
    assert found["spark.files"] == f"/theirs,{config.as_uri()}"
    assert found["spark.jars"] == "file:///jars/a.jar"
    assert found["spark.hadoop.fs.s3a.endpoint"] == "http://127.0.0.1:1"
    assert s3_server.SECRET not in str(words) and s3_server.KEY not in str(words)
    archives, python = found["spark.archives"].split(","), found["spark.pyspark.python"]
    assert not launch(archives, python, tmp_path, "import webencodings, webmill, xxhash").stderr
    assert environment.packed_environment(found) == ([], python)


def test_workers_skip_sparks_archives_only_for_the_same_release(tmp_path):
    def is_installed(release, path):
        with zipfile.ZipFile(tmp_path / "pyspark.zip", "w") as archive:
            archive.writestr(
                "pyspark/version.py", f'# A licence.\n__version__: str = "{release}"\n'
            )
        return worker_daemon._is_installed(str(tmp_path / "pyspark.zip"), path)

    release = importlib.metadata.version("pyspark")
    assert is_installed(release, sys.path)
    assert not is_installed("3.4.0", sys.path) and not is_installed(release, [])
