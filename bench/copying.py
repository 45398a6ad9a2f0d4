"""The bytes that `webmill copy` sends after a night's changes, against rsync's."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import webmill
from bench.broad_crawl import BroadCrawl, generated
from bench.harness import Bench, Figures
from tests.support.file_server import serving
from webmill.store.copying.snapshots import copy
from webmill.store.folder import Store

_PAGES = 20_000
_SHARE = 0.01
_SENTENCE = "This page was revised last night."


def _add_pages(crawl: Path) -> None:
    BroadCrawl(_PAGES).add(crawl, _SHARE)


def _edit_rows(crawl: Path) -> None:
    chance = np.random.default_rng(0)
    for path in sorted(crawl.iterdir()):
        table = pq.read_table(path)
        texts = table["text"].to_pylist()
        for row in np.flatnonzero(chance.random(len(texts)) < _SHARE):
            texts[row] += f" {_SENTENCE}"
        place = table.column_names.index("text")
        pq.write_table(table.set_column(place, "text", pa.array(texts)), path)


def _edit_files(site: Path) -> None:
    for path in sorted(site.rglob("*.html"))[:: round(1 / _SHARE)]:
        path.write_bytes(path.read_bytes().replace(b"</p>", f" {_SENTENCE}</p>".encode()))


def rsync_bytes(store: Path, work: Path) -> int:
    """Both directions, when each new file and the manifest is handed its older version."""
    new = Store(store).manifest()
    old = Store(store).manifest(new.previous)
    retired = [(a.kind, f) for a in old.artifacts for f in a.files if f not in new.files]
    pairs = [(f"snapshots/{new.id}/manifest.json", f"snapshots/{old.id}/manifest.json")]
    for kind, file in ((a.kind, f) for a in new.artifacts for f in a.files if f not in old.files):
        same = [f for k, f in retired if (k, f.table, f.part) == (kind, file.table, file.part)]
        nearest = min(same, key=lambda other: abs(other.size - file.size), default=None)
        pairs.append((file.path, nearest and nearest.path))
    for side, name in enumerate(["new", "old"]):
        (work / name).mkdir()
        for number, pair in enumerate(pairs):
            if pair[side]:
                os.link(store / pair[side], work / name / str(number))
    words = ["rsync", "--recursive", "--ignore-times", "--no-whole-file", "--stats", "--no-h"]
    said = subprocess.check_output([*words, f"{work}/new/", f"{work}/old/"], text=True)
    return sum(map(int, re.findall(r"Total bytes (?:sent|received): (\d+)", said)))


def _night(bench: Bench, name: str, inputs: Path, change) -> list:
    work = bench.scratch(f"copy{change.__name__}")
    crawl, store = shutil.copytree(inputs, work / "crawl"), work / "store"
    webmill.build(crawl, store)
    for target in "pushed", "pulled":
        copy(Store(store), Store(work / target), None)
    change(crawl)
    webmill.build(crawl, store)
    pushed = copy(Store(store), Store(work / "pushed"), None)
    with serving(store) as server:
        pulled = copy(Store(server.url), Store(work / "pulled"), None)
    assert pulled.bytes_sent == server.sent
    rsync = rsync_bytes(store, work)
    sent = (rsync, pushed.bytes_sent, pulled.bytes_sent)
    return [
        name,
        f"{pushed.bytes_new / 1e6:.1f}",
        *(f"{each / pushed.bytes_new:.1%}" for each in sent),
        f"{max(sent[1:]) / rsync:.2f}",
        len(server.asked),
    ]


def measure(bench: Bench) -> list[Figures]:
    broad = generated(bench.work, _PAGES)
    site = Path(next(each for each in bench.inputs if "postgres" in each))
    return [
        Figures(
            "Copying a night's changes",
            "The bytes that `webmill copy` transfers to update a copy of a store, as a share of "
            "the new files' size. Both directions count, with hashes and the manifest. rsync is "
            "given the older version of each file, which it could not find by name.",
            ["Change", "New files, MB", "rsync", "Push", "Pull", "Ratio", "Requests of the pull"],
            [
                _night(bench, f"{_PAGES:,} generated pages, 1% added", broad, _add_pages),
                _night(bench, "The same, 1% edited inside its input files", broad, _edit_rows),
                _night(bench, "PostgreSQL's manual, 1% of its files edited", site, _edit_files),
            ],
        )
    ]
