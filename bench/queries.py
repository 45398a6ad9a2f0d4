"""Top-10 BM25 and phrase queries per second against 1.0.0, Tantivy, PISA and bm25s."""

import functools
import json
import re
import subprocess
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import webmill
from bench import search_peers
from bench.harness import Bench, Figures, timed
from bench.passes import OPENINGS, K, bm25, passes
from bench.release import released_python, released_store
from bench.search_peers import Engine

QUERIES = 1000
COLUMNS = ["Engine", "First pass, per second", "Second pass, per second", "p50, µs", "p99, µs"]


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


def row_of(name: str, seconds: np.ndarray) -> list[str | float]:
    rates = seconds.shape[1] / seconds.sum(axis=1)
    return [name, *rates.tolist(), *(np.percentile(seconds[0], [50, 99]) * 1e6).tolist()]


def peer_row(engine: Engine, queries: Sequence[str]) -> list[str | float]:
    return row_of(engine.name, passes(lambda: engine.one, queries))


def released_row(bench: Bench, queries: Sequence[str]) -> list[str | float]:
    command = [released_python(bench.work), "-m", "bench.passes", released_store(bench)]
    asked, root = json.dumps(queries).encode(), Path(__file__).parents[1]
    seconds = json.loads(subprocess.check_output(command, input=asked, cwd=root))
    return row_of("webmill 1.0.0", np.array(seconds))


def shared_hits(engine: Engine, other: Engine, queries: Sequence[str]) -> float | str:
    """The share of the other's hits that the engine finds too, if it names its hits."""
    if engine.hits is None or other.hits is None:
        return ""
    pairs = [(other.hits(query), engine.hits(query)) for query in queries]
    return float(np.mean([np.isin(*pair).mean() for pair in pairs if len(pair[0])]))


def measure(bench: Bench) -> list[Figures]:
    words, phrases = sampled(bench.snapshot), sampled(bench.snapshot, phrases=True)
    ours = functools.partial(bm25, bench.snapshot.path)
    tantivy, search = search_peers.tantivy_engine(bench), ours()
    own = Engine("webmill", search, hits=lambda query: search(query).doc_ids)
    peers = [tantivy, *search_peers.pisa_engines(bench), search_peers.bm25s_engine(bench)]
    rows = [[*row_of(own.name, passes(ours, words)), "", ""], [*released_row(bench, words), "", ""]]
    for engine in peers:
        rows.append(peer_row(engine, words))
        batch = engine.batch and timed(functools.partial(engine.batch, words), OPENINGS)
        rows[-1] += [len(words) / batch if batch else "", shared_hits(engine, own, words)]
    sizes = {
        name: sum(file.size for file in bench.snapshot.collection.files(f"{name}_index"))
        for name in ("biword", "body")
    }
    return [
        Figures(
            "BM25 queries",
            f"{len(words):,} distinct queries of 2 to 5 consecutive words, less stop words, from "
            f"random places of {len(bench.snapshot):,} pages. Each goes from its string to the ids "
            f"and scores of its top {K}, on one thread, with no collapsing and no result cache. In "
            "the first pass, whose percentiles are given, webmill looks terms up and checks the "
            f"bytes it reads; the second remembers both, and no decoded list is kept. A query's "
            f"time is its median over {OPENINGS} openings of the index. 1.0.0 searches its own "
            "store of the same pages. Hits differ where the engines split words, estimate idf or "
            "break ties differently.",
            [*COLUMNS, "As one batch, per second", "Share of webmill's hits"],
            rows,
            ["tantivy", "pyterrier-pisa", "bm25s"],
        ),
        Figures(
            "Phrase queries",
            f"{len(phrases):,} quoted phrases of 2 to 5 words, stop words included, sampled and "
            f"timed in the same way. Biwords add {sizes['biword'] / sizes['body']:.1%} to the "
            "index of the body.",
            COLUMNS,
            [
                row_of(own.name, passes(ours, phrases)),
                row_of("webmill without its biwords", passes(lambda: ours(False), phrases)),
                peer_row(tantivy, phrases),
            ],
        ),
    ]
