"""The whole build, a nightly rebuild and the demo, each as the command that a user runs."""

import json
import os
import random
import shutil
import statistics
import sys
from pathlib import Path
from typing import Any

from bench.harness import Bench, Figures
from bench.ingest import bare_loop
from bench.processes import Usage, run_measured, run_webmill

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
    inputs, store = sorted(corpus.iterdir()), folder / "store"
    full, unchanged = build(inputs, store), build(inputs, store)
    changed = _change(pages)
    again = build(inputs, store)
    reports = [json.loads(each.output) for each in (full, again)]
    rows: list[list[Any]] = [["starting Spark", *(r["spark_start_seconds"] for r in reports), ""]]
    for name, stage in reports[0]["stages"].items():
        redone = reports[1]["stages"][name]
        rows.append([name, stage["seconds"], redone["seconds"], redone["pages"] or ""])
    rows.append(["**The command, start to exit**", full.seconds, again.seconds, ""])
    share = max(stage["pages"] for stage in reports[1]["stages"].values()) / len(pages)
    stages = Figures(
        "The build, and a nightly rebuild",
        f"`webmill build` of {len(pages):,} pages with default settings on two cores, with "
        f"compiled kernels cached; then again after {changed:,} random pages were edited. One "
        "run each.",
        ["Stage", "Full build, s", "Rebuild, s", "Pages done again"],
        rows,
    )
    summary = Figures(
        "The build against its targets",
        "The loop is the bare two-process selectolax loop over the same pages. Memory is resident "
        "memory, sampled twice a second, with shared pages counted in each process.",
        ["Measure", "Figure", "Target"],
        [
            [f"Full build, in times the loop ({bare:.1f} s)", full.seconds / bare, "15 at most"],
            ["Peak memory of all processes, MB", full.peak_mb["all"], "8,000 at most"],
            ["Pages done again in the rebuild", f"{share:.1%}", "2% at most"],
            ["Rebuild, as a share of the full build", again.seconds / full.seconds, "about 0.5"],
            ["Build with nothing changed, s", unchanged.seconds, ""],
            *demo,
        ],
        ["pyspark", "numba", "selectolax"],
    )
    return [stages, summary]


def build(inputs: list[Path], store: Path) -> Usage:
    return run_webmill("build", *inputs, "--out", store, "--json", "--master", "local[2]")


def _change(pages: list[Path]) -> int:
    chosen = random.Random(0).sample(pages, round(len(pages) * _CHANGED_SHARE))
    for number, path in enumerate(chosen):
        edited = path.read_bytes().replace(b"<p>", b"<p>Revision %d. " % number, 1)
        path.unlink()  # It is a link to the corpus's own file.
        path.write_bytes(edited)
    return len(chosen)


def _demo(folder: Path) -> list[list[Any]]:
    """Each run renders its crawl anew. The first may compile, and the median leaves that out."""
    demos, sessions = [], []
    for run in range(3):
        demos.append(run_webmill("demo", "--out", folder / f"demo-{run}", "--master", "local[2]"))
        sessions.append(run_measured([sys.executable, "-c", _EMPTY_SESSION]))
    demo, empty = (statistics.median(run.seconds for run in runs) for runs in (demos, sessions))
    label = f"Demo ({demo:.1f} s), in times an empty Spark session ({empty:.1f} s); medians of 3"
    return [[label, demo / empty, "6 at most"]]
