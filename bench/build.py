"""The whole build, a nightly rebuild and the demo, each as the command that a user runs."""

import json
import os
import random
import shutil
import statistics
import sys
import tempfile
from pathlib import Path
from typing import Any

from bench.broad_crawl import generated
from bench.harness import Bench, Figures
from bench.ingest import bare_loop
from bench.processes import Usage, run_measured, run_webmill
from bench.release import released_python

NOW, RELEASED = "now", "1.0.0"
_WARMING_PAGES = 20_000
_CHANGED_SHARE = 0.01
_EMPTY_SESSION = """
from pyspark.sql import SparkSession
builder = SparkSession.builder.master("local[2]").config("spark.driver.host", "127.0.0.1")
builder.config("spark.ui.enabled", "false").getOrCreate().stop()
"""


def measure(bench: Bench) -> list[Figures]:
    folder = bench.scratch("build")
    demo = _demo(folder)  # Comes first, since it compiles the kernels.
    corpus = shutil.copytree(bench.corpus, folder / "corpus", copy_function=os.link)
    pages = sorted(corpus.rglob("*.html"))
    bare = bare_loop(pages)
    inputs, pythons = sorted(corpus.iterdir()), warmed_releases(bench)
    full = {name: build(inputs, folder / name, python) for name, python in pythons.items()}
    unchanged = build(inputs, folder / NOW)
    changed = _change(pages)
    again = {name: build(inputs, folder / name, python) for name, python in pythons.items()}
    stages = Figures(
        "The build, and a nightly rebuild",
        f"`webmill build` of {len(pages):,} pages with default settings and no options, "
        f"with compiled kernels cached; then again after {changed:,} random pages were edited. "
        "One run each. A stage that 1.0.0 lacks has an empty cell.",
        ["Seconds", "Full build", "1.0.0's", "Rebuild", "1.0.0's"],
        stage_rows([full[NOW], full[RELEASED], again[NOW], again[RELEASED]]),
    )
    summary = Figures(
        "What else a build costs",
        "The loop only parses the same pages, with selectolax in two processes. Memory is resident "
        "memory, sampled twice a second, with shared pages counted in each process.",
        ["Measure", "Figure"],
        [
            [f"Full build, in times the loop ({bare:.1f} s)", full[NOW].seconds / bare],
            ["Peak memory of all processes, MB", full[NOW].peak_mb["all"]],
            ["Build with nothing changed, s", unchanged.seconds],
            demo,
        ],
        ["pyspark", "numba", "selectolax"],
    )
    return [stages, summary]


def warmed_releases(bench: Bench) -> dict[str, str]:
    """The interpreters of both releases, each with the kernels of a build compiled."""
    pythons = {NOW: sys.executable, RELEASED: released_python(bench.work)}
    for python in pythons.values():
        build([generated(bench.work, _WARMING_PAGES)], bench.scratch("warming") / "store", python)
    return pythons


def build(inputs: list[Path], store: Path, python: str = sys.executable) -> Usage:
    """Spark's own scratch files go beside the store, so that one disk holds all that is written."""
    words = ["build", *inputs, "--out", store, "--json"]
    with tempfile.TemporaryDirectory(dir=store.parent) as scratch:
        command = ["env", f"TMPDIR={scratch}", f"SPARK_LOCAL_DIRS={scratch}", python]
        return run_measured([*command, "-m", "webmill", *map(str, words)], store.parent)


def stage_rows(builds: list[Usage]) -> list[list[Any]]:
    """The seconds of each stage and of the whole, with a column for each build."""
    reports = [json.loads(each.output) for each in builds]
    rows = [["Spark's start", *(report["spark_start_seconds"] or 0.0 for report in reports)]]
    for name in reports[0]["stages"]:
        rows.append([name, *(each["stages"].get(name, {}).get("seconds", "") for each in reports)])
    return [*rows, ["**The command, start to exit**", *(each.seconds for each in builds)]]


def _change(pages: list[Path]) -> int:
    chosen = random.Random(0).sample(pages, round(len(pages) * _CHANGED_SHARE))
    for number, path in enumerate(chosen):
        edited = path.read_bytes().replace(b"<p>", b"<p>Revision %d. " % number, 1)
        path.unlink()  # It is a link to the corpus's own file.
        path.write_bytes(edited)
    return len(chosen)


def _demo(folder: Path) -> list[Any]:
    """Each run renders its crawl anew. The first may compile, and the median leaves that out."""
    demos, sessions = [], []
    for run in range(3):
        demos.append(run_webmill("demo", "--out", folder / f"demo-{run}", "--master", "local[2]"))
        sessions.append(run_measured([sys.executable, "-c", _EMPTY_SESSION]))
    demo, empty = (statistics.median(run.seconds for run in runs) for runs in (demos, sessions))
    label = f"Demo ({demo:.1f} s), in times an empty Spark session ({empty:.1f} s); medians of 3"
    return [label, demo / empty]
