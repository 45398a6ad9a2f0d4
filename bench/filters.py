"""The quality filters against datatrove's, and the exported corpus in other tools' readers."""

import gzip
import json
import subprocess
import time
from pathlib import Path
from typing import Any

import pyarrow as pa

import webmill
from bench.datatrove_environment import DATASETS, DATATROVE, datatrove_python
from bench.harness import Bench, Figures
from webmill.quality import signals
from webmill.quality.filters import FILTERS, TITLES
from webmill.query.exports.corpus import export


def measure(bench: Bench) -> list[Figures]:
    pages = bench.data / "pages"
    labels = json.loads(gzip.decompress((pages / "wcxb-dev.labels.json.gz").read_bytes()))
    store = bench.scratch("filters-store")
    webmill.build(pages / "wcxb-dev.tar.zst", store, stages=["dedup"])
    snapshot = webmill.open(store)
    sets = {
        "WCXB's labels": [labels[name].get("main_content") or "" for name in sorted(labels)],
        "webmill's text of its pages": snapshot.table("texts")["text"].to_pylist(),
    }
    verdicts, times = [], []
    for name, texts in sets.items():
        ours, seconds = _ours(texts)
        theirs = _theirs(bench, texts)
        for each in FILTERS:
            verdicts.append([name, TITLES[each], *_compared(ours[each], theirs[each]["verdicts"])])
        peer = sum(each["seconds"] for each in theirs.values())
        times.append([name, len(texts), seconds, peer, peer / seconds])
    peer_name = DATATROVE.replace("==", " ")
    return [
        Figures(
            "Quality filters: verdicts",
            f"Each filter alone, against {peer_name} with its defaults. Both are told that the "
            "texts are English. [The corpus](reference/corpus.md#differences-from-datatrove) "
            "explains the differences.",
            [
                "Texts",
                "Filter",
                "Both keep",
                "Both leave out",
                "Only webmill keeps",
                "Only datatrove keeps",
                "Same verdict",
            ],
            verdicts,
        ),
        Figures(
            "Quality filters: time",
            "CPU seconds for the three filters on one core, with kernels and tokeniser loaded. "
            "webmill measures every signal; datatrove stops at a filter's first broken rule.",
            ["Texts", "Pages", "webmill", "datatrove", "Ratio"],
            times,
        ),
        Figures(
            "The corpus in other readers",
            "WCXB's pages with text, exported in shards of 1 MB and loaded offline with no options "
            f"by {peer_name} and {DATASETS.replace('==', ' ')}.",
            ["Format", "Shards", "Pages written", "Read by datatrove", "Read by datasets"],
            [_loaded(bench, snapshot, suffix) for suffix in ("parquet", "jsonl", "jsonl.gz")],
        ),
    ]


def _ours(texts: list[str]) -> tuple[dict[str, list[Any]], float]:
    languages = pa.chunked_array([["en"] * len(texts)])
    confidences = pa.chunked_array([[1.0] * len(texts)])
    signals.measure(pa.array(texts[:1]), languages[:1], confidences[:1])
    start = time.process_time()
    found = signals.measure(pa.array(texts), languages, confidences)
    return found.select(list(FILTERS)).to_pydict(), time.process_time() - start


def _theirs(bench: Bench, texts: list[str]) -> dict[str, Any]:
    path = bench.scratch("filters-run") / "texts.json"
    path.write_text(json.dumps(texts))
    return _run(bench, "datatrove_filters.py", path)


def _compared(ours: list[str | None], theirs: list[str | None]) -> list[Any]:
    kept = [(one is None, other is None) for one, other in zip(ours, theirs, strict=True)]
    counts = list(map(kept.count, [(True, True), (False, False), (True, False), (False, True)]))
    return [*counts, f"{sum(counts[:2]) / len(kept):.1%}"]


def _loaded(bench: Bench, snapshot: "webmill.Snapshot", suffix: str) -> list[Any]:
    folder, kind = bench.scratch("filters-shards"), "parquet" if suffix == "parquet" else "json"
    path = folder / f"corpus.{suffix}"
    written = export(snapshot.collection, path, where="text <> ''", shard_size="1MB")
    keys = set(snapshot.table("documents")["key"].to_pylist())
    read = _run(bench, "datatrove_readers.py", folder, kind, bench.scratch("filters-cache"))
    return [suffix, len(written.files), written.pages, *(len(keys & set(ids)) for ids in read)]


def _run(bench: Bench, script: str, *arguments: Any) -> Any:
    command = [datatrove_python(bench), "-P", Path(__file__).with_name(script), *arguments]
    with (bench.work / "filters.log").open("a") as log:
        return json.loads(subprocess.check_output(command, stderr=log))
