import numpy as np
import pytest

from support.naive_index import Naive, assert_best, field_of, random_documents
from webmill.codes.memory import read_only
from webmill.postings import champions
from webmill.postings.champions import FirstTier
from webmill.postings.field import NOTHING_HIDDEN

pytestmark = pytest.mark.kernels


@pytest.fixture(scope="module")
def documents():
    return random_documents(np.random.default_rng(3), 2000)


@pytest.fixture(autouse=True)
def short_lists(monkeypatch):
    monkeypatch.setattr(champions, "CHAMPIONS", 200)
    monkeypatch.setattr(champions, "LEAST_SAVING", 1)


def tier_of(documents, static=0.0, shards=3):
    field = field_of(documents, np.random.default_rng(shards), shards=shards)
    return FirstTier(field, np.zeros(len(documents)) + static)


def test_hits_have_exact_scores_and_most_of_the_best_are_found(documents):
    naive, tier, other = Naive(documents), tier_of(documents), tier_of(documents, shards=1)
    rng, shared = np.random.default_rng(0), 0
    for _ in range(50):
        terms = [f"w{n}" for n in rng.choice(20, 3, replace=False)]
        docs, scores = tier.top_k(terms, None, 10, 0.9, 0.4, NOTHING_HIDDEN)
        exact = naive.bm25(terms, [1, 1, 1], 0.9, 0.4)
        np.testing.assert_allclose(scores, exact[docs])
        assert scores.tolist() == sorted(scores, reverse=True)
        assert docs.tolist() == other.top_k(terms, None, 10, 0.9, 0.4, NOTHING_HIDDEN)[0].tolist()
        shared += len(np.intersect1d(docs, np.argsort(-exact, kind="stable")[:10]))
    assert 350 < shared < 500


def test_static_rank_chooses_the_champions(documents):
    favoured = np.arange(len(documents)) % 4 == 0
    docs, _ = tier_of(documents, favoured).top_k(["w0"], None, 50, 0.9, 0.4, NOTHING_HIDDEN)
    assert len(docs) == 50
    assert favoured[docs].all()


def test_short_lists_are_searched_whole(documents, monkeypatch):
    monkeypatch.setattr(champions, "LEAST_SAVING", 10)
    tier = tier_of(documents, np.arange(len(documents)) % 4 == 0)
    scores = Naive(documents).bm25(["w0"], [1], 0.9, 0.4)
    assert_best(tier.top_k(["w0"], None, 50, 0.9, 0.4, NOTHING_HIDDEN), scores, 50)


def test_too_few_champions_fall_through_to_the_whole_index(documents):
    tier, scores = tier_of(documents), Naive(documents).bm25(["w0"], [1], 0.9, 0.4)
    assert_best(tier.top_k(["w0"], None, 500, 0.9, 0.4, NOTHING_HIDDEN), scores, 500)
    hidden = np.zeros(len(documents), bool)
    hidden[np.argsort(-scores)[:400]] = True
    found = tier.top_k(["w0"], None, 10, 0.9, 0.4, read_only(hidden))
    assert_best(found, np.where(hidden, 0, scores), 10)
    assert len(tier.top_k(["absent"], None, 10, 0.9, 0.4, NOTHING_HIDDEN)[0]) == 0
