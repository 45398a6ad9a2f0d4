"""The GraphFrames jars, which its wheel lacks. Running this module fetches them.

They come through the Ivy that Spark ships, once, into the per-user cache, and are checked against
pinned digests. They join a session that is already running, so it need not be launched with them.
"""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from webmill.cache import cache_folder
from webmill.errors import UserError
from webmill.spark import internals
from webmill.spark.launch.releases import installed_release


class _Jar(NamedTuple):
    name: str
    version: str
    sha256: str


_GROUP = "io.graphframes"
# By Spark's major version and Scala's. Version 0.11 has all that a build calls.
_JARS = {
    (4, "2.13"): (
        _Jar(
            "graphframes-spark4_2.13",
            "0.12.3",
            "a78958f7ea3ac89ed1ea9dbbd1546f403d94151e969bb0de96e33697a5f49f50",
        ),
        _Jar(
            "graphframes-graphx-spark4_2.13",
            "0.12.3",
            "385ea9934bdeedff9cd4591df66ada45ce739148f15fe947a032886997626675",
        ),
    ),
    (3, "2.12"): (
        _Jar(
            "graphframes-spark3_2.12",
            "0.11.0",
            "c55c33315eab1cdfbd9017ed67a659b1c8f2b851818447ea17dd4f605f2a6c91",
        ),
        _Jar(
            "graphframes-graphx-spark3_2.12",
            "0.11.0",
            "169fe4778aafb1dab84697f46ef85660677192edf8ea657eacc8794566eb4955",
        ),
    ),
}
# On YARN, spark-submit moves the jars that it is given from the first to the second.
_GIVEN = ("spark.jars", "spark.yarn.dist.jars")
# Spark's own chain of resolvers also calls a second repository, which many networks block.
_IVY_SETTINGS = """<ivysettings>
  <settings defaultResolver="central"/>
  <resolvers><ibiblio name="central" m2compatible="true"/></resolvers>
</ivysettings>
"""
_FETCH_SECONDS = 180


def attach_jars(session: Any) -> None:
    """Make GraphFrames usable in a session, from the calling thread."""
    context = session.sparkContext
    properties = dict(context.getConf().getAll())
    if are_given(properties) or internals.has_class(context, "org.graphframes.GraphFrame"):
        return
    for jar in fetch_jars(properties.get("spark.jars.ivySettings")):
        internals.add_jar(session, jar.as_uri())


def are_given(properties: Mapping[str, str]) -> bool:
    """Whether GraphFrames came with --jars or --packages."""
    return any("graphframes-spark" in properties.get(name, "") for name in _GIVEN)


def fetch_jars(ivy_settings: str | None = None) -> list[Path]:
    """The cached jars that fit this Spark. Only a missing or altered one needs the network."""
    release, folder = installed_release(), cache_folder("jars")
    if (release.major, release.scala) not in _JARS:
        raise UserError(
            f"webmill knows no GraphFrames jars for Spark {release.spark} on Scala "
            f"{release.scala}.\nBuild with --set graph.engine=local, or bring 0.11 or later "
            f"of {_GROUP}:graphframes-spark{release.major}_{release.scala} with --packages."
        )
    paths = {
        jar: folder / f"{jar.name}-{jar.version}.jar" for jar in _JARS[release.major, release.scala]
    }
    for jar, path in paths.items():
        if not _is_intact(jar, path):
            _fetch(jar, path, ivy_settings or os.environ.get("WEBMILL_IVY_SETTINGS"))
    return list(paths.values())


def _is_intact(jar: _Jar, path: Path) -> bool:
    return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == jar.sha256


def _fetch(jar: _Jar, path: Path, ivy_settings: str | None) -> None:
    with tempfile.TemporaryDirectory(dir=path.parent) as work:
        if ivy_settings is None:
            ivy_settings = f"{work}/ivysettings.xml"
            Path(ivy_settings).write_text(_IVY_SETTINGS)
        arguments = ["-settings", ivy_settings.removeprefix("file://"), "-cache", f"{work}/ivy"]
        arguments += ["-dependency", _GROUP, jar.name, jar.version, "-confs", "default"]
        arguments += ["-notransitive", "-retrieve", f"{work}/[artifact]-[revision].[ext]"]
        fetched = Path(work) / path.name
        problem = _run_ivy(arguments)
        if problem is None and not _is_intact(jar, fetched):
            problem = "what arrived is not the published jar"
        if problem is not None:
            raise UserError(
                f"cannot fetch {_GROUP}:{jar.name}:{jar.version}, which the graphframes engine "
                f"needs: {problem}.\nBuild with --set graph.engine=local; or name an Ivy settings "
                f"file for your Maven mirror in WEBMILL_IVY_SETTINGS; or copy the jar to {path}."
            )
        os.replace(fetched, path)


def _run_ivy(arguments: list[str]) -> str | None:
    """What went wrong, if anything."""
    home = os.environ.get("JAVA_HOME")
    java = shutil.which("java", path=f"{home}/bin" if home else None)
    if java is None:
        return "there is no Java"
    command = [java, "-cp", f"{internals.spark_home()}/jars/*", "org.apache.ivy.Main", *arguments]
    try:
        ivy = subprocess.run(command, capture_output=True, timeout=_FETCH_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        return f"the repository did not answer in {_FETCH_SECONDS} s"
    return "the repository is out of reach or lacks it" if ivy.returncode else None


def main() -> None:
    try:
        print(*fetch_jars(), sep="\n")
    except UserError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
