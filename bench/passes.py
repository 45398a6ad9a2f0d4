"""Times passes over some queries. Release 1.0.0 runs it too, as a program.

python -m bench.passes STORE < queries.json
"""

import functools
import gc
import json
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import webmill

K = 10
OPENINGS = 5
_LOADING = ("à la carte a", '"à la carte"', '"is a"')  # They load the code for words with variants.


def passes(opened: Callable[[], Callable[[str], Any]], queries: Sequence[str]) -> np.ndarray:
    """Seconds by pass, first and second, and by query: the median of some openings of an index."""
    seconds = np.empty((OPENINGS, 2, len(queries)))
    for both in seconds:
        ask = opened()
        ask('"start time"' if queries[0].startswith('"') else "start time")  # It opens the files.
        gc.collect()  # Or the last snapshot would be closed during a pass.
        for times in both:
            for number, query in enumerate(queries):
                start = time.perf_counter()
                ask(query)
                times[number] = time.perf_counter() - start
    return np.median(seconds, axis=0)


def bm25(store: str, biwords: bool = True) -> Callable[[str], Any]:
    """Of a snapshot that has looked up no term yet."""
    loading, snapshot = webmill.open(store), webmill.open(store)
    for query in _LOADING:
        loading.search(query, ranker="bm25")
    for language in () if biwords else snapshot.index.languages.codes:
        snapshot.index.of(language).biword = lambda first, second: b""
    return functools.partial(snapshot.search, k=K, ranker="bm25", collapse=False, cache=False)


if __name__ == "__main__":
    print(json.dumps(passes(lambda: bm25(sys.argv[1]), json.load(sys.stdin)).tolist()))
