"""Java WebGraph, for the benchmark and the tests: fetched once, by the Ivy that Spark ships."""

import importlib.util
import os
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

from webmill.cache import cache_folder

VERSION = "3.6.12"

# Named one by one, since WebGraph's own list also holds libraries that nothing here loads.
_JARS = (
    ("it.unimi.dsi", "webgraph", VERSION),
    ("it.unimi.dsi", "dsiutils", "2.7.4"),
    ("it.unimi.dsi", "fastutil", "8.5.16"),
    ("it.unimi.dsi", "sux4j", "5.4.1"),
    ("it.unimi.di", "jsap", "20210129"),
    ("org.apache.commons", "commons-math3", "3.6.1"),
    ("org.slf4j", "slf4j-api", "2.0.3"),
)
_SPARK_JARS = Path(importlib.util.find_spec("pyspark").origin).with_name("jars")
_CENTRAL = """<ivysettings><settings defaultResolver="central"/>
<resolvers><ibiblio name="central" m2compatible="true"/></resolvers></ivysettings>"""


def run_java(*commands: Sequence[object]) -> str:
    """Run commands of WebGraphPeer.java in one JVM, which must be a JDK's, and give its output."""
    jars = [*(_jar(*coordinates) for coordinates in _JARS), *_SPARK_JARS.glob("guava-*.jar")]
    source = str(Path(__file__).with_name("WebGraphPeer.java"))
    arguments = ["\t".join(map(str, words)) for words in commands]
    return _java("-cp", os.pathsep.join(map(str, jars)), source, *arguments)


def _jar(group: str, name: str, version: str) -> Path:
    jar = cache_folder("jars") / f"{name}-{version}.jar"
    if not jar.exists():
        with tempfile.TemporaryDirectory(dir=jar.parent) as work:
            Path(work, "central.xml").write_text(_CENTRAL)
            settings = os.environ.get("WEBMILL_IVY_SETTINGS", f"{work}/central.xml")
            ivy = ["-cp", f"{_SPARK_JARS}/*", "org.apache.ivy.Main", "-cache", f"{work}/ivy"]
            ivy += ["-settings", settings, "-dependency", group, name, version]
            ivy += ["-confs", "default", "-notransitive"]
            _java(*ivy, "-retrieve", f"{work}/[artifact]-[revision](-[classifier]).[ext]")
            os.replace(Path(work, jar.name), jar)
    return jar


def _java(*arguments: str) -> str:
    done = subprocess.run(["java", *arguments], capture_output=True, text=True, timeout=600)
    if done.returncode:
        raise RuntimeError(f"java failed:\n{done.stdout[-2000:]}\n{done.stderr[-2000:]}")
    return done.stdout
