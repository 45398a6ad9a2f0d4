"""The readers of tables and of WARC against those of release 1.0.0, on the same files."""

import subprocess
import sys
from pathlib import Path

import pyarrow.parquet as pq

from bench.broad_crawl import generated
from bench.harness import Bench, Figures
from bench.release import released_python

ROWS, CAPTURES = 20_000, 2_000
_READ = """
import sys, time
from webmill.settings.loading import load_settings
from webmill.sources.listing import list_splits
from webmill.sources.reading import read_split

settings, seconds = load_settings({}), []
for _ in range(2):
    start = time.process_time()
    splits = list_splits(sys.argv[1:], settings.input)
    pages = sum(r.kind == "page" for split in splits for r in read_split(split, settings))
    seconds.append(time.process_time() - start)
print(pages, min(seconds))
"""


def measure(bench: Bench) -> list[Figures]:
    parquet, folder = generated(bench.work, ROWS), bench.scratch("readers")
    frame = pq.read_table(parquet).to_pandas()
    frame.to_json(folder / "rows.jsonl", orient="records", lines=True, date_format="iso")
    frame.drop(columns="links").to_csv(folder / "rows.csv", index=False)
    inputs = {
        "Parquet": parquet,
        "JSON Lines": folder / "rows.jsonl",
        "CSV, without links": folder / "rows.csv",
        "WARC": generated(bench.work, CAPTURES, warc=True),
    }
    rows = []
    for name, path in inputs.items():
        pages, ours = _read(sys.executable, path)
        _, released = _read(released_python(bench.work), path)
        rows.append([name, pages, ours, released, ours / released])
    return [
        Figures(
            "Reading tables and archives",
            "CPU seconds for one process to read a generated crawl (`bench/broad_crawl.py`) into "
            "records with their language and links, without Spark; the best of 2 runs.",
            ["Input", "Pages", "webmill", "Release 1.0.0", "Times the release"],
            rows,
        )
    ]


def _read(python: str, path: Path) -> tuple[int, float]:
    pages, seconds = subprocess.check_output([python, "-c", _READ, path]).split()
    return int(pages), float(seconds)
