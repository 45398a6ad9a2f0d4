"""The rankers lsi and hybrid on judged collections, and how much hangs on hybrid's defaults."""

import numpy as np

from bench.harness import Bench, Figures
from bench.judged import Judged, judged_collections
from webmill.query.evaluation.measures import evaluate, measured
from webmill.query.evaluation.runs import file_stem
from webmill.query.rankers.hybrid import Blend, HybridRanker
from webmill.query.search.parser import plain
from webmill.query.search.planner import Planner

_RANKERS = ("bm25", "lsi", "hybrid")
_CHANGES = {
    "compared_hits": (15, 60),
    "pair_weight": (0, 0.5),
    "feedback_hits": (5, 20),
    "feedback_terms": (10, 40),
    "feedback_weight": (0.15, 0.5),
}


def measure(bench: Bench) -> list[Figures]:
    collections = list(judged_collections(bench))
    names = [each.name for each in collections]
    results = [
        evaluate(
            each.snapshot.searcher, each.topics, each.qrels, _RANKERS, file_stems=each.file_stems
        ).measures
        for each in collections
    ]
    baseline = np.array([result["bm25"]["nDCG@10"] for result in results])
    blends = {"the defaults": Blend()} | {
        f"{name} {value}": Blend()._replace(**{name: value})
        for name, values in _CHANGES.items()
        for value in values
    }
    ndcg = np.array([[_ndcg(each, blend) for each in collections] for blend in blends.values()])
    gains = ndcg / baseline - 1
    chosen = (gains.sum(axis=1, keepdims=True) - gains).argmax(axis=0)
    variants = dict(zip(blends, gains, strict=True))
    variants["the best of these on the other three"] = gains[chosen, np.arange(len(names))]
    return [
        Figures(
            "Ranking by meaning",
            "Four judged collections, built with default settings. Topics are read as plain "
            "words, and duplicates are not collapsed.",
            ["Measure", "Ranker", *names],
            [
                [name, f"`{ranker}`", *(result[ranker][name] for result in results)]
                for name in ("MAP", "nDCG@10")
                for ranker in _RANKERS
            ],
        ),
        Figures(
            "The gain of hybrid over BM25",
            "The change in nDCG@10, with the defaults and with one parameter changed at a time. "
            "In the last row, each collection is measured with the variant that does best on the "
            "other three. The method itself was designed on these four collections, so expect "
            "less elsewhere.",
            ["Parameters", *names, "Mean"],
            [[name, *(f"{g:+.1%}" for g in [*row, row.mean()])] for name, row in variants.items()],
        ),
    ]


def _ndcg(collection: Judged, blend: Blend) -> float:
    snapshot = collection.snapshot
    context = snapshot.searcher.context
    ranker, planner = HybridRanker(context, blend), Planner(context)
    keys = snapshot.table("documents", ["key"])["key"].to_pylist()
    ids = list(map(file_stem, keys)) if collection.file_stems else keys
    qrels = {
        topic: collection.qrels[topic] for topic in collection.topics if topic in collection.qrels
    }
    run = {}
    for topic in qrels:
        docs, scores = ranker.rank(planner.plan(plain(collection.topics[topic])).query, 20)
        run[topic] = {ids[doc]: float(score) for doc, score in zip(docs, scores, strict=True)}
    return measured(run, qrels, 10, 20)["nDCG@10"]
