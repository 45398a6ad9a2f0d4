"""Learned ranking on the judged collections: from their judgments, and from simulated clicks."""

import functools
from pathlib import Path

import numpy as np

from bench.harness import Bench, Figures
from bench.judged import Judged, judged_collections
from webmill.logs.events import Click, Search, counted_form, encoded
from webmill.logs.reader import Logs
from webmill.query.evaluation.measures import judged_topics
from webmill.query.evaluation.runs import file_stem
from webmill.query.rankers import LEARNED, RANKERS
from webmill.query.training.examples import Example, from_clicks
from webmill.query.training.fitting import Fitter
from webmill.query.training.trainer import FOLDS, Trainer

_SHUFFLES = 10
_FEW = 12
_CLICKED = {True: 0.9, False: 0.1}  # The chance of a click on a hit that is looked at.
_SIMULATIONS = {  # Searches for each topic, the true position bias, and the one given, if any.
    "100 searches a topic": (100, 1.0, None),
    "10 searches a topic": (10, 1.0, None),
    "100, with a true bias of 0.5": (100, 0.5, None),
    "100, with a true bias of 1.5": (100, 1.5, None),
    "100, not corrected": (100, 1.0, 0.0),
}


def measure(bench: Bench) -> list[Figures]:
    measured = {each.name: _measured(each, bench) for each in judged_collections(bench)}
    columns = list(measured.values())
    table = {name: np.array([column[name] for column in columns]) for name in columns[0]}
    best, web = np.max([table[name] for name in RANKERS], axis=0), table["web"]
    changes = {
        "As `train` reports it": table[LEARNED] / best - 1,
        f"The mean of {_SHUFFLES} other splits": table["shuffled"] / best - 1,
        f"Trained on {_FEW} topics": table["few"],
    }
    shares = {name: (row - web) / (table[LEARNED] - web) for name, row in table.items()}
    return [
        Figures(
            "Learned ranking",
            "nDCG@10 on four judged collections. `learned` is cross-validated by topic, in "
            f"{FOLDS} folds.",
            ["Ranker", *measured],
            [[f"`{name}`", *(f"{v:.4f}" for v in table[name])] for name in (*RANKERS, LEARNED)],
        ),
        Figures(
            "The model against the best fixed ranker",
            "The change in nDCG@10 on topics that the model has not seen. The last row is the "
            "mean over random samples of topics, each measured on the remaining topics. The "
            "method and its constants were chosen on these four collections, so expect less "
            "elsewhere.",
            ["", *measured, "Mean"],
            [[name, *(f"{v:+.1%}" for v in [*row, row.mean()])] for name, row in changes.items()],
        ),
        Figures(
            "Learning from simulated clicks",
            "A model trained on judgments gains some nDCG@10 over `web`. The figure is the share "
            "of that gain which a model trained on clicks alone reaches. The clicks are "
            "simulated: `web` shows ten hits, rank r is looked at with probability 1 / r, and a "
            f"hit that is looked at is clicked with probability {_CLICKED[True]} if it is "
            f"relevant and {_CLICKED[False]} if not. Each model is measured by the judgments, on "
            "topics whose clicks it has not seen. The estimated position bias is in brackets. "
            "The last row is the model that training starts from, which is mostly `hybrid`: on "
            "these collections, that is where most of the gain comes from.",
            ["Clicks", *measured],
            [
                [name, *map("{:.0%} ({:.2f})".format, shares[name], table[f"{name}: bias"])]
                for name in _SIMULATIONS
            ]
            + [["None", *map("{:.0%}".format, shares["no clicks"])]],
        ),
    ]


def _measured(collection: Judged, bench: Bench) -> dict[str, float]:
    topics, qrels, _ = judged_topics(collection.topics, collection.qrels)
    trainer, chance = Trainer(collection.snapshot.searcher), np.random.default_rng(1)
    judged = trainer.judged(topics, qrels, collection.file_stems)
    figures = dict(trainer.trained(judged, ()).ndcg)

    examples = list(judged.values())
    fitter = Fitter(trainer.names, examples)
    splits = [chance.permutation(len(examples)) for _ in range(_SHUFFLES)]
    figures["shuffled"] = np.mean(
        [_held_out(fitter, s % FOLDS, examples, s % FOLDS) for s in splits]
    )
    alone = np.eye(len(trainer.names))[: len(RANKERS)]
    fixed = np.array([[each.ndcg(weights) for each in examples] for weights in alone])
    changes = []
    for split in splits:
        weights, rest = fitter.fit(split < _FEW), split >= _FEW
        learned = np.array([each.ndcg(weights) for each in examples])
        changes.append(learned[rest].mean() / fixed[:, rest].mean(axis=1).max() - 1)
    figures["few"] = np.mean(changes)

    find, folds = functools.cache(functools.partial(trainer.find, False)), splits[0] % FOLDS
    fold_of = dict(zip(map(counted_form, topics.values()), folds, strict=True))
    fitter = Fitter(trainer.names, examples[:1], of_clicks=True)
    untrained = fitter.fit(np.array([False]))
    figures["no clicks"] = np.mean([each.ndcg(untrained) for each in examples])
    shown = {}
    for topic, query in topics.items():
        keys = [hit.key for hit in collection.snapshot.search(query, collapse=False, syntax=False)]
        names = map(file_stem, keys) if collection.file_stems else keys
        shown[query] = keys, [qrels[topic].get(name, 0) > 0 for name in names]
    for name, (searches, bias, assumed) in _SIMULATIONS.items():
        log = bench.scratch("clicks") / "simulated.jsonl"
        _simulate(log, shown, searches, bias, chance)
        clicked, figures[f"{name}: bias"] = from_clicks(find, Logs([log]), assumed)
        own_folds = np.array([fold_of[query] for query in clicked])
        fitter = Fitter(trainer.names, list(clicked.values()), of_clicks=True)
        figures[name] = _held_out(fitter, own_folds, examples, folds)
    return figures


def _held_out(
    fitter: Fitter, own_folds: np.ndarray, examples: list[Example], folds: np.ndarray
) -> float:
    models = [fitter.fit(own_folds != fold) for fold in range(FOLDS)]
    return float(np.mean([each.ndcg(models[n]) for each, n in zip(examples, folds, strict=True)]))


def _simulate(
    log: Path,
    shown: dict[str, tuple[list[str], list[bool]]],
    searches: int,
    bias: float,
    chance: np.random.Generator,
) -> None:
    with log.open("wb") as file:
        for topic, (query, (keys, relevant)) in enumerate(shown.items()):
            chances = [_CLICKED[each] / rank**bias for rank, each in enumerate(relevant, 1)]
            for number in range(searches):
                search = Search(f"{topic}-{number}", query, keys)
                places = np.flatnonzero(chance.random(len(keys)) < chances)
                clicks = [Click(search.search_id, query, keys[place]) for place in places]
                file.writelines(encoded(event, "") for event in (search, *clicks))
