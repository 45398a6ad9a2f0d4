import itertools

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from webmill.mining.sentences import split_sentences, tokenize_clauses
from webmill.text.vocabulary import Vocabulary

pytestmark = pytest.mark.kernels

WRAPPED = "This paragraph was wrapped by an editor at some column"


def spelt(sentences):
    return [sentences.text(n) for n in range(len(sentences.starts))]


@pytest.mark.parametrize(
    "text, expected",
    [
        ("It rains. Does it? Yes!", ["It rains.", "Does it?", "Yes!"]),
        ("Ask Dr. Who or J. Smith, e.g. Today.", ["Ask Dr. Who or J. Smith, e.g. Today."]),
        ("Use os.path in 3.11 etc. and more.", ["Use os.path in 3.11 etc. and more."]),
        ("lift of a wing . drag of a body .", ["lift of a wing .", "drag of a body ."]),
        ("Home\nabout\r\n\n  Contact ", ["Home", "about", "Contact"]),
        (f"{WRAPPED}\nand goes on.\nnext", [f"{WRAPPED} and goes on.", "next"]),
        (f"{WRAPPED}\r\n  and goes on.", [f"{WRAPPED} and goes on."]),
        ("今日は雨です。明日は晴れ。", ["今日は雨です。", "明日は晴れ。"]),
        (" \n", []),
    ],
)
def test_where_sentences_end(text, expected):
    assert spelt(split_sentences(pa.array([text]))) == expected


def test_menus_and_code_are_not_prose_but_a_lone_line_is():
    page = (
        "Home\nNext page\npub fn new() -> Self;\nx = f(y) + z[0].\nIt returns (or raises) a value."
    )
    sentences = split_sentences(pa.array(["skipped", page, None, "red running shoes"])[1:])
    prose = sentences.select(sentences.prose)
    assert spelt(prose) == ["It returns (or raises) a value.", "red running shoes"]
    assert prose.texts.tolist() == [0, 2]


def test_a_long_line_with_no_stop_is_prose_unless_it_is_a_list():
    line = "one two three four five six seven eight nine ten eleven twelve"
    sentences = split_sentences(pa.array([f"{line}\ngetItem\n{line.replace(' ', ', ')}"]))
    assert sentences.prose.tolist() == [True, False, False]


def test_punctuation_opens_a_clause_and_a_hyphen_does_not():
    sentences = split_sentences(pa.array(["Thread-safe code, os.path - «déjà vu» — end. Next one"]))
    vocabulary = Vocabulary()
    ids, opens, starts = tokenize_clauses(sentences, vocabulary)
    cuts = itertools.pairwise([*np.flatnonzero(opens), len(ids)])
    clauses = [" ".join(vocabulary.words[i] for i in ids[a:b]) for a, b in cuts]
    assert clauses == ["thread safe code", "os", "path", "deja vu", "end", "next one"]
    assert starts.tolist() == [0, 8, 10]


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.lists(st.text("ab A.!?\n\r-,;é。—", max_size=70), max_size=4))
def test_no_character_is_lost_and_equal_sentences_hash_alike(texts):
    sentences = split_sentences(pa.array(texts, pa.string()))
    for number, text in enumerate(texts):
        own = spelt(sentences.select(sentences.texts == number))
        assert "".join("".join(own).split()) == "".join(text.split())
    raw = [
        sentences.data[a:b].tobytes() for a, b in zip(sentences.starts, sentences.ends, strict=True)
    ]
    hashes = sentences.hashes().tolist()
    assert len(set(raw)) == len(set(hashes)) == len(set(zip(raw, hashes, strict=True)))
    assert len(tokenize_clauses(sentences, Vocabulary()).starts) == len(raw) + 1
