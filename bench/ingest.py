"""The ingest stage against a bare selectolax loop over the same pages, on two processes each."""

import multiprocessing
from collections.abc import Sequence
from pathlib import Path

from selectolax.lexbor import LexborHTMLParser

import webmill
from bench.harness import Bench, Figures, timed
from webmill.text.html import parse_html

REPEATS = 2


def measure(bench: Bench) -> list[Figures]:
    paths = sorted(bench.corpus.rglob("*.html"))
    size = sum(len(path.read_bytes()) for path in paths)  # Both then read from the page cache.
    bare = bare_loop(paths)

    parse_html(b"<p>Compiles the kernels, as the first build on a machine does.")
    with bench.spark() as session:
        reports = [
            webmill.build(
                bench.inputs, bench.scratch("ingest") / "store", session, stages=["ingest"]
            )
            for _ in range(REPEATS)
        ]
    ours = min(report.stages["ingest"]["seconds"] for report in reports)
    return [
        Figures(
            "Reading pages",
            f"{len(paths):,} HTML files, {size / 1e6:,.0f} MB, on two cores; the best of "
            f"{REPEATS} runs. webmill runs its whole ingest stage: it decodes each page, finds "
            "its main content and language, resolves its links, and sorts and writes the "
            "segments. The selectolax loop parses each page, takes its text and links, and keeps "
            f"nothing. {bench.start_left_out}",
            ["Reader", "Seconds", "Pages a second", "Times the loop"],
            [
                [name, seconds, round(len(paths) / seconds), seconds / bare]
                for name, seconds in [("webmill", ours), ("selectolax loop", bare)]
            ],
            ["selectolax"],
        )
    ]


def bare_loop(paths: Sequence[Path]) -> float:
    """The seconds that two running processes take."""
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        pool.map(text_and_links, paths[:2], 1)
        return timed(lambda: pool.map(text_and_links, paths, 200), REPEATS)


def text_and_links(path: Path) -> int:
    tree = LexborHTMLParser(path.read_bytes())
    text = tree.body.text(separator=" ") if tree.body else ""
    return len(text) + len([link.attrs["href"] for link in tree.css("a[href]")])
