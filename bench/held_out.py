"""The corpus built without a tenth of its pages, whose links then judge the store.

Methods are tuned on one half of those pages, and figures come from the other.
"""

import os
import zlib
from pathlib import Path

import webmill
from bench.harness import Bench

TUNING, TEST = 0, 1
_FOLDS = 20


def pages_of(corpus: Path, *folds: int) -> list[str]:
    keys = sorted(path.relative_to(corpus).as_posix() for path in corpus.glob("*/**/*.html"))
    return [key for key in keys if zlib.crc32(key.encode()) % _FOLDS in folds]


def store_of_the_rest(bench: Bench) -> webmill.Snapshot:
    folder, store = bench.work / "held-out" / "corpus", bench.work / "held-out" / "store"
    for key in pages_of(bench.corpus, *set(range(_FOLDS)) - {TUNING, TEST}):
        if not (folder / key).exists():
            (folder / key).parent.mkdir(parents=True, exist_ok=True)
            os.link(bench.corpus / key, folder / key)
    webmill.build(
        sorted(folder.iterdir()), store, stages=["anchors", "rank", "spelling", "entities"]
    )
    return webmill.open(store)
