"""Whether the right pages come first: test collections, known items and misspellings."""

import statistics

import bm25s
import Stemmer

from bench.harness import Bench, Figures
from bench.judged import Judged, judged_collections
from bench.known_items import known_items, reciprocal_rank
from webmill.query.evaluation.files import run_id
from webmill.query.evaluation.measures import judged_topics, measured
from webmill.query.evaluation.runs import DEPTH, Ranked, file_stem

ITEMS_OF_A_KIND = 100
ITEMS_SEED = 2  # The weights of `web` were chosen on the sample of seed 1.
RANKERS = ("bm25", "web")


def measure(bench: Bench) -> list[Figures]:
    return [average_precision(bench), known_item_search(bench), spelling(bench)]


def average_precision(bench: Bench) -> Figures:
    rows = []
    for judged in judged_collections(bench):
        name, snapshot, topics, qrels, stems = judged
        plain = snapshot.evaluate(topics, qrels, ["bm25", "tfidf", "web"], file_stems=stems)
        moved = snapshot.evaluate(topics, qrels, ["bm25"], file_stems=stems, feedback=True)
        found = [*plain.measures.values(), *moved.measures.values()]
        peer = measured(_bm25s_run(judged), judged_topics(topics, qrels)[1], 10, DEPTH)
        rows.append([name, peer["MAP"], *(each["MAP"] for each in found)])
    return Figures(
        "Mean average precision",
        "`webmill eval` with default settings, to depth 1,000. bm25s indexes the same titles and "
        "texts in the same run, with webmill's k1 of 0.9 and b of 0.4, Snowball stems and its "
        "own English stop words. Its hits are scored by the same code.",
        ["Collection", "bm25s", "`bm25`", "`tfidf`", "`web`", "`bm25` with feedback"],
        rows,
        ["bm25s", "ir-measures"],
    )


def _bm25s_run(judged: Judged) -> dict[str, Ranked]:
    pages = judged.snapshot.table("documents").select(["key", "title"]).to_pylist()
    texts = judged.snapshot.collection.texts(range(len(pages)))
    bodies = [f"{page['title'] or ''}\n{text}" for page, text in zip(pages, texts, strict=True)]
    ids = [run_id(file_stem(page["key"]) if judged.file_stems else page["key"]) for page in pages]
    options = {"stemmer": Stemmer.Stemmer("english"), "stopwords": "en", "show_progress": False}
    peer = bm25s.BM25(k1=0.9, b=0.4)
    peer.index(bm25s.tokenize(bodies, **options), show_progress=False)
    queries = bm25s.tokenize(list(judged.topics.values()), return_ids=False, **options)
    found = peer.retrieve(queries, k=DEPTH, show_progress=False)
    return {
        topic: {ids[n]: float(score) for n, score in zip(numbers, scores, strict=True) if score}
        for topic, numbers, scores in zip(judged.topics, *found, strict=True)
    }


def known_item_search(bench: Bench) -> Figures:
    snapshot, rows = bench.snapshot, []
    for kind, items in known_items(snapshot, ITEMS_OF_A_KIND, ITEMS_SEED).items():
        if items:
            ranks = [
                [
                    reciprocal_rank((hit.key for hit in snapshot.search(item.query, 10, r)), item)
                    for item in items
                ]
                for r in RANKERS
            ]
            rows.append([kind, len(items), *map(statistics.mean, ranks)])
    return Figures(
        "Known-item search",
        "Each query looks for one page of the corpus, and the figure is the mean reciprocal rank "
        "of that page in the top 10. The names and their pages are derived from titles, which "
        "favours any ranker that reads titles. The descriptions and their pages are "
        "model-labelled, and were in view while the weights of `web` were chosen.",
        ["Queries", "Number", *RANKERS],
        rows,
    )


def spelling(bench: Bench) -> Figures:
    snapshot = bench.snapshot
    lines = (bench.data / "spelling" / "spell-testset1.txt").read_text().splitlines()
    pairs = [line.split(":") for line in lines if line]
    known = {
        right: wrongs.split()
        for right, wrongs in pairs
        if snapshot.searcher.context.words.df(right)
    }
    corrected = [snapshot.suggest(wrong) == right for right in known for wrong in known[right]]
    kept = [snapshot.suggest(right) is None for right in known]
    return Figures(
        "Did you mean",
        "Real misspellings from `spell-testset1.txt` of the public test data, asked one word at "
        "a time. Only those whose right word occurs in the corpus are used.",
        ["Words", "Number", "Right, %"],
        [
            ["Misspellings corrected", len(corrected), 100 * statistics.fmean(corrected)],
            ["Right words left alone", len(kept), 100 * statistics.fmean(kept)],
        ],
    )
