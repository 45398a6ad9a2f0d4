import random
from collections import Counter

import numpy as np
import pyarrow as pa
import pytest
from scipy.stats import chi2_contingency

from webmill.mining import counting_filter
from webmill.mining.collocations import Collocations, Evidence, chi_square
from webmill.mining.function_words import are_content, function_words, is_content
from webmill.mining.laws import fit_laws
from webmill.mining.ngrams import (
    added,
    choose_words,
    frequent,
    ngram_keys,
    tally,
    unpack,
    word_tally,
)
from webmill.mining.word_numbers import HashedWords

pytestmark = pytest.mark.kernels
WORDS = "the a x 3d b2 c++ lock être été à é ٣d и что пакет 的是 软件 ОНА straße"


def test_new_companies_is_no_phrase():
    together, first, second, total = 8, 8 + 15_820, 8 + 4_667, 8 + 4_667 + 15_820 + 14_287_181
    score = chi_square(together, first, second, total)
    assert score == pytest.approx(1.55, abs=0.005)
    table = [[8, 4_667], [15_820, 14_287_181]]
    assert score == pytest.approx(chi2_contingency(table, correction=False).statistic)
    assert chi_square(0, first, second, total) < 0


def test_keys_are_those_of_a_naive_scan():
    rng = np.random.default_rng(0)
    numbers = rng.choice([0, 1, 2, 3, 4, (1 << 20) - 1], 400).astype(np.int32)
    opens = rng.random(400) < 0.15
    expected = Counter()
    for clause in map(list, np.split(numbers, np.flatnonzero(opens))):
        for i, a in enumerate(clause):
            for gap, b in enumerate(clause[i + 1 : i + 5], 1):
                if a != b and min(a, b) > (gap > 1):
                    expected[(a, b, 0, gap) if a < b else (b, a, 0, -gap)] += 1
        for a, b, c in zip(clause, clause[1:], clause[2:], strict=False):
            if min(a, c) > 1 and b not in (0, a, c) and a != c:
                expected[a, b, c, -4] += 1
    keys, counts = tally(ngram_keys(numbers, opens, 1))
    assert dict(zip(zip(*unpack(keys), strict=True), counts, strict=True)) == expected


@pytest.mark.parametrize("size", [60_000, 1 << 21])
def test_merged_filters_never_underestimate_and_stop_most_rare_keys(size):
    keys = np.random.default_rng(1).zipf(1.2, 60_000)
    filters = [counting_filter.empty_filter(size) for _ in range(2)]
    for counters, half in zip(filters, np.split(keys, 2), strict=True):
        counting_filter.add_keys(counters, half)
    distinct, counts = np.unique(keys, return_counts=True)
    merged = counting_filter.merged(*filters)
    assert (counting_filter.estimates(merged, distinct) >= np.minimum(counts, 255)).all()
    for least in (1, 2, 30, 255, 1000, 5):
        passed = counting_filter.passing(counting_filter.reaching(merged, least), distinct)
        assert passed[counts >= least].all()
    assert passed[counts == 1].mean() < 0.01


@pytest.mark.parametrize("language", ["en", "fr", "ru", "zh", "none"])
def test_many_words_are_judged_as_each_one_is(language):
    words = WORDS.split()
    expected = [is_content(word, function_words(language)) for word in words]
    assert are_content(pa.array(words), language).tolist() == expected
    spaced = are_content(pa.array(words), language, unspaced=False)
    assert [word for word, a, b in zip(words, spaced, expected, strict=True) if a != b] == ["软件"]


@pytest.mark.parametrize("sizes", [(0, 5), (5, 0), (1, 1), (300, 40), (40, 300)])
def test_words_are_found_by_hash_where_they_are_in_the_list(sizes):
    ours, theirs = (random.Random(n).sample([f"w{n}" for n in range(400)], n) for n in sizes)
    hashed = (HashedWords.of(pa.array(words, pa.string())) for words in (ours, theirs))
    expected = [theirs.index(word) if word in theirs else -1 for word in ours]
    assert HashedWords.places_in(*hashed, -1).tolist() == expected


def judged(planted):
    """Collocations of random filler clauses, with each planted clause (_ is filler) 30 times."""
    rng = random.Random(2)
    fillers = [f"w{n}" for n in range(400)]
    clauses = [rng.choices(fillers, k=10) for _ in range(500)]
    clauses += [[w.replace("_", rng.choice(fillers)) for w in p.split()] for p in planted * 30]
    counts = Counter(word for clause in clauses for word in clause)
    words = choose_words([pa.table({"word": list(counts), "cf": list(counts.values())})], "en", 5)
    numbering = dict(zip(counts, words.numbers(HashedWords.of(pa.array(counts))), strict=True))
    numbers = np.array([numbering[word] for clause in clauses for word in clause])
    opens = np.array([place == 0 for clause in clauses for place in range(len(clause))])
    tallies = word_tally(numbers), tally(ngram_keys(numbers, opens, words.connectors))
    counted = frequent(added(*map(np.concatenate, zip(*tallies, strict=True))), 5)
    return Collocations(counted, words, Evidence(5, 10.83))


def test_phrases_are_whole_terms_and_not_their_fragments():
    planted = [
        "_ new york _",
        "new york times",
        "_ point of view",
        "support vector machine",
        "ask the oracle",
    ]
    found = {row["phrase"]: row["count"] for row in judged(planted).phrases().to_pylist()}
    assert found == {
        "new york": 60,
        "new york times": 30,
        "point of view": 30,
        "support vector machine": 30,
    }


def test_loose_pairs_have_the_mean_and_deviation_of_their_distance():
    pairs = judged(["knock _ door", "knock _ _ _ door", "hong kong"]).loose_pairs().to_pylist()
    assert [(p["first"], p["second"], p["count"]) for p in pairs] == [("knock", "door", 60)]
    assert pairs[0]["mean_distance"] == 3
    assert pairs[0]["deviation"] == pytest.approx(np.std([2, 4] * 30, ddof=1))


def test_laws_recover_an_exponent_and_the_growth_of_a_real_sample():
    rng = np.random.default_rng(3)
    counts = rng.poisson(200 / np.arange(1, 3001) ** 1.1, (200, 3000))
    counts = counts[:, counts.any(axis=0)]
    table = pa.table({"df": (counts > 0).sum(axis=0), "cf": counts.sum(axis=0)})
    laws = fit_laws([table[:1000], table[1000:]], 200)
    assert laws["zipf"]["exponent"] == pytest.approx(1.1, abs=0.08)
    for tokens, terms in laws["heaps"]["points"][9:]:
        sample = counts[: round(200 * tokens / counts.sum())]
        assert sample.any(axis=0).sum() == pytest.approx(terms, rel=0.06)
    assert fit_laws([table[:1]], 1) == fit_laws([], 0) == {"zipf": None, "heaps": None}
