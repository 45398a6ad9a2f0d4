"""A Spark that does not fit is refused in one line, and each that does gets its own jars."""

import pyspark
import pytest

from support.commands import webmill_command
from support.sites import write_crawl
from webmill.errors import UserError
from webmill.spark import internals
from webmill.spark.launch import jars, releases, session


@pytest.fixture
def home(tmp_path, monkeypatch):
    def make(core):
        for name in "bin/spark-submit", f"jars/spark-core_{core}.jar":
            (tmp_path / name).parent.mkdir()
            (tmp_path / name).touch(0o755)
        monkeypatch.setenv("SPARK_HOME", str(tmp_path))

    monkeypatch.setattr(pyspark, "__version__", "4.1.4")
    return make


@pytest.mark.parametrize(
    ("core", "said"),
    [
        ("2.12-3.5.1-amzn-0", "pip install 'pyspark==3.5.*'"),
        ("2.13-4.0.1", "has Spark 4.0.1, but pyspark here is 4.1.4; unset SPARK_HOME, or run"),
        ("2.12-3.3.2", "webmill runs on Spark 3.5, 4.0, 4.1 only."),
        (None, "has no bin/spark-submit"),
    ],
)
def test_a_home_of_another_release_gets_one_line(core, said, home, tmp_path, monkeypatch):
    home(core) if core else monkeypatch.setenv("SPARK_HOME", str(tmp_path))
    monkeypatch.setattr(internals, "has_jvm", lambda: False)
    monkeypatch.setattr(internals, "active_context", lambda: None)
    crawl = write_crawl(tmp_path / "crawl", pages=2, files=1)
    ended = webmill_command("build", crawl, "--out", tmp_path / "store", "--master", "local")
    assert ended.status == 2 and said in ended.err and len(ended.err.splitlines()) == 1


def test_another_patch_of_the_same_release_will_do(home):
    home("2.13-4.1.0")
    releases.require_fitting_home()
    assert releases.installed_release() == ("4.1.0", "2.13")


def test_spark_3_is_refused_on_a_python_with_no_distutils(home, monkeypatch):
    home("2.12-3.5.10")
    monkeypatch.setattr(pyspark, "__version__", "3.5.10")
    monkeypatch.setattr(releases.sys, "version_info", (3, 12))
    with pytest.raises(UserError, match=r"use Python 3\.11"):
        releases.require_fitting_home()


def test_a_jvm_of_another_release_is_refused_before_it_makes_a_context(spark, monkeypatch):
    assert internals.jvm_release() == spark.version
    monkeypatch.setattr(pyspark, "__version__", "3.4.0")
    with pytest.raises(UserError, match=f"the JVM has Spark {spark.version}"), session._context():
        pass


@pytest.mark.parametrize(
    ("core", "ending"),
    [("2.12-3.5.4.7.3.1", "spark3_2.12-0.11.0.jar"), ("2.13-4.0.0", "spark4_2.13-0.12.3.jar")],
)
def test_the_jars_follow_spark_and_scala(core, ending, home, monkeypatch):
    home(core)
    monkeypatch.setattr(jars, "_is_intact", lambda jar, path: True)
    assert [jar.name for jar in jars.fetch_jars()] == [
        f"graphframes-{ending}",
        f"graphframes-graphx-{ending}",
    ]


def test_a_spark_with_no_known_jars_is_told_which_to_bring(home):
    home("2.13-3.5.1")
    with pytest.raises(UserError, match=r"graphframes-spark3_2\.13 with --packages"):
        jars.fetch_jars()
