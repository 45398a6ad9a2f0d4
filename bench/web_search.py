"""The default search as a page shows it, with titles and snippets, against Tantivy's."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import webmill
from bench.harness import Bench, Figures
from bench.queries import sampled
from bench.search_peers import K, kept
from webmill.store.tables.documents import TEXTS

_FIELDS = ["title", "text"]
_SNIPPET_CHARACTERS = 200


def measure(bench: Bench) -> list[Figures]:
    queries = sampled(bench.snapshot)
    ranking, showing = (webmill.open(bench.snapshot.path) for _ in range(2))
    engines: dict[str, Callable[[str], Any]] = {
        "Tantivy, with titles and snippets": _tantivy(bench),
        "`web`, with titles and snippets": lambda query: [
            (hit.title, hit.snippet) for hit in showing.search(query, K, cache=False)
        ],
        "`web`, ids and scores alone": lambda query: ranking.search(query, K, cache=False),
    }
    times = {name: milliseconds(ask, queries) for name, ask in engines.items()}
    rows = {name: [ms.mean(), *np.percentile(ms, [50, 99]).tolist()] for name, ms in times.items()}
    mean, median, _ = next(iter(rows.values()))
    return [
        Figures(
            "The default search",
            f"{len(queries):,} distinct queries of 2 to 5 words, each asked once of a newly opened "
            f"index of {len(bench.snapshot):,} pages: top {K}, one thread, no result cache. "
            "Tantivy ranks by BM25 over the title and the text; `web` also reads headings, anchor "
            "text, addresses, PageRank and word order, and collapses duplicates.",
            [
                "Search",
                "Mean, ms",
                "p50, ms",
                "p99, ms",
                "Mean, in times Tantivy's",
                "p50, likewise",
            ],
            [[name, *ms, ms[0] / mean, ms[1] / median] for name, ms in rows.items()],
            ["tantivy"],
        )
    ]


def milliseconds(ask: Callable[[str], Any], queries: Sequence[str]) -> np.ndarray:
    """Of each query but the first, which loads code and opens files."""
    times = []
    for query in queries:
        start = time.perf_counter()
        ask(query)
        times.append(time.perf_counter() - start)
    return 1e3 * np.array(times[1:])


def _tantivy(bench: Bench) -> Callable[[str], Any]:
    import tantivy

    folder = kept(bench, "tantivy-stored", lambda to: _build(bench.snapshot, to))
    index = tantivy.Index.open(str(folder))
    searcher, schema = index.searcher(), index.schema

    def ask(text: str) -> Any:
        query = index.parse_query(text, _FIELDS)
        snippets = tantivy.SnippetGenerator.create(searcher, query, schema, "text")
        snippets.set_max_num_chars(_SNIPPET_CHARACTERS)
        pages = [searcher.doc(at) for _, at in searcher.search(query, K, count=False).hits]
        return [(p.get_first("title"), snippets.snippet_from_doc(p).fragment()) for p in pages]

    return ask


def _build(snapshot: webmill.Snapshot, folder: Path) -> None:
    import tantivy

    schema, collection = tantivy.SchemaBuilder(), snapshot.collection
    for name in _FIELDS:
        schema.add_text_field(name, stored=True, tokenizer_name="en_stem")
    writer = tantivy.Index(schema.build(), str(folder)).writer(512 << 20, 2)
    for segment in collection.segments:
        live = collection.doc_ids(segment) >= 0
        for batch in collection.scan(segment, TEXTS):
            for page in batch.filter(live[batch["row"].to_numpy()]).to_pylist():
                writer.add_document(tantivy.Document(**{n: page[n] or "" for n in _FIELDS}))
    writer.commit()
    writer.wait_merging_threads()
