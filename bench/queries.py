"""Top-10 BM25 and phrase queries per second against Tantivy, PISA and bm25s; the first tier."""

import functools
import re
import time
from collections.abc import Sequence

import numpy as np

import webmill
from bench import search_peers
from bench.harness import Bench, Figures, timed
from bench.search_peers import Engine, K

QUERIES = 1000
PASSES = 3
COLUMNS = ["Engine", "First pass, per second", "Later passes, per second", "p50, µs", "p99, µs"]


def sampled(snapshot: webmill.Snapshot, phrases: bool = False) -> list[str]:
    """Runs of 2 to 5 words from random places of random pages, which every engine reads alike.

    Stop words are kept in phrases, and else passed over, so that all engines score the same words.
    """
    rng, analyser = np.random.default_rng(phrases), snapshot.index.analyser
    plain = re.compile("[a-z]+" if phrases else "[a-z]{2,}")  # bm25s drops single letters.
    queries: dict[str, None] = {}
    for doc in rng.integers(len(snapshot), size=20 * QUERIES):
        words = analyser.words(snapshot.collection.texts([doc])[0][:20_000])
        words = [word for word in words if phrases or word not in analyser.stop_words]
        count = rng.integers(2, 6)
        start = rng.integers(max(len(words) - count + 1, 1))
        run = words[start : start + count]
        if len(run) == count and all(map(plain.fullmatch, run)):
            queries[f'"{" ".join(run)}"' if phrases else " ".join(run)] = None
        if len(queries) == QUERIES:
            break
    return list(queries)


def ours(bench: Bench, name: str = "webmill", **options: bool) -> Engine:
    """A snapshot that has looked up no term yet."""
    search = functools.partial(
        webmill.open(bench.snapshot.path).search,
        k=K,
        ranker="bm25",
        collapse=False,
        cache=False,
        **options,
    )
    return Engine(name, search)


def figures_of(engine: Engine, queries: Sequence[str]) -> list[str | float]:
    engine.one('"start time"' if queries[0].startswith('"') else "start time")  # Loads its code.
    seconds = np.empty((1 + PASSES, len(queries)))
    for times in seconds:
        for number, query in enumerate(queries):
            start = time.perf_counter()
            engine.one(query)
            times[number] = time.perf_counter() - start
    best = seconds[1 + seconds[1:].sum(axis=1).argmin()]
    rates = [len(queries) / float(times.sum()) for times in (seconds[0], best)]
    return [engine.name, *rates, *(np.percentile(best, [50, 99]) * 1e6).tolist()]


def measure(bench: Bench) -> list[Figures]:
    words, phrases = sampled(bench.snapshot), sampled(bench.snapshot, phrases=True)
    tantivy = search_peers.tantivy_engine(bench)
    peers = [tantivy, *search_peers.pisa_engines(bench), search_peers.bm25s_engine(bench)]
    rows = []
    for engine in [ours(bench), *peers]:
        rows.append(figures_of(engine, words))
        batch = engine.batch and timed(functools.partial(engine.batch, words), PASSES)
        rows[-1].append(len(words) / batch if batch else "")
    return [
        Figures(
            "BM25 queries",
            f"{len(words):,} distinct queries of 2 to 5 consecutive words, less stop words, from "
            f"random places of {len(bench.snapshot):,} pages. Each goes from its string to the ids "
            f"and scores of its top {K}, on one thread, with no collapsing and no result cache. In "
            "the first pass webmill looks terms up and checks the bytes it reads; later passes "
            f"remember both, and the best of {PASSES} is given. No decoded list is kept. "
            "Target: more per second than tantivy-py and PISA.",
            [*COLUMNS, "As one batch, per second"],
            rows,
            ["tantivy", "pyterrier-pisa", "bm25s"],
        ),
        Figures(
            "Phrase queries",
            f"{len(phrases):,} quoted phrases of 2 to 5 words, stop words included, sampled and "
            "timed in the same way. Target: within 1.5 times of Tantivy.",
            COLUMNS,
            [figures_of(engine, phrases) for engine in (ours(bench), tantivy)],
        ),
        first_tier(bench, words),
    ]


def first_tier(bench: Bench, queries: Sequence[str]) -> Figures:
    exact, rough = ours(bench, "exact"), ours(bench, "approximate", approximate=True)
    rows = [figures_of(engine, queries) for engine in (exact, rough)]
    pairs = [(exact.one(query).doc_ids, rough.one(query).doc_ids) for query in queries]
    recall = np.mean([len(np.intersect1d(*pair)) / len(pair[0]) for pair in pairs if len(pair[0])])
    return Figures(
        "The first tier",
        "The BM25 queries, exactly and from champion lists. The first pass chooses the champions. "
        f"Recall is the share of the exact top {K} that is found.",
        [*COLUMNS, "Recall"],
        [[*rows[0], 1.0], [*rows[1], float(recall)]],
    )
