import math

import igraph
import numpy as np
import pyarrow as pa
import pytest

from support.stores import store_of
from webmill.mining.keywords import by_degree_idf
from webmill.mining.labels import label_groups
from webmill.mining.passages import read_passages
from webmill.mining.rake import rake
from webmill.mining.sentence_scores import lexrank, mean_tfidf, stationary, textrank
from webmill.mining.sentences import split_sentences
from webmill.mining.summaries import SUMMARY_METHODS, summarise
from webmill.text.analyser import Analyser

ARTICLE = """A heat pump is a machine for the heating of a house with the energy of air or soil.
My aunt keeps bees near her pond.
Heat pumps are quiet, and a heat pump is cheap for a small house in 2024.
Heat pumps are quiet, and a heat pump is cheap for a small house in 2025.
The refrigerant is what takes warmth to the house. Tomorrow brings wind from the hills."""

# The abstract from Inspec that Rose, Engel, Cramer and Cowley work through.
ABSTRACT = """Compatibility of systems of linear constraints over the set of natural numbers
Criteria of compatibility of a system of linear Diophantine equations, strict inequations, and \
nonstrict inequations are considered. Upper bounds for components of a minimal set of solutions \
and algorithms of construction of minimal generating sets of solutions for all types of systems \
are given. These criteria and the corresponding algorithms for constructing a minimal supporting \
set of solutions can be used in solving all the considered types of systems and systems of mixed \
types."""


def passages(*texts):
    return read_passages(split_sentences(pa.array(texts)), Analyser("en"), lambda term: 1.0)


def test_degree_idf_merges_inflections_and_drops_parts_of_better_keywords():
    keywords = by_degree_idf(passages(ARTICLE), 20, ())
    assert keywords[0].text == "heat pump"
    # Five candidates of two words, and heat has its stem alone once more.
    expected = (np.log(12) + np.log(11)) / np.sqrt(2) * (1 + np.log(5))
    assert keywords[0].score == pytest.approx(expected)
    assert not {"heat pumps", "heating", "2024", "the"} & {each.text for each in keywords}


def test_a_run_that_occurs_once_needs_to_be_a_known_phrase_to_come_first():
    text = passages("Red wine, or spilt yesterday evening, or cork, or cork.")
    assert by_degree_idf(text, 1, ())[0].text == "cork"
    assert by_degree_idf(text, 1, ["spilt yesterday evening"])[0].text == "spilt yesterday evening"


def test_text_with_no_function_words_or_stops_still_has_keywords_and_a_short_summary():
    text = passages("kot pies kot ryba " * 100)
    assert [each.text for each in by_degree_idf(text, 2, ())] == ["kot", "pies"]
    assert len(summarise(text, 3)[0]) < 700


def test_rake_gives_the_scores_of_its_worked_example():
    scores = {text: round(score, 1) for text, score in rake(passages(ABSTRACT), 99)}
    assert list(scores.items())[:3] == [
        ("minimal generating sets", 8.7),
        ("linear diophantine equations", 8.5),
        ("minimal supporting set", 7.7),
    ]
    assert (scores["minimal set"], scores["linear constraints"], scores["set"]) == (4.7, 4.5, 2)
    assert scores["natural numbers"] == scores["upper bounds"] == 4


def test_rake_gives_a_third_as_many_keywords_as_there_are_words():
    keywords = rake(passages("red wine, old oak cask, cork, red cork, cellar, damp, vine, red"))
    assert keywords == [("old oak cask", 9), ("red wine", 5 / 3 + 2), ("red cork", 5 / 3 + 1.5)]


@pytest.mark.parametrize(
    ("text", "joined"),
    [
        ("The axis of evil is an axis of evil.", {"axis of evil": 2}),
        ("The lord of the rings, or the lord of the rings.", {"lord of the rings": 2}),
        ("The axis of evil is an evil of axis, or an axis for evil.", {}),
        ("An axis, of evil. An axis of. Evil axis, of evil.", {}),
        ("An axis 2 evil is an axis 2 evil.", {}),
    ],
)
def test_rake_joins_what_adjoins_twice_in_one_order_across_the_same_stop_words(text, joined):
    found = rake(passages(text), 99)
    assert {text: score for text, score in found if len(text.split()) > 2} == joined


def test_rake_counts_a_sentence_each_time_that_a_page_has_it(tmp_path):
    records = [{"id": "a", "text": "The axis of evil is back. " * 2}]
    mining = store_of(records, tmp_path / "store", stages=["index"]).mining
    assert mining.keywords("a", 1, method="rake") == [("axis of evil", 2)]


def test_sentence_scores_are_those_of_their_formulas():
    rng = np.random.default_rng(1)
    sentences = [rng.integers(0, 40, rng.integers(2, 9)).tolist() for _ in range(12)]
    counts = np.array([np.bincount(words, minlength=40) for words in sentences], float)
    idf, page = rng.random(40), [word for words in sentences for word in words]

    def pagerank(weight):
        arcs = [[weight(a, b) for b in sentences] for a in sentences]
        return igraph.Graph.Weighted_Adjacency(arcs).pagerank(weights="weight")

    def shared(a, b):
        return 0 if a is b else len({*a} & {*b}) / (math.log(len(a)) + math.log(len(b)))

    def dot(a, b):
        return sum(a.count(word) * b.count(word) * idf[word] ** 2 for word in {*a})

    def alike(a, b):
        near = [c for c in sentences if dot(a, c) / math.sqrt(dot(a, a) * dot(c, c)) > 0.1]
        return float(b in near and len(near) > 1)

    np.testing.assert_allclose(textrank(counts, idf), pagerank(shared), atol=1e-9)
    np.testing.assert_allclose(lexrank(counts, idf), pagerank(alike), atol=1e-9)
    means = [np.mean([page.count(word) * idf[word] for word in words]) for words in sentences]
    np.testing.assert_allclose(mean_tfidf(counts, idf), means)


@pytest.mark.parametrize("method", SUMMARY_METHODS)
def test_every_summary_is_about_the_subject(method):
    summary = summarise(passages(ARTICLE), 2, method)
    assert len(summary) == 2 and all("pump" in sentence for sentence in summary)


def test_a_summary_is_central_sentences_in_order_without_repeats():
    first, second, third = summarise(passages(ARTICLE), 3)
    assert first.startswith("A heat pump is a machine")
    assert second.endswith("2024.")
    assert third.startswith("The refrigerant")


def test_the_walk_is_personalised_pagerank():
    rng = np.random.default_rng(0)
    similarity = np.triu(rng.random((9, 9)) * (rng.random((9, 9)) < 0.5), 1)
    similarity[4] = similarity[:, 4] = 0
    similarity += similarity.T
    restart = rng.dirichlet(np.ones(9))
    graph = igraph.Graph.Weighted_Adjacency(similarity.tolist())
    expected = graph.personalized_pagerank(reset=restart.tolist(), weights="weight")
    np.testing.assert_allclose(stationary(similarity, restart), expected, atol=1e-9)


def test_labels_prefer_known_phrases_and_pass_over_what_all_groups_share():
    texts = [
        "jaguar big cat hunts",
        "jaguar is a big cat",
        "jaguar sports car",
        "a sports car, jaguar",
    ]
    labels = label_groups(passages(*texts), np.array([0, 0, 1, 1]), ["big cat"])
    assert labels == ["big cat, hunts", "sports, car"]


@pytest.mark.parametrize("text", ["", "...", "the of and", "12 34"])
def test_text_with_no_content_has_no_keywords_or_label(text):
    assert by_degree_idf(passages(text), 5, ()) == []
    assert rake(passages(text)) == []
    for method in SUMMARY_METHODS:
        expected = [text] if any(map(str.isalnum, text)) else []
        assert summarise(passages(text), 3, method) == expected
    assert label_groups(passages(text), np.array([0]), ()) == [""]
