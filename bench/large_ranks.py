"""Ranks of large generated crawls: both engines against 1.0.0, and the local one's memory."""

import functools
import json
import shutil
import sys
import threading
import time
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from bench.broad_crawl import BroadCrawl, generated
from bench.harness import Bench, Figures
from bench.processes import run_measured
from bench.ranks import stage_figures
from bench.scale import LARGE
from webmill.graph.centralities import solve
from webmill.graph.mapped import mapped_zeros
from webmill.graph.memory_solver import MemorySolver, memory_needed
from webmill.settings.rank import RankSettings

LARGEST = 10_000_000


def measure(bench: Bench) -> list[Figures]:
    crawl = {"Generated": [str(generated(bench.work, LARGE))]}
    return [stage_figures(bench, "The rank stage at two million pages", crawl), _memory(bench)]


def _memory(bench: Bench) -> Figures:
    folder = bench.scratch("ranks")
    arcs = write_arcs(folder, LARGEST)
    solved = run_measured([sys.executable, "-m", __name__, str(folder), str(LARGEST)], folder)
    scratch = solved.scratch_mb(folder)
    shutil.rmtree(folder)
    stated = memory_needed(LARGEST, RankSettings()) >> 20
    return Figures(
        "Ten million pages on the local engine",
        "All the default measures of the generated crawl's graph, with its arcs and counters in "
        "mapped files, in a process of its own. Memory leaves out those files' pages, which the "
        "system gives up when it needs the room.",
        ["Pages", "Links", "Seconds", "Peak memory, MB", "Allowed for, MB", "Scratch, MB"],
        [[LARGEST, arcs, solved.seconds, json.loads(solved.output), stated, scratch]],
    )


def write_arcs(folder: Path, pages: int) -> int:
    arcs = 0
    for number, batch in enumerate(BroadCrawl(pages).arcs()):
        np.save(folder / f"{number:05}.npy", batch)
        arcs += batch.shape[1]
    return arcs


def _peak_mb_of_solving(folder: Path, pages: int) -> int:
    peak = 0

    def watch() -> None:
        nonlocal peak
        while True:
            memory = psutil.Process().memory_info()
            peak = max(peak, memory.rss - memory.shared)
            time.sleep(0.01)

    def batches() -> Any:
        return (np.load(path) for path in sorted(folder.glob("*.npy")))

    threading.Thread(target=watch, daemon=True).start()
    solver = MemorySolver(pages, batches, functools.partial(mapped_zeros, str(folder)))
    solution = solve(solver, RankSettings(), np.empty(0))
    solver.map_blocks(lambda _, block: len(solution.columns(block)))
    return peak >> 20


if __name__ == "__main__":
    print(_peak_mb_of_solving(Path(sys.argv[1]), int(sys.argv[2])))
