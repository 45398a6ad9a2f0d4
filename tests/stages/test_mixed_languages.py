"""Topics, phrases and keywords of two subjects, each written about in three languages."""

import random

import numpy as np
import pytest

from support.stores import store_of
from webmill.lsi.svd import Factors
from webmill.lsi.topics import find_subjects
from webmill.mining.character_pairs import whole_words, written

SMALL = {
    "fr": "le la les des dans pour avec mais très être une est",
    "cs": "je se na že pro ale jsou které také může nebo při",
    "ru": "и в на что это для как или также может если при",
}
SUBJECTS = {
    "fr": ("pâte_levée four croûte blé farine café", "réseau_privé câble débit hôte clé routeur"),
    "cs": ("kynuté_těsto pec kůrka žito mouka chléb", "místní_síť kabel přenos uzel klíč směrovač"),
    "ru": ("пышное_тесто печь корка рожь мука хлеб", "частная_сеть кабель поток узел ключ шлюз"),
}


def words_of(language, subject):
    return set(SUBJECTS[language][subject].replace("_", " ").split())


@pytest.fixture(scope="module")
def snapshot(tmp_path_factory):
    rng = random.Random(0)

    def sentence(language, subject):
        large = rng.choices(SUBJECTS[language][subject].split(), k=4)
        words = (f"{' '.join(rng.sample(SMALL[language].split(), 2))} {word}" for word in large)
        return " ".join(words).replace("_", " ") + ".\n"

    records = [
        {"id": f"{code}{subject}-{n}", "text": "".join(sentence(code, subject) for _ in range(4))}
        for code in SMALL
        for subject in (0, 1)
        for n in range(15)
    ]
    return store_of(records, tmp_path_factory.mktemp("mixed") / "store", stages=["lsi"])


def test_topics_are_subjects_and_not_languages(snapshot):
    for language in SMALL:
        for subject in (0, 1):
            topic = snapshot.lsi.topic_of(f"{language}{subject}-0")
            assert set(topic.words[:3]) <= words_of(language, subject)
    function_words = set(" ".join(SMALL.values()).split())
    assert not any(function_words & set(topic.words) for topic in snapshot.lsi.topics())


def test_each_language_has_its_phrases_as_they_are_spelt(snapshot):
    found = snapshot.table("phrases", ["phrase", "language"]).to_pylist()
    assert {(row["phrase"], row["language"]) for row in found} == {
        (words.split()[0].replace("_", " "), language)
        for language, subjects in SUBJECTS.items()
        for words in subjects
    }
    assert snapshot.mining.phrases(containing="reseau")["phrase"].to_pylist() == ["réseau privé"]


@pytest.mark.parametrize("language", SMALL)
def test_keywords_are_in_the_language_of_their_page(snapshot, language):
    keywords = snapshot.mining.keywords(f"{language}1-0")
    assert keywords and all(set(each.text.split()) <= words_of(language, 1) for each in keywords)


def test_pairs_of_characters_are_joined_into_words():
    assert written(["パッ", "ッケ", "ケー", "ージ", "apt", "管理"]) == "パッケージ apt 管理"


def pairs_of(text):
    return [run[at : at + 2] for run in text.split() for at in range(len(run) - 1)]


def test_a_pair_is_shown_as_the_word_that_nearly_always_surrounds_it():
    text = pairs_of("安装软件包时 删除软件包后 软件包管理 用命令恢复 网络的设置 网络的速度 软件")
    weighted = [
        ("件包", 1),
        ("令恢", 0.95),
        ("apt", 0.9),
        ("软件", 0.8),
        ("网络", 0.3),
        ("ip", 0.2),
    ]
    assert whole_words(weighted, text, 3) == {"软件包": 1, "apt": 0.9, "网络": 0.3}
    assert whole_words(weighted[:2], [], 1) == {"件包": 1}


def test_a_script_without_spaces_takes_no_more_than_its_share_of_the_topics(tmp_path):
    rng = random.Random(1)

    def spelt(letters, length, count):
        return ["".join(rng.choices(letters, k=length)) for _ in range(count)]

    thai = [chr(code) for code in range(0xE01, 0xE2F)]
    records = []
    for code, letters, space, subjects in (("th", thai, "", 6), ("ru", "бвгдежзикл", " ", 3)):
        for subject in range(subjects):
            words = spelt(letters, 7, 12)
            for n in range(5 if code == "th" else 15):
                text = space.join(rng.choices(words, k=20))
                records.append({"id": f"{code}{subject}-{n}", "text": text, "lang": code})
    snapshot = store_of(records, tmp_path / "store", {"lsi.dimensions": 4}, ["lsi"])
    larger = {snapshot.lsi.topic_of(f"ru{subject}-0").topic for subject in range(3)}
    assert len(larger) == 3


def test_an_axis_that_pages_of_every_subject_share_is_no_topic():
    """Three subjects, a fourth axis for the spelling of every other page, and one for a stray."""
    pages = np.zeros((61, 5), np.float32)
    pages[np.arange(57), np.arange(57) % 3] = 0.8
    pages[:57:2, 3] = pages[57:60, 3] = 0.4
    pages[60, 4] = 1
    factors = Factors(np.linalg.norm(pages, axis=0), np.eye(5, dtype=np.float32))
    topics = find_subjects(factors, np.ones(5), pages, (np.arange(61) % 5 < 2).astype(int), 61)
    assert sorted(terms[0] for terms in topics.terms) == [0, 1, 2]
