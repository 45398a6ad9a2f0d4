import json
import random

import numpy as np
import pytest

from support.commands import webmill_command
from support.stores import store_of
from webmill import UserError
from webmill.logs.events import Click, Search, encoded
from webmill.logs.reader import Logs
from webmill.query.learning import features, ranker
from webmill.query.learning.features import SOURCES
from webmill.query.training.examples import Example, from_clicks
from webmill.query.training.position_bias import Shown, estimate_bias
from webmill.query.training.trainer import Trainer

SUBJECTS = [f"{a}{b}ium" for a in ("bar", "cor", "dul", "fen", "gal") for b in ("ak", "ob", "ut")]
TOPICS = {subject: f"{subject} alloy" for subject in SUBJECTS}
QRELS = {subject: {f"{subject}-{n}": 1 for n in (0, 1)} for subject in SUBJECTS}


@pytest.fixture(scope="module")
def snapshot(tmp_path_factory):
    """A subject's relevant pages have its two words side by side. Others have them more often."""
    chance, records = random.Random(1), []
    for subject in SUBJECTS:
        for n in range(6):
            filler = [f"word{chance.randrange(200)}" for _ in range(30)]
            words = [subject, "alloy", *filler]
            if n > 1:
                words = [*[subject] * 4, *filler[: 16 + n], *["alloy"] * 4]
            records.append({"id": f"{subject}-{n}", "title": "A page", "text": " ".join(words)})
    folder = tmp_path_factory.mktemp("learning")
    return store_of(records, folder / "store", {"text.language": "en"}, ["lsi", "spelling"])


def model_file(folder, weights):
    (folder / "model.json").write_text(json.dumps({"webmill_model": 1, "weights": weights}))
    return folder / "model.json"


@pytest.fixture(scope="module")
def training(snapshot):
    return snapshot.train(TOPICS, QRELS)


def test_it_learns_what_the_fixed_rankers_miss(snapshot, training, tmp_path):
    training.save(tmp_path / "model.json")
    found = snapshot.evaluate(TOPICS, QRELS, model=tmp_path / "model.json")
    measured = {name: each["nDCG@10"] for name, each in found.measures.items()}
    assert measured.pop("learned") > max(measured.values()) + 0.05
    assert measured == pytest.approx({name: training.ndcg[name] for name in measured})
    assert training.lead[1] > 0 and "is better than" in training.verdict
    assert {"phrase", "pairs", "near"} & set(training.weights)


@pytest.mark.slow
def test_held_out_topics_are_scored_as_a_search_ranks_them(snapshot, tmp_path):
    weights, trainer = {"hybrid": 1, "similar hits": 0.5, "near": 0.1}, Trainer(snapshot.searcher)
    found = snapshot.evaluate(TOPICS, QRELS, ["bm25"], model=model_file(tmp_path, weights))
    vector = np.array([weights.get(name, 0) for name in trainer.names])
    for topic, example in trainer.judged(TOPICS, QRELS, False).items():
        assert example.ndcg(vector) == pytest.approx(found.by_topic["learned"][topic]["nDCG@10"])


def test_noise_teaches_it_nothing_and_it_says_so(snapshot):
    """Each topic has a feature of its own that finds its page, so only a leak could gain."""
    trainer, chance, examples = Trainer(snapshot.searcher), np.random.default_rng(1), {}
    for column in range(5, 15):
        values, gains = np.zeros((30, len(trainer.names)), "f4"), np.eye(30)[20]
        values[:, :5], values[20, column] = np.sort(chance.uniform(0.99, 1, (30, 1)), 0)[::-1], 1
        examples[str(column)] = Example(values, np.ones(values.shape, bool), gains, 100.0)
    found = trainer.trained(examples, ())
    assert found.ndcg["learned"] < 0.5 and found.lead[1] <= 0 and "no better" in found.verdict


@pytest.mark.parametrize("name", ["web", "bm25", "hybrid"])
def test_a_model_of_one_ranker_ranks_as_it_does(snapshot, tmp_path, name):
    hits = snapshot.search("barakium alloy", 20, model=model_file(tmp_path, {name: 2}))
    fixed = snapshot.search("barakium alloy", 20, name)
    assert hits.doc_ids.tolist() == fixed.doc_ids.tolist()
    assert hits.scores == pytest.approx(2 * fixed.scores / fixed.scores[0])


@pytest.mark.parametrize(
    "query", ["barakium alloy", '"alloy alloy" -barakium', "lang:en", "zzz", ""]
)
def test_explanations_add_up_at_every_depth(snapshot, tmp_path, monkeypatch, query):
    for module in (features, ranker):
        monkeypatch.setattr(module, "DEPTH", 8)
    monkeypatch.setattr(features, "RERANKED", 4)
    model = model_file(tmp_path, dict.fromkeys(SOURCES, 0.1))
    hits, first = (snapshot.search(query, k, model=model, cache=False) for k in (100, 3))
    assert sorted(hits.doc_ids) == sorted(snapshot.search(query, 100).doc_ids)
    assert first == hits[:3] and (np.diff(hits.scores) <= 0).all()
    for hit in hits[::9]:
        assert sum(value for _, value in hit.explain()) == pytest.approx(hit.score)


def test_a_model_is_read_again_when_it_changes(snapshot, tmp_path):
    for weight in (1, 0.25):
        (hit,) = snapshot.search("alloy", 1, model=model_file(tmp_path, {"web": weight}))
        assert hit.score == weight


@pytest.mark.parametrize(
    ("weights", "error"),
    [
        ([], "not a model"),
        ({"wbe": 1}, "unknown feature"),
        ({"web": -1}, "0 or more"),
        ({"web": float("nan")}, "0 or more"),
        ({"web": "1"}, "0 or more"),
        ({"title": 1}, "finds no hits"),
    ],
)
def test_a_bad_model_is_refused(snapshot, tmp_path, weights, error):
    with pytest.raises(UserError, match=error):
        snapshot.search("alloy", model=model_file(tmp_path, weights))


def click_log(snapshot, path):
    """Of 60 visitors, 60 / r look at rank r, and click if it is relevant."""
    events = []
    for subject, query in TOPICS.items():
        keys = [hit.key for hit in snapshot.search(query, 6, "bm25")]
        for n in range(60):
            events.append(Search(f"{subject}{n}", query, keys))
            seen = [key for rank, key in enumerate(keys, 1) if n % rank == 0]
            events += [Click(f"{subject}{n}", query, k) for k in seen if k in QRELS[subject]] * 2
        events.append(Click("forged", query, keys[0]))
    path.write_bytes(b"".join(encoded(event, "") for event in events))
    return path


@pytest.mark.slow
def test_clicks_are_corrected_for_position(snapshot, tmp_path):
    trainer, log = Trainer(snapshot.searcher), click_log(snapshot, tmp_path / "log.jsonl")
    examples, _ = from_clicks(lambda text: trainer.find(True, text), Logs([log]), 1)
    for example in examples.values():
        assert sorted(example.gains) == pytest.approx([0] * 4 + [1 / (1 + 1 / np.log2(3))] * 2)

    model = tmp_path / "model.json"
    shown = webmill_command("train", snapshot.path, "--log", log, "--out", model)
    assert "15 queries, by corrected clicks" in shown.out
    assert {hit.key for hit in snapshot.search("barakium alloy", 2, model=model)} == {
        *QRELS["barakium"]
    }


@pytest.mark.parametrize("bias", [0.3, 1.6])
def test_position_bias_is_told_from_falling_relevance(bias):
    chance, ranks, queries = np.random.default_rng(1), np.arange(1.0, 11), []
    for _ in range(150):
        scores = -np.sort(-chance.random(10))
        clicks = chance.binomial(200, np.exp(2 * scores - 2) * ranks**-bias)
        queries.append(Shown(np.arange(10), ranks, np.full(10, 200), clicks, scores[:, None]))
    assert estimate_bias(queries) == pytest.approx(bias, abs=0.08)


def test_pages_that_changed_places_tell_the_bias_whatever_their_appeal():
    pages, ranks = np.array([0, 1, 0, 1]), np.array([1.0, 4, 4, 1])
    times = np.array([90_000, 90_000, 10_000, 10_000])
    clicks = times * np.array([0.8, 0.1])[pages] * ranks**-0.5
    assert estimate_bias([Shown(pages, ranks, times, clicks, np.zeros((4, 1)))]) == 0.5


@pytest.mark.slow
def test_the_commands_take_the_model(snapshot, training, tmp_path):
    topics, qrels, model = tmp_path / "topics.tsv", tmp_path / "qrels", tmp_path / "model.json"
    topics.write_text("".join(f"{name}\t{query}\n" for name, query in TOPICS.items()))
    qrels.write_text("".join(f"{t} 0 {key} 1\n" for t in QRELS for key in QRELS[t]))
    trained = webmill_command("train", snapshot.path, topics, qrels, "--out", model, "--json").json
    assert trained["weights"] == json.loads(model.read_text())["weights"] == training.weights

    asked = (snapshot.path, "barakium alloy", "--model", model)
    hit = webmill_command("search", *asked, "--explain", "--json").json["hits"][0]
    assert hit["key"] in QRELS["barakium"]
    assert sum(part["value"] for part in hit["explanation"]) == pytest.approx(hit["score"])
    assert "Choose one" in webmill_command("search", *asked, "--ranker", "lsi").err
    run = webmill_command("run", snapshot.path, topics, "--model", model, "-k", 1).out
    assert run.split()[2::3][:2] == [hit["key"], "webmill-learned"]
    found = webmill_command("eval", snapshot.path, topics, qrels, "--model", model, "--json").json
    assert list(found) == ["topics", "measures", "notices"] and "learned" in found["measures"]


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ({}, "Give TOPICS and QRELS"),
        ({"topics": {"barakium": "barakium"}, "qrels": QRELS}, "only 1 of the topics"),
        ({"topics": TOPICS, "qrels": {"barakium": {"other": 1}}}, "no hit is judged"),
    ],
)
def test_training_on_too_little_is_refused(snapshot, arguments, error):
    with pytest.raises(UserError, match=error):
        snapshot.train(**arguments)
