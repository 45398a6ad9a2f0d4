import igraph
import numpy as np
import pyarrow as pa
import pytest

from webmill.mining.keywords import rake
from webmill.mining.labels import label_groups
from webmill.mining.passages import read_passages
from webmill.mining.sentences import split_sentences
from webmill.mining.summaries import lexrank, summarise
from webmill.text.analyser import Analyser

ARTICLE = """A heat pump is a machine for the heating of a house with the energy of air or soil.
My aunt keeps bees near her pond.
Heat pumps are quiet, and a heat pump is cheap for a small house in 2024.
Heat pumps are quiet, and a heat pump is cheap for a small house in 2025.
The refrigerant is what takes warmth to the house. Tomorrow brings wind from the hills."""


def passages(*texts):
    return read_passages(split_sentences(pa.array(texts)), Analyser("en"), lambda term: 1.0)


def test_rake_merges_inflections_and_drops_parts_of_better_keywords():
    keywords = rake(passages(ARTICLE), 20, ())
    assert keywords[0].text == "heat pump"
    # Five candidates of two words, and heat has its stem alone once more.
    expected = (np.log(12) + np.log(11)) / np.sqrt(2) * (1 + np.log(5))
    assert keywords[0].score == pytest.approx(expected)
    assert not {"heat pumps", "heating", "2024", "the"} & {each.text for each in keywords}


def test_a_run_that_occurs_once_needs_to_be_a_known_phrase_to_come_first():
    text = passages("Red wine, or spilt yesterday evening, or cork, or cork.")
    assert rake(text, 1, ())[0].text == "cork"
    assert rake(text, 1, ["spilt yesterday evening"])[0].text == "spilt yesterday evening"


def test_text_with_no_function_words_or_stops_still_has_keywords_and_a_short_summary():
    text = passages("kot pies kot ryba " * 100)
    assert [each.text for each in rake(text, 2, ())] == ["kot", "pies"]
    assert len(summarise(text, 3)[0]) < 700


def test_a_summary_is_central_sentences_in_order_without_repeats():
    first, second, third = summarise(passages(ARTICLE), 3)
    assert first.startswith("A heat pump is a machine")
    assert second.endswith("2024.")
    assert third.startswith("The refrigerant")


def test_lexrank_is_personalised_pagerank():
    rng = np.random.default_rng(0)
    similarity = np.triu(rng.random((9, 9)) * (rng.random((9, 9)) < 0.5), 1)
    similarity[4] = similarity[:, 4] = 0
    similarity += similarity.T
    restart = rng.dirichlet(np.ones(9))
    graph = igraph.Graph.Weighted_Adjacency(similarity.tolist())
    expected = graph.personalized_pagerank(reset=restart.tolist(), weights="weight")
    np.testing.assert_allclose(lexrank(similarity + np.eye(9), restart), expected, atol=1e-9)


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
    assert rake(passages(text), 5, ()) == []
    assert summarise(passages(text), 3) == ([text] if any(map(str.isalnum, text)) else [])
    assert label_groups(passages(text), np.array([0]), ()) == [""]
