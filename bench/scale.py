"""Ten times the corpus, built and searched under the same settings as the corpus itself."""

import json
import shutil
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import webmill
from bench.build import build
from bench.growth import grow
from bench.harness import Bench, Figures
from bench.processes import run_measured
from bench.queries import sampled

COPIES = 10
QUERIES = 300


def measure(bench: Bench) -> list[Figures]:
    folder = bench.scratch("scale")
    queries = folder / "queries.json"
    queries.write_text(json.dumps(sampled(bench.snapshot)[:QUERIES]))
    small = _measured([Path(each) for each in bench.inputs], folder / "small", queries)
    large = _measured(grow(bench.corpus, folder / "corpus", COPIES), folder / "large", queries)
    shutil.rmtree(folder / "corpus")
    return [
        Figures(
            "Ten times the corpus",
            "The larger corpus is made by `bench/growth.py`: each copy of a site has a seeded 16% "
            "of its longer words enciphered, and all of them in pages under 8 kB. Default settings "
            "on two cores, one run each. Peak "
            f"memory is resident, mapped files included. The same {QUERIES} queries, top 10, "
            "are asked once of a newly opened store. Target: time grows at most 12 times.",
            ["Measure", "The corpus", f"{COPIES} times", "Growth"],
            [[name, value, large[name], large[name] / value] for name, value in small.items()],
        )
    ]


def _measured(inputs: list[Path], store: Path, queries: Path) -> dict[str, Any]:
    built = build(inputs, store)
    facts = webmill.open(store).info()
    searched = run_measured([sys.executable, "-m", __name__, str(store), str(queries)])
    return {
        "Documents": facts["documents"],
        "Distinct terms": facts["index"]["terms"],
        "Near-duplicates dropped": facts["duplicates"]["dropped"],
        "Store, MB": sum(facts["sizes"].values()) >> 20,
        "Build, s": built.seconds,
        "Peak memory of the driver, MB": built.peak_mb["driver"],
        "Peak memory of a worker, MB": built.peak_mb["worker"],
        "Peak memory of the JVM, MB": built.peak_mb["jvm"],
        **json.loads(searched.output),
    }


def _search(store: str, queries: list[str]) -> dict[str, float]:
    snapshot, figures = webmill.open(store), {}
    for ranker in "bm25", "web":
        snapshot.search("start up", ranker=ranker)
        seconds = []
        for query in queries:
            start = time.perf_counter()
            snapshot.search(query, ranker=ranker)
            seconds.append(time.perf_counter() - start)
        for percent in 50, 99:
            figures[f"`{ranker}` p{percent}, ms"] = float(np.percentile(seconds, percent)) * 1e3
    figures["Memory of the searching process, MB"] = psutil.Process().memory_info().rss >> 20
    return figures


if __name__ == "__main__":
    print(json.dumps(_search(sys.argv[1], json.loads(Path(sys.argv[2]).read_text()))))
