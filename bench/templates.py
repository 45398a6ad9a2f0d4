"""What one giant cluster costs the dedup stage, beside as many unrelated pages."""

import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

import webmill
from bench.harness import Bench, Figures

PAGES = 100_000

_WORDS = 300
_VOCABULARY = 50_000
_COLLECTIONS = {
    "Unrelated pages": None,
    "One template, 2 words changed (0.88 alike)": 2,
    "One template, 4 words changed (0.77 alike)": 4,
}


def measure(bench: Bench) -> list[Figures]:
    rows: list[tuple[Any, ...]] = []
    with bench.spark() as session:
        for name, changes in _COLLECTIONS.items():
            folder = bench.scratch("templates")
            inputs, store = write_pages(folder, changes), folder / "store"
            if not rows:  # So that no timed run pays for loading the kernels.
                webmill.build(inputs, store, session, {"dedup.shingle_words": 4}, stages=["dedup"])
            webmill.build(inputs, store, session, stages=["links"])
            _on_both_workers(session, lambda: Path("/proc/self/clear_refs").write_text("5"))
            seconds = webmill.build(inputs, store, session, stages=["dedup"]).stages["dedup"][
                "seconds"
            ]
            statuses = _on_both_workers(session, Path("/proc/self/status").read_text)
            peak = max(int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) for status in statuses) >> 10
            dropped = webmill.open(store).collection.artifact("duplicates").stats["dropped"]
            rows.append((name, seconds, seconds / (rows[0][1] if rows else seconds), peak, dropped))
    method = (
        f"The dedup stage on {PAGES:,} generated pages of {_WORDS} words, on two cores. The last "
        "collection is the hardest kind: every page is a candidate for every other, and few "
        "pairs reach the threshold. Memory is the peak resident size of a Python worker, mapped "
        f"files included. {bench.start_left_out}"
    )
    columns = ("Collection", "Seconds", "Times unrelated", "Worker MB", "Dropped")
    return [Figures("A giant cluster", method, columns, rows)]


def write_pages(folder: Path, changes: int | None) -> list[str]:
    random = np.random.default_rng(0)
    words = random.integers(_VOCABULARY, size=(PAGES, _WORDS), dtype=np.int32)
    if changes is not None:
        words[:] = words[0]
        places = random.integers(_WORDS, size=(PAGES, changes))
        np.put_along_axis(words, places, random.integers(_VOCABULARY, size=places.shape), axis=1)
    vocabulary = pa.array([f"w{number:x}" for number in range(_VOCABULARY)])
    paths = []
    for part in np.array_split(np.arange(PAGES), 4):
        lists = pa.FixedSizeListArray.from_arrays(vocabulary.take(words[part].ravel()), _WORDS)
        texts = pc.binary_join(lists.cast(pa.list_(pa.string())), " ")
        paths.append(str(folder / f"pages-{len(paths)}.parquet"))
        pq.write_table(pa.table({"id": part, "text": texts}), paths[-1])
    return paths


def _on_both_workers(session: Any, action: Callable[[], Any]) -> list[Any]:
    def slowly(_: int) -> Any:
        time.sleep(0.5)  # Or one worker could take both tasks.
        return action()

    return session.sparkContext.parallelize(range(2), 2).map(slowly).collect()
