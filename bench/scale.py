"""The generated broad crawl: beside 1.0.0, rebuilt with 1% added, and ten times as large."""

import os
import shutil
from pathlib import Path
from typing import Any, NamedTuple

import webmill
from bench.broad_crawl import LINKS, WORDS, BroadCrawl, generated
from bench.build import NOW, RELEASED, build, stage_rows, warmed_releases
from bench.harness import Bench, Figures
from bench.processes import Usage

PAGES, LARGE = 200_000, 2_000_000


def measure(bench: Bench) -> list[Figures]:
    beside, small = _beside_the_release(bench, PAGES)
    store = bench.scratch("scale") / "large"
    large = build([generated(bench.work, LARGE)], store)
    rows = stage_rows([small.usage, large])
    rows.append(["The same, less Spark's start", *(rows[-1][n] - rows[0][n] for n in (1, 2))])
    rows += [[name, small.sizes[name], size] for name, size in _sizes(large, store).items()]
    grown = Figures(
        "Two million generated pages",
        "The same generated crawl at ten times the size, with the same settings. Memory is "
        "resident, mapped files included, with shared pages counted in each process. Scratch is "
        "the most disk ever taken by anything but the store's final files.",
        ["Seconds, or MB", f"{PAGES:,} pages", f"{LARGE:,} pages", "Growth"],
        [[name, less, more, more / less if less else ""] for name, less, more in rows],
    )
    return [beside, grown]


class _Built(NamedTuple):
    usage: Usage
    sizes: dict[str, Any]


def _beside_the_release(bench: Bench, pages: int) -> tuple[Figures, _Built]:
    folder, pythons = bench.scratch("scale"), warmed_releases(bench)
    crawl = shutil.copytree(generated(bench.work, pages), folder / "crawl", copy_function=os.link)
    full = {RELEASED: build([crawl], folder / RELEASED, pythons[RELEASED])}
    full[NOW] = build([crawl], folder / NOW)
    built = _Built(full[NOW], _sizes(full[NOW], folder / NOW))
    BroadCrawl(pages).add(crawl)
    again = {name: build([crawl], folder / name, python) for name, python in pythons.items()}
    shutil.rmtree(folder)
    shares = [each[NOW].seconds / each[RELEASED].seconds for each in (full, again)]
    figures = Figures(
        "A generated broad crawl",
        f"{pages:,} generated pages (`bench/broad_crawl.py`): Parquet rows of {WORDS} words by "
        f"Zipf's law and {LINKS} links, on hosts whose sizes follow a power law. `webmill build` "
        "with default settings and no options, with compiled kernels cached; then again with 1% "
        "more pages. One run each. A stage that 1.0.0 lacks has an empty cell.",
        ["Seconds", "Full build", "1.0.0's", "Rebuild", "1.0.0's"],
        [
            *stage_rows([full[NOW], full[RELEASED], again[NOW], again[RELEASED]]),
            ["As a share of 1.0.0's time", shares[0], "", shares[1], ""],
        ],
    )
    return figures, built


def _sizes(usage: Usage, store: Path) -> dict[str, Any]:
    return {
        "Peak memory of all processes": usage.peak_mb["all"],
        "Peak memory of the driver": usage.peak_mb["driver"],
        "Peak memory of a worker": usage.peak_mb["worker"],
        "Peak memory of the JVM": usage.peak_mb["jvm"],
        "The store": sum(webmill.open(store).info()["sizes"].values()) >> 20,
        "Scratch": usage.scratch_mb(store),
    }
