"""Test the wheel on other versions of Python, Spark and the dependencies: `make test-versions`.

Usage: scripts/versions.py [SETUP...]. Each setup has an environment under .venv/versions, which is
made again when what it asks for changes.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
FOLDER = ROOT / ".venv" / "versions"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]

BUILD = [
    "tests/pipeline/test_on_spark.py::test_spark_builds_every_table_as_one_process_does",
    "tests/cli/test_main.py",
]
ON_SPARK = [
    *BUILD,
    "tests/pipeline/test_on_spark.py::test_a_worker_that_dies_is_the_cause",
    "tests/pipeline/test_on_spark.py::test_an_error_in_a_task_reaches_the_driver_as_itself",
    "tests/stages/test_rank.py::test_auto_past_its_budget_builds_on_graphframes",
    "tests/spark/test_graphframes.py::test_every_default_measure_and_betweenness",
    "tests/spark/test_graphframes.py::test_components_of_long_paths_with_large_ids",
    "tests/spark/test_dataframes.py",
    "tests/spark/test_releases.py",
]
QUICK = ["-m", "not spark and not slow and not pywb and not hadoop and not kernels"]
QUICK += ["--numprocesses", "2", "--dist", "loadfile"]
FEW_TOOLS = ["pytest", "hypothesis", "cloudpickle", "igraph", "networkx", "psutil"]
LINTERS = ("import-linter", "mypy", "ruff")
ALL_TOOLS = [each for each in PROJECT["optional-dependencies"]["test"] if each not in LINTERS]
FOLLOWERS = ("py4j", "boto3", "python-dateutil", "s3transfer", "starlette")
"""Not pinned, since pyspark, botocore and fastapi say which versions of these they take."""
QUICK_JVM = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"


class Setup(NamedTuple):
    python: str
    pins: dict[str, str]
    """In place of those of constraints.txt."""
    tools: list[str]
    """What its tests import."""
    runs: list[list[str]]
    """The arguments of each run of pytest."""


def lowest_versions() -> dict[str, str]:
    """The lower bound of everything that `webmill[all]` asks for."""
    extras = PROJECT["optional-dependencies"]
    (everything,) = map(Requirement, extras["all"])
    asked = [*PROJECT["dependencies"], *(r for name in everything.extras for r in extras[name])]
    return {
        canonicalize_name(each.name): bound.version
        for each in map(Requirement, asked)
        for bound in each.specifier
        if bound.operator == ">="
    }


SETUPS = {
    "lowest": Setup("3.11", lowest_versions(), ALL_TOOLS, [QUICK, ON_SPARK]),
    "3.12": Setup("3.12", {"pyspark": "4.0.5"}, FEW_TOOLS, [ON_SPARK]),
    "3.13": Setup("3.13", {}, FEW_TOOLS, [BUILD]),
}


def find_python(version: str) -> str:
    """On the PATH or under pyenv. A machine that lacks it still tests the setup's Spark."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    candidates = [shutil.which(f"python{version}"), *pyenv.glob(f"versions/{version}.*/bin/python")]
    for python in filter(None, candidates):
        if not subprocess.run([python, "-c", "import ensurepip"], capture_output=True).returncode:
            return str(python)
    print(f"This machine has no Python {version}, so {sys.version.split()[0]} stands in.")
    return sys.executable


def constraints(setup: Setup) -> str:
    pinned = re.findall(r"^([\w.-]+)==(\S+)", (ROOT / "constraints.txt").read_text(), re.MULTILINE)
    pins = {canonicalize_name(name): version for name, version in pinned} | setup.pins
    return "".join(f"{name}=={pins[name]}\n" for name in sorted(pins) if name not in FOLLOWERS)


def pip(python: Path | str, *words: Path | str) -> None:
    quietly = ["--quiet", "--disable-pip-version-check"]
    subprocess.run([python, "-m", "pip", *words, *quietly], check=True)


def build_wheel(folder: Path) -> Path:
    """From a copy, since setuptools packs whatever an earlier build left in build/."""
    shutil.copytree(ROOT / "lib", folder / "lib", ignore=shutil.ignore_patterns("*.egg-info"))
    for name in "pyproject.toml", "README.md", "LICENSE":
        shutil.copy(ROOT / name, folder)
    pip(sys.executable, "wheel", "--no-deps", "--wheel-dir", folder, folder)
    return next(folder.glob("*.whl"))


def install(name: str, wheel: Path) -> Path:
    setup, home = SETUPS[name], FOLDER / name
    python, pins, wanted = home / "bin" / "python", home / "constraints.txt", constraints(setup)
    if not (python.exists() and pins.exists() and pins.read_text() == wanted):
        subprocess.run([find_python(setup.python), "-m", "venv", "--clear", home], check=True)
        pins.write_text(wanted)
    pip(python, "install", "--no-compile", "-c", pins, f"{wheel}[all]", *setup.tools)
    pip(python, "install", "--no-deps", "--force-reinstall", wheel)
    return python


def passes(name: str, wheel: Path) -> bool:
    python = install(name, wheel)
    environment = {n: value for n, value in os.environ.items() if n != "SPARK_HOME"}
    environment["SPARK_SUBMIT_OPTS"] = QUICK_JVM
    passed = True
    for arguments in SETUPS[name].runs:
        command = [python, "-m", "pytest", "-q", "--disable-warnings", *arguments]
        ended = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
        print(f"== {name}\n{ended.stdout}{ended.stderr}", flush=True)
        passed &= ended.returncode == 0
    return passed


def main(names: list[str]) -> None:
    for unknown in set(names) - SETUPS.keys():
        sys.exit(f"There is no setup {unknown}. Choose from: {', '.join(SETUPS)}.")
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(len(names)) as threads:
        wheel = build_wheel(Path(folder))
        passed = list(threads.map(lambda name: passes(name, wheel), names))
    sys.exit(not all(passed))


if __name__ == "__main__":
    main(sys.argv[1:] or list(SETUPS))
