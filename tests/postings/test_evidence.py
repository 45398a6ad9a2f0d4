"""With one field and no boosts BM25F is BM25, whose naive twin checks the kernel and the tiers."""

import numpy as np
import pytest

from support.naive_index import InMemory, Naive, field_of, random_documents
from webmill.codes.memory import read_only
from webmill.postings import first_tier, tiers
from webmill.postings.evidence import Evidence, Norm, Statics, stored
from webmill.postings.field import NOTHING_HIDDEN
from webmill.postings.tallies import Model
from webmill.postings.tier_choice import Postings, choose, tier_arrays

pytestmark = pytest.mark.kernels

STATIC_WEIGHT = 0.3


class Case:
    def __init__(self):
        rng = np.random.default_rng(5)
        documents = random_documents(rng, 9000)
        self.field, self.naive = field_of(documents, rng, shards=2), Naive(documents)
        self.ranks = rng.random(len(documents)) ** 8
        self.statics = Statics(self.field, self.ranks)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(tiers, "BY_WEIGHT", 200)
            patch.setattr(tiers, "WITH_STATIC", 100)
            lists = {f"w{n}": Postings.of(self.field, f"w{n}", self.ranks) for n in range(8)}
            arrays = tier_arrays({t: choose(p, self.field.mean_length) for t, p in lists.items()})
        self.tiers = tiers.Tiers([InMemory(arrays)], self.field.mean_length)

    def search(
        self,
        terms,
        k,
        k1=0.9,
        b=0.4,
        hidden=NOTHING_HIDDEN,
        tiered=True,
        static=STATIC_WEIGHT,
        **options,
    ):
        evidence = Evidence(self.field, self.statics)
        for term in terms:
            tier = self.tiers.of(term) if tiered else None
            evidence.add(self.naive.idf(term), [stored(self.field, term, Norm(1.0, b), True, tier)])
        model = Model(k1, sum(map(self.naive.idf, terms)), len(terms), static=static)
        return evidence.top_k(model, k, hidden, **options)

    def scores(self, terms, k1=0.9, b=0.4):
        words = self.naive.bm25(terms, [1] * len(terms), k1, b)
        return (words + STATIC_WEIGHT * self.ranks) * (words > 0)


@pytest.fixture(scope="module")
def case():
    return Case()


def test_pruned_top_k_equals_exhaustive_scoring(case):
    rng = np.random.default_rng(0)
    for trial in range(200):
        terms = [f"w{n}" for n in rng.choice(20, rng.integers(1, 6), replace=False)]
        k1, b = [(0.9, 0.4), (1.2, 0.75), (0.0, 0.0), (2.0, 1.0)][rng.integers(4)]
        k = int(rng.choice([1, 10, 200, 9000], p=[0.3, 0.4, 0.25, 0.05]))
        hidden = read_only(rng.random(9000) < 0.3) if trial % 4 == 0 else NOTHING_HIDDEN
        scores = case.scores(terms, k1, b)
        scores[np.flatnonzero(hidden)] = 0
        docs, found, _ = case.search(terms, k, k1, b, hidden, tiered=trial % 3)
        np.testing.assert_allclose(found, np.sort(scores[scores > 0])[::-1][:k])
        np.testing.assert_allclose(found, scores[docs])
        assert len(set(docs)) == len(docs)


@pytest.mark.parametrize(("terms", "tiered"), [(["w40", "w1", "w0"], False), (["w0"], True)])
def test_most_postings_name_no_candidate(case, terms, tiered):
    postings = sum(case.field.entry(term).df for term in terms)
    assert 10 <= case.search(terms, 10, tiered=tiered, static=0.0).read < postings / 4


def test_an_approximate_search_stops_after_the_tier(case):
    terms = ["w1", "w2", "w3"]
    rough, exact = (case.search(terms, 100, approximate=each) for each in (True, False))
    assert set(rough.docs) <= {doc for term in terms for doc in case.tiers.of(term).docs}
    assert 50 < len(set(rough.docs) & set(exact.docs)) < 100 and rough.read < exact.read
    np.testing.assert_allclose(rough.scores, case.scores(terms)[rough.docs])


def test_bm25_by_the_first_tier_gives_true_scores_and_nearly_the_best(case):
    rng, shared, wanted = np.random.default_rng(1), 0, 0
    for trial in range(150):
        asked = [f"w{n}" for n in rng.choice(45, rng.integers(1, 6), replace=False)]
        k1, b = [(0.9, 0.4), (1.2, 0.75), (2.0, 1.0)][trial % 3]
        k = int(rng.choice([1, 10, 60]))
        hidden = read_only(rng.random(9000) < 0.3) if trial % 4 == 0 else NOTHING_HIDDEN
        terms, lists, weights = case.field.weigh(asked, None)
        own, norm = list(map(case.tiers.of, terms)), (k1 * b / case.field.mean_length, k1 * (1 - b))
        docs, scores = first_tier.top_k(case.field, lists, weights, own, *norm, k, hidden)
        exact = case.field.top_k(asked, None, k, k1, b, hidden)
        np.testing.assert_allclose(scores, case.naive.bm25(terms, [1] * len(terms), k1, b)[docs])
        assert len(set(docs)) == len(exact[0]) and not set(docs) & set(np.flatnonzero(hidden))
        if not any(own):
            np.testing.assert_equal((docs, scores), exact)
        shared, wanted = shared + len(set(docs) & set(exact[0])), wanted + len(docs)
    assert 0.95 * wanted < shared < wanted
