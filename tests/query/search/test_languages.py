"""A store of several languages, against a store of each and against its pages' own languages."""

import random

import pytest

from support.stores import build_store, store_of, write_records

WORDS = {
    "en": "the of and is with; house houses garden river rivers bridge market paris debian kernel",
    "de": "der die und ist mit; Haus Häuser Garten Fluss Flüsse Brücke Markt Paris Debian Kernel",
    "ru": "и в не на что; дом дома сад реки рекой пакет пакетов мост Paris Debian",
    "zh": "的 是 在 我们 这个; 房子 花园 河流 桥梁 市场 软件包 Debian",
}
SIZES = {"en": 150, "de": 110, "ru": 12, "zh": 3}


def pages_in(language):
    rng = random.Random(language)
    small, large = (each.split() for each in WORDS[language].split(";"))
    return [
        {
            "id": f"{language}{number:03}",
            "text": " ".join(
                f"{rng.choice(small)} {word} {rng.choice(small)}"
                for word in rng.choices(large, range(len(large), 0, -1), k=rng.randint(5, 12))
            ),
        }
        for number in range(SIZES[language])
    ]


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    records = [page for language in SIZES for page in pages_in(language)]
    folder = tmp_path_factory.mktemp("mixed")
    return store_of(records, folder / "store", stages=["spelling"], partitions=3)


def scores(snapshot, query, ranker="bm25", k=1000):
    return {hit.key: hit.score for hit in snapshot.search(query, k, ranker)}


def test_each_page_is_analysed_in_its_own_language(mixed):
    pages = mixed.table("documents", ["key", "language"]).to_pylist()
    assert all(page["language"] == page["key"][:2] for page in pages)
    inflected = {page["id"] for page in pages_in("ru") if "пакет" in page["text"]}
    assert set(scores(mixed, "пакеты")) == inflected
    assert {key[:2] for key in scores(mixed, "软件")} == {"zh"}
    assert {key[:2] for key in scores(mixed, "debian")} >= {"en", "de", "ru"}


def test_a_language_scores_as_it_does_in_a_store_of_its_own(mixed, tmp_path):
    alone = store_of(pages_in("de"), tmp_path / "de", {"text.language": "de"}, ["spelling"])
    for query in ("Brücken Haus", "der Garten", '"Haus und"', "Flu* -Markt", "debian lang:de"):
        for ranker in ("bm25", "tfidf", "web"):
            found = scores(mixed, query, ranker)
            german = {key: score for key, score in found.items() if key.startswith("de")}
            assert german
            assert german == pytest.approx(scores(alone, query, ranker)), query
    assert all(key.startswith("de") for key in scores(mixed, "debian lang:de"))


def test_a_word_that_is_common_in_a_small_language_is_not_rare(mixed):
    """Nearly every Russian page has the first word, and a fifth of the others have the second."""
    assert mixed.search("дом kernel", ranker="bm25")[0].key[:2] in ("en", "de")


def test_a_borrowed_word_is_no_rarer_than_it_is_at_home(tmp_path):
    """One Chinese page and a few German ones quote words that most English pages repeat."""
    borrowers = pages_in("zh")[:1] + pages_in("de")[:30]
    for page in borrowers[:4]:
        page["text"] += " houses garden"
    snapshot = store_of(pages_in("en") + borrowers, tmp_path / "store", stages=["index"])
    for query in ("garden", "houses garden"):
        keys = list(scores(snapshot, query))
        assert {key[:2] for key in keys[:10]} == {"en"} and {"zh000", "de000"} <= set(keys)


@pytest.mark.parametrize("ranker", ["bm25", "web", "tfidf"])
def test_skipping_languages_changes_no_hit(mixed, ranker):
    rng = random.Random(ranker)
    words = " ".join(WORDS.values()).replace(";", "").split()
    for _ in range(40):
        query = rng.choice(["{} {}", "{}", '"{} {}"', "{} -{}", "{}* {}"]).format(
            *rng.sample(words, 2)
        )
        everything = mixed.search(query, 1000, ranker)
        assert mixed.search(query, 3, ranker) == everything[:3], query
        assert everything.total == len(everything) == len(set(everything.doc_ids))
        for hit in everything[-1:]:
            assert sum(part.value for part in hit.explain()) == pytest.approx(hit.score)


def test_a_code_still_chooses_one_language_for_the_store(tmp_path):
    records = pages_in("ru") + pages_in("en")[:5]
    english = store_of(records, tmp_path / "store", {"text.language": "en"}, ["index"])
    assert set(english.table("terms")["language"].to_pylist()) == {"en"}
    assert scores(english, "пакет lang:ru") and not scores(english, "пакеты")


def test_a_short_page_follows_its_declaration_its_host_or_the_collection_every_night(tmp_path):
    def site(host, language, count):
        pages = pages_in(language)[:count]
        return [{"url": f"https://{host}/{page['id']}", "text": page["text"]} for page in pages]

    short = [
        {"url": "https://a.example/short", "text": "Kinder"},
        {"url": "https://b.example/declared", "html": '<html lang="fr-CA"><p>Chevaux</p></html>'},
        {
            "url": "https://b.example/template",
            "html": '<html lang="en"><p>Список пакетов</p></html>',
        },
        {"url": "https://alone.example/short", "text": "Kinder"},
        {"url": "https://b.example/column", "text": "Barnen", "lang": "sv"},
    ]
    first = write_records(short + site("b.example", "en", 4), tmp_path / "first")
    second = write_records(site("a.example", "de", 2), tmp_path / "second")
    third = write_records(site("c.example", "de", 5), tmp_path / "third")

    def languages(snapshot):
        pages = snapshot.table("documents", ["key", "language"]).to_pylist()
        found = {page["key"]: page["language"] for page in pages}
        return [found[page["url"]] for page in short]

    nights = [
        (first, ["en", "fr", "ru", "en", "sv"], 0),
        (first + second, ["de", "fr", "ru", "en", "sv"], 1),
        (first + second + third, ["de", "fr", "ru", "de", "sv"], 2),
    ]
    for night, (inputs, expected, children) in enumerate(nights):
        nightly = build_store(inputs, tmp_path / "nightly", stages=["index"])
        fresh = build_store(inputs, tmp_path / f"fresh{night}", stages=["index"], partitions=1)
        assert languages(nightly) == languages(fresh) == expected
        assert len(nightly.search("Kind")) == children
        assert nightly.table("words") == fresh.table("words")
        assert scores(nightly, "Kind Garten cheval") == scores(fresh, "Kind Garten cheval")
