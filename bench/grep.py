"""Substring search with the signature file, against DuckDB scanning the same texts."""

import random
import statistics
from functools import partial

import duckdb

import webmill
from bench.harness import Bench, Figures, timed

_QUERIES = 20
_LENGTH = 12
_RARE_PAGES = 10


def measure(bench: Bench) -> list[Figures]:
    with bench.spark() as session:
        stages = bench.rerun(
            session, ["signatures"], ["signatures"], **{"signatures.enabled": True}
        )
    return [compare(webmill.open(bench.work / "rerun/store"), stages["signatures"])]


def compare(snapshot: webmill.Snapshot, build_seconds: float) -> Figures:
    collection = snapshot.collection
    database = duckdb.connect(config={"threads": 2})
    files = [f"{snapshot.path}/{each.files['texts'].path}" for each in collection.segments]
    database.read_parquet(files).create_view("files")
    database.sql("create table loaded as select text from files")

    def scan(table: str, substring: str) -> int:
        query = f"select count(*) from {table} where contains(text, ?)"
        return database.execute(query, [substring]).fetchall()[0][0]

    chance, substrings = random.Random(0), []
    while len(substrings) < _QUERIES:
        (text,) = collection.texts([chance.randrange(len(snapshot))])
        start = chance.randrange(max(len(text) - _LENGTH, 1))
        substring = text[start : start + _LENGTH]
        if len(substring) == _LENGTH and (pages := scan("loaded", substring)) <= _RARE_PAGES:
            assert len(snapshot.grep(substring)) == pages
            substrings.append(substring)

    searches = {
        "webmill grep, two threads": snapshot.grep,
        "DuckDB on the store's Parquet files, two threads": partial(scan, "files"),
        "DuckDB on a table in memory, two threads": partial(scan, "loaded"),
    }
    times = {
        name: [1000 * timed(partial(search, substring)) for substring in substrings]
        for name, search in searches.items()
    }
    own = statistics.median(next(iter(times.values())))
    size = sum(file.size for file in collection.files("signatures"))
    text_bytes = sum(segment.text_bytes for segment in collection.segments)
    return Figures(
        "Substring search",
        f"{_QUERIES} substrings of {_LENGTH} characters, taken from random places in random "
        f"pages, each of which occurs in at most {_RARE_PAGES} pages. The store is already open. "
        f"The signatures are {size / 1e6:.1f} MB, or {size / text_bytes:.1%} of the text, and "
        f"took {build_seconds:.1f} s to write, not counting Spark's start.",
        ("Tool", "Median ms", "Slowest ms", "Times webmill's median"),
        [
            (name, statistics.median(each), max(each), statistics.median(each) / own)
            for name, each in times.items()
        ],
        ["duckdb"],
    )
