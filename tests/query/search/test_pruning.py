"""Pruning, first tiers, biwords and the layout by term change no hit and no score."""

import random
import shutil

import numpy as np
import pytest

import webmill
from support.naive_web import ExhaustiveWeb
from support.stores import build_store, write_records
from webmill.errors import DamagedStoreError, UserError
from webmill.postings import biwords, tiers
from webmill.postings.blends import Blend
from webmill.query import index as index_module
from webmill.query import searcher
from webmill.query.rankers import web
from webmill.query.rankers.web_evidence import BOOSTS, WebEvidence
from webmill.query.search.plain_words import PlainWords
from webmill.query.search.ranking import Query
from webmill.stages.index import regrouping

pytestmark = pytest.mark.kernels

PAGES, RERANKED = 1500, 12
STAGES = ["anchors", "tiers", "spelling"]
ENGLISH = "the river of stone bridge and market cafe café garden mill tower gardenmill check_tower"
GERMAN = "der fluss und brücke die markt stone garten mühle turm gartenturm"
ENGLISH_WORDS = [*ENGLISH.split(), *(f"word{letter}" for letter in "abcdefghijklmnopqrstuvwxyz")]
WORDS = {"en": ENGLISH_WORDS, "de": GERMAN.split()}
OPERATORS = [
    '"{0} {1}" {2}',
    '"{0} {1}"',
    "{0} {1} -{2}",
    "title:{0} {1}",
    "anchor:{0} url:{1}",
    "{0} AND {1}",
    "{0} site:h1.test",
    "word* {0}",
    '"{0} {1}"~3 {2}',
]


def drawn(rng, language, least, most):
    words = WORDS[language]
    return rng.choices(words, [1 / n for n in range(2, len(words) + 2)], k=rng.randint(least, most))


def records(seed):
    """Two languages, with headings, links that favour a few pages, and pages that are repeated."""
    rng = random.Random(seed)
    languages = rng.choices(list(WORDS), [5, 1], k=PAGES)
    urls = [f"https://h{n % 3}.test/{rng.choice(ENGLISH_WORDS[1:9])}/p{n}" for n in range(PAGES)]
    for number in [*range(PAGES), *range(0, PAGES, 9)]:
        language = languages[number]
        title, heading, text = (
            " ".join(drawn(rng, language, *sizes)) for sizes in ((0, 4), (0, 2), (3, 30))
        )
        target = int(PAGES * rng.random() ** 3)
        anchor = " ".join(drawn(rng, languages[target], 1, 3) + ["elsewhere"] * (number % 50 == 0))
        yield {
            "url": urls[number],
            "language": language,
            "html": f'<html lang="{language}"><title>{title}</title><main><h2>{heading}</h2>'
            f'<p>{text}</p></main><nav><a href="{urls[target]}">{anchor}</a></nav>',
        }


@pytest.fixture(scope="module", autouse=True)
def small_limits():
    with pytest.MonkeyPatch.context() as patch:
        for module, limits in {
            tiers: {
                "LONG": 300,
                "BY_WEIGHT": 60,
                "WITH_STATIC": 30,
                "PER_CANDIDATE": 1,
                "_PER_POSTING": 1,
            },
            biwords: {"FEWEST_TOKENS": 1000},
            index_module: {"_FEWEST_FOR_BIWORD": 1},
            regrouping: {"_RANGE_BYTES": 40_000},
            web: {"RERANKED": RERANKED, "_RERANKED_APPROXIMATELY": RERANKED},
        }.items():
            for name, value in limits.items():
                patch.setattr(module, name, value)
        yield


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    return write_records(list(records(1)), tmp_path_factory.mktemp("pages"), 4)


@pytest.fixture(scope="module")
def by_document(inputs, tmp_path_factory):
    return build_store(inputs, tmp_path_factory.mktemp("pruning") / "store", None, STAGES, 2)


@pytest.fixture(scope="module")
def by_term(inputs, tmp_path_factory):
    """Built over two nights, so its segments are others too."""
    store, settings = tmp_path_factory.mktemp("pruning") / "store", {"index.partitioning": "term"}
    build_store(inputs[:3], store, settings, STAGES, 1)
    return build_store(inputs, store, settings, STAGES, 1)


def queries(seed, count):
    rng = random.Random(seed)
    for number in range(count):
        language = "de" if number % 5 == 0 else "en"
        if number % 3 == 2:
            yield OPERATORS[number // 3 % len(OPERATORS)].format(*drawn(rng, language, 3, 3))
        else:
            yield " ".join(drawn(rng, language, 1, 5))


def assert_equal(found, expected):
    assert found.doc_ids.tolist() == expected.doc_ids.tolist()
    np.testing.assert_allclose(found.scores, expected.scores, rtol=1e-9)


def test_the_stores_have_what_is_tested(by_document, by_term):
    for snapshot in by_document, by_term:
        index = snapshot.index
        assert index.languages.mixed and len(index.field("body").shards) == 2
        assert any((shard.doc_ids < 0).any() for shard in index.field("body").shards)
        assert index.tiers.of("river") and not index.tiers.of("wordz")
        assert index.biword("the", "river") and not index.biword("wordz", "the")
    assert len(by_term.collection.artifact("term_ranges").files_of("range")) > 2


def test_pruned_web_equals_exhaustive_web_in_both_layouts(by_document, by_term, monkeypatch):
    rng, special = random.Random(0), ["elsewhere", "garden mill", "check tower", "site:h2.test"]
    special += [
        by_document.collection.rows([7], ["url"])[0]["url"],
        "the the",
        "the cafe river",
        "café cafe",
        "absent river",
    ]
    asked = [(query, rng.choice([1, 3, 10, 40])) for query in [*special, *queries(1, 54)]]
    found = [[each.search(*ask) for each in (by_document, by_term)] for ask in asked]
    monkeypatch.setattr(searcher, "open_ranker", lambda _, own: ExhaustiveWeb(own, RERANKED))
    exhaustive = searcher.Searcher(by_document.searcher.context)
    for ask, (one, other) in zip(asked, found, strict=True):
        assert_equal(one, exhaustive.search(*ask))
        assert (one.doc_ids.tolist(), *one.scores) == (other.doc_ids.tolist(), *other.scores)
        for hit in one[:1]:
            assert sum(part.value for part in hit.explain()) == pytest.approx(hit.score)


@pytest.mark.parametrize("ranker", ["bm25", "tfidf"])
def test_other_rankers_answer_alike_in_both_layouts(by_document, by_term, ranker):
    for query in queries(2, 27):
        one, other = (each.search(query, 5, ranker) for each in (by_document, by_term))
        assert_equal(one, other)
        assert [hit.snippet for hit in one] == [hit.snippet for hit in other]


def test_plain_bm25_answers_as_the_general_way_does(by_document, monkeypatch):
    def answers():
        asked = [*queries(5, 60), "the of", "River river absent", "absent", "stone", "garten", ""]
        found = [by_document.search(q, k, "bm25", cache=False) for q in asked for k in (3, 400)]
        return [(hits.doc_ids.tolist(), hits.scores.tolist(), hits.total) for hits in found]

    direct = answers()
    monkeypatch.setattr(searcher, "is_plain", lambda query: False)
    assert direct == answers()


def test_a_phrase_with_variants_is_pruned_to_the_same_hits(by_document):
    index, blend = by_document.index, Blend("cafe", (("cafe",), ("café",)))
    body = index.field("body")
    assert index.df(blend) == body.entry(blend).df > index.df("cafe")
    for terms in ["the", blend], [blend, blend], ["river", blend, "the"]:
        np.testing.assert_equal(index.phrase(terms), body.matches(terms, 0, None))
    for query in '"the cafe"', '"café the"', '"cafe cafe"', '"wordb cafe"':
        whole, pruned = (by_document.search(query, k, "bm25") for k in (PAGES, 3))
        planned = by_document.search(f"{query} -absent", 3, "bm25")
        assert len(whole) > 3 and pruned.doc_ids.tolist() == whole.doc_ids[:3].tolist()
        assert_equal(pruned, planned)


def test_the_rare_members_of_a_blend_are_sought_together(by_document, monkeypatch):
    index = by_document.index
    body, members = index.field("body"), ["the", "river", *(f"word{n}" for n in "uvwxyz")]
    monkeypatch.setattr(index_module, "_RARE", index.df("river") - 1)
    blend = Blend("the", tuple((each,) for each in members))
    assert len(index.spelt_out([blend, "stone", blend])) == 9
    for terms in [blend, "stone", blend], [blend] * 3, ["mill", blend], ["absent", blend]:
        expected = body.matches(terms, 0, None)
        np.testing.assert_equal(index.phrase(terms), expected)
        assert index.has_phrase(terms) == (len(expected[0]) > 0) == ("absent" not in terms)


@pytest.mark.parametrize("ranker", ["bm25", "web"])
def test_skipping_a_language_that_lacks_a_word_changes_no_phrase(by_document, monkeypatch, ranker):
    def answers():
        asked = '"stone markt"', '"stone stone"', '"der muhle"', '"the river"', '"the fluss"'
        found = [by_document.search(query, PAGES, ranker, cache=False) for query in asked]
        return [(hits.doc_ids.tolist(), hits.scores.tolist(), hits.total) for hits in found]

    skipping = answers()
    monkeypatch.setattr(PlainWords, "lacks", lambda self, phrase: False)
    assert skipping == answers() and [each[2] > 0 for each in skipping] == [True] * 4 + [False]


def test_biwords_change_no_phrase(by_document):
    index, rng, used = by_document.index, random.Random(3), 0
    body = index.field("body")
    for _ in range(150):
        terms = index.analyser.stems(drawn(rng, "en", 2, 4))
        used += bool(index.biword(*terms[:2]))
        within = np.arange(0, PAGES, 3) if len(terms) == 3 else None
        np.testing.assert_equal(index.phrase(terms, within=within), body.matches(terms, 0, within))
        plain = body.top_phrase(terms, 5, 0.9, 0.4, index_module.as_mask(None))
        np.testing.assert_equal(index.top_phrase(terms, 5), plain)
    assert 15 < used < 140


@pytest.mark.parametrize("ranker", ["bm25", "web"])
def test_approximate_hits_have_their_true_scores_whatever_the_segments(
    by_document, by_term, ranker
):
    shared = wanted = 0
    for query in ["river stone", "river bridge stone", "stone market", *queries(4, 30)]:
        exact = by_document.search(query, 10, ranker)
        rough, other = (
            s.search(query, 10, ranker, approximate=True) for s in (by_document, by_term)
        )
        assert_equal(rough, other)
        assert len(rough) == len(exact)
        true = dict(zip(exact.doc_ids, exact.scores, strict=True))
        both = [hit for hit in rough if hit.doc_id in true]
        assert [hit.score for hit in both] == pytest.approx([true[hit.doc_id] for hit in both])
        shared, wanted = shared + len(both), wanted + len(exact)
    assert 0.85 * wanted < shared <= wanted - (ranker == "bm25")


def test_a_tier_has_the_best_by_weight_and_the_best_with_static_rank(by_document):
    index = by_document.index
    tier, (docs, _) = index.tiers.of("river"), index.postings("river")
    assert set(index.top_k(["river"], 60)[0]) < set(tier.docs) < set(docs)
    assert docs[np.argmax(by_document.table("ranks")["pagerank"].to_numpy()[docs])] in tier.docs


def test_a_tier_with_too_few_hits_is_followed_by_the_rest(by_document):
    exact, rough = (by_document.search("river", 900, "bm25", approximate=a) for a in (False, True))
    assert len(exact) > 500
    assert_equal(rough, exact)


def test_web_takes_no_parameters_of_bm25(by_document):
    with pytest.raises(UserError, match="k1 and b do not apply"):
        by_document.search("river", k1=2)


def test_features_add_up_to_the_scores_of_reranked_hits(by_document):
    terms, context = ("river", "stone"), by_document.searcher.context
    query, ranker = Query(terms, sequence=terms, text="river stone"), web.Web(context)
    docs, scores = ranker.rank(query, 10)
    features, weights = ranker.features(query, docs), {"words": 1, **BOOSTS}
    assert features.keys() == weights.keys()
    assert all(((values >= 0) & (values <= 1)).all() for values in features.values())
    totals = sum(weight * features[name] for name, weight in weights.items())
    np.testing.assert_allclose(totals * WebEvidence(context, query).mass, scores)


def test_damage_in_a_range_of_terms_is_found(by_term, tmp_path):
    store = shutil.copytree(by_term.path, tmp_path / "store")
    for file in by_term.collection.files("range"):
        content = bytearray((store / file.path).read_bytes())
        content[len(content) // 2] ^= 1
        (store / file.path).write_bytes(content)
    with pytest.raises(DamagedStoreError, match="checksum"):
        webmill.open(store).search("river", ranker="bm25")
