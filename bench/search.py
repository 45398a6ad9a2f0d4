"""How long a person waits: each kind of query on an open snapshot, and a cold `webmill search`."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

import webmill
from bench.harness import Bench, Figures, timed
from bench.queries import sampled

QUERIES = 300
COLD_RUNS = 5


def measure(bench: Bench) -> list[Figures]:
    return [latency(bench), cold_start(bench)]


def latency(bench: Bench) -> Figures:
    queries = sampled(bench.snapshot)[:QUERIES]

    def shown(snapshot: webmill.Snapshot, query: str) -> object:
        return [hit.as_dict() for hit in snapshot.search(query, cache=False)]

    kinds: dict[str, Callable[[webmill.Snapshot, str], object]] = {
        "bm25": lambda s, query: s.search(query, ranker="bm25", cache=False),
        "web (the default)": lambda s, query: s.search(query, cache=False),
        "web, with titles and snippets": shown,
        "web, words joined by AND": lambda s, q: s.search(q.replace(" ", " AND "), cache=False),
        "web, last word fuzzy": lambda s, query: s.search(query + "~", cache=False),
        "did you mean, last letter doubled": lambda s, query: s.suggest(query + query[-1]),
        "completion, last two letters missing": lambda s, query: s.complete(query[:-2]),
    }
    rows = [[name, *_milliseconds(bench, ask, queries)] for name, ask in kinds.items()]
    return Figures(
        "Search latency",
        f"{len(queries)} queries of 2 to 5 words, sampled from the pages. Each is asked once of a "
        f"newly opened snapshot of {len(bench.snapshot):,} pages, for the top 10 with duplicates "
        "collapsed, on one thread and with no result cache.",
        ["Query", "p50, ms", "p99, ms"],
        rows,
    )


def _milliseconds(
    bench: Bench, ask: Callable[[webmill.Snapshot, str], object], queries: Sequence[str]
) -> list[float]:
    snapshot = webmill.open(bench.snapshot.path)
    ask(snapshot, "start up")  # Loads code, and opens files.
    seconds = []
    for query in queries:
        start = time.perf_counter()
        ask(snapshot, query)
        seconds.append(time.perf_counter() - start)
    return (np.percentile(seconds, [50, 99]) * 1e3).tolist()


def cold_start(bench: Bench) -> Figures:
    search = [str(Path(sys.executable).with_name("webmill")), "search", bench.snapshot.path]
    commands = {
        "Python importing NumPy, PyArrow and Numba": [
            sys.executable,
            "-c",
            "import numpy, pyarrow.parquet, numba",
        ],
        "webmill search, web": [*search, "asyncio event loop"],
        "webmill search, bm25": [*search, "asyncio event loop", "--ranker", "bm25"],
    }

    def median(command: list[str]) -> float:
        return statistics.median(
            timed(lambda: subprocess.run(command, check=True, capture_output=True))
            for _ in range(COLD_RUNS)
        )

    return Figures(
        "Search from a cold process",
        "The time from starting the process to its exit, with snippets and a spelling "
        f"suggestion. It is the median of {COLD_RUNS} runs, with the compiled kernels and the "
        "store's files cached.",
        ["Command", "Seconds"],
        [[name, median(command)] for name, command in commands.items()],
    )
