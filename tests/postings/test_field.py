"""Every way of reading a field equals a scan, for every codec, over shards with dead rows."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from support.naive_index import Naive, assert_best, field_of, occurrences, random_documents
from webmill.codes.blocks import CODECS
from webmill.codes.memory import read_only
from webmill.postings.field import NOTHING_HIDDEN, Field
from webmill.postings.phrases import ANYWHERE

pytestmark = pytest.mark.kernels

PARAMETERS = [(0.9, 0.4), (1.2, 0.75), (0.0, 0.5), (2.0, 0.0), (3.0, 1.0), (0.9, 0.1)]


@pytest.fixture(scope="module", params=range(len(CODECS)), ids=list(CODECS))
def case(request):
    """A field, its twin and a generator. Codecs differ in layout too, to cover more of them."""
    number = request.param
    rng = np.random.default_rng(number)
    documents = random_documents(rng, [9000, 1500, 1500, 700, 3000, 300][number])
    field = field_of(
        documents,
        rng,
        list(CODECS)[number],
        shards=[2, 3, 1, 7, 2, 4][number],
        dead=[0.1, 0.5, 0.2, 0, 0.01, 1][number],
        interleaved=number % 2 == 0,
    )
    return field, Naive(documents), rng


def some_terms(rng, most, words=64):
    """Mostly common ones, with repeats, and a few that no document has."""
    return [f"w{int(words * rng.random() ** 2)}" for _ in range(rng.integers(1, most + 1))]


def test_lists_and_statistics(case):
    field, naive, _ = case
    assert field.lengths.tolist() == naive.lengths.tolist()
    assert field.mean_length == pytest.approx(naive.lengths.mean())
    squares = np.zeros(field.size)
    for term in [f"w{n}" for n in range(62)] + ["", "a", "w", "w00", "zzz"]:
        docs, frequencies = field.postings(term)
        expected = naive.frequencies(term)
        assert docs.tolist() == np.flatnonzero(expected).tolist()
        assert frequencies.tolist() == expected[docs].tolist()
        assert field.entry(term).df == len(docs)
        squares[docs] += (1 + np.log(expected[docs])) ** 2
    np.testing.assert_allclose(field.norms, np.sqrt(squares), rtol=1e-6)


def test_terms_that_start_alike_are_found_alone_and_together():
    rng = np.random.default_rng(0)
    stems = ["", "é", "mm512_ma", "mm512_mask_x", "abcdef0"]
    terms = [*stems[1:], *(f"{stem}{n}" for stem in stems for n in range(0, 200, 2))]
    documents = [rng.choice(terms, 5).tolist() for _ in range(300)]
    field, naive = field_of(documents, rng, dead=0), Naive(documents)
    asked = ["", *terms, *(f"{stem}{n}" for stem in stems for n in range(1, 200, 14)), "\uffff"]
    dfs = [np.count_nonzero(naive.frequencies(term)) for term in asked]
    assert field.lists_of(asked)["count"].reshape(len(asked), -1).sum(axis=1).tolist() == dfs
    assert [field.df(term) for term in asked] == dfs


def test_positions(case):
    field, naive, rng = case
    for term, share in [("w0", 1), ("w0", 0.02), ("w1", 0.5), ("w40", 1), ("none", 0.1), ("w0", 0)]:
        docs = np.flatnonzero(rng.random(field.size) < share)
        starts, positions = field.positions(term, docs)
        expected = [[at for at, t in enumerate(naive.documents[d]) if t == term] for d in docs]
        assert np.diff(starts).tolist() == [len(each) for each in expected]
        assert positions.tolist() == [at for each in expected for at in each]


def test_pruned_top_k_equals_exhaustive_scoring(case):
    field, naive, rng = case
    for trial in range(150):
        terms = some_terms(rng, 30 if trial % 10 == 0 else 5)
        weights = rng.choice([0, 0.3, 1, 2.5], len(terms)).tolist() if trial % 3 == 0 else None
        k1, b = PARAMETERS[rng.integers(len(PARAMETERS))]
        k = int(rng.choice([1, 3, 10, 100, 10**6], p=[0.3, 0.2, 0.35, 0.1, 0.05]))
        hidden = read_only(rng.random(field.size) < 0.3) if trial % 4 == 0 else NOTHING_HIDDEN
        scores = naive.bm25(terms, weights or [1] * len(terms), k1, b)
        scores[np.flatnonzero(hidden)] = 0
        assert_best(field.top_k(terms, weights, k, k1, b, hidden), scores, k)


def test_conjunctions_phrases_and_near_words(case):
    field, naive, rng = case
    matched = 0
    for trial in range(24):
        terms = some_terms(rng, 4, words=12)
        slop = [ANYWHERE, 0, 0, 1, 6, 0][trial % 6]
        within = np.flatnonzero(rng.random(field.size) < 0.1) if trial % 4 == 3 else None
        every = np.flatnonzero(np.all([naive.frequencies(term) for term in terms], axis=0))
        counts = np.zeros(field.size, int)
        for doc in every if within is None else np.intersect1d(every, within):
            counts[doc] = slop == ANYWHERE or occurrences(naive.documents[doc], terms, slop)
        docs, found = field.matches(terms, slop, within)
        assert docs.tolist() == np.flatnonzero(counts).tolist()
        assert found.tolist() == counts[docs].tolist()
        matched += len(docs)
        if slop == 0 and within is None:
            for k, (k1, b) in zip([10, 1, 3, 1000, 5, 2], PARAMETERS, strict=True):
                scores = sum(map(naive.idf, terms)) * naive.saturation(counts, k1, b)
                assert_best(field.top_phrase(terms, k, k1, b, NOTHING_HIDDEN), scores, k)
    assert matched > 100


def test_scores_do_not_depend_on_shards_or_threads():
    rng = np.random.default_rng(7)
    documents = random_documents(rng, 3000)
    queries = [some_terms(rng, 8) for _ in range(200)]

    def answers(field):
        found = [field.top_k(terms, None, 10, 0.9, 0.4, NOTHING_HIDDEN) for terms in queries]
        return [(docs.tolist(), scores.tolist()) for docs, scores in found]

    expected = answers(field_of(documents, rng, shards=1, dead=0))
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(answers, [field_of(documents, rng, shards=5)] * 4)) == [expected] * 4


@pytest.mark.parametrize("count", [1, 127, 128, 129, 256, 257])
def test_lists_that_end_at_the_edge_of_a_block(count):
    documents = [["a", "b"]] * count + [["b", "c"], ["c"]]
    field = field_of(documents, np.random.default_rng(0), shards=1, dead=0)
    assert field.matches(["a", "b"], 0, None)[0].tolist() == list(range(count))
    assert field.matches(["c", "a"], ANYWHERE, None)[0].tolist() == []
    assert field.positions("a", np.array([count - 1, count + 1]))[1].tolist() == [0]
    scores = Naive(documents).bm25(["a", "c"], [1, 1], 0.9, 0.4)
    assert_best(field.top_k(["a", "c"], None, 999, 0.9, 0.4, NOTHING_HIDDEN), scores, 999)


@pytest.mark.parametrize("documents", [[], [[], []]])
def test_a_field_without_words_matches_nothing(documents):
    field = field_of(documents, np.random.default_rng(0)) if documents else Field([], 2)
    assert field.lengths.tolist() == [0, 0]
    assert len(field.postings("a")[0]) == len(field.matches(["a", "b"], 0, None)[0]) == 0
    assert len(field.top_k(["a"], None, 10, 0.9, 0.4, NOTHING_HIDDEN)[0]) == 0
    assert len(field.top_phrase(["a", "b"], 10, 0.9, 0.4, NOTHING_HIDDEN)[0]) == 0
    assert field.positions("a", np.arange(2))[0].tolist() == [0, 0, 0]
