import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rapidfuzz.distance import OSA

from support import naive_search
from webmill.codes.memory import string_buffers
from webmill.text import kgrams
from webmill.text.edit_costs import edit_cost
from webmill.text.soundex import soundex, soundex_codes

words = st.text("abhwcdq1éж語", min_size=1, max_size=7)
word_lists = st.lists(words, min_size=1, max_size=30)


def spelt(code):
    return f"{chr(64 + code // 1000)}{code % 1000:03}"


@pytest.mark.parametrize(
    "case",
    [
        "robert:R163",
        "rupert:R163",
        "ashcraft:A261",
        "tymczak:T522",
        "pfister:P236",
        "honeyman:H555",
    ],
)
def test_soundex_of_known_names(case):
    name, code = case.split(":")
    assert spelt(soundex(name)) == code


@given(st.lists(st.text("abpfhwcdlmrey1", min_size=1, max_size=9), min_size=1))
def test_soundex_of_many_words_at_once(many):
    codes = soundex_codes(*string_buffers(pa.array(many))).tolist()
    found = [spelt(code) if code else word for word, code in zip(many, codes, strict=True)]
    assert found == [naive_search.soundex(word) for word in many]


@given(word_lists)
def test_the_gram_index_lists_the_words_of_each_gram(many):
    index = kgrams.gram_index(*string_buffers(pa.array(many)))
    expected = {}
    for number, word in enumerate(many):
        for gram in kgrams.grams_of(f"\0{word}\0"):
            expected.setdefault(gram, []).append(number)
    lists = [each.tolist() for each in np.split(index.words, index.starts[1:-1])]
    assert dict(zip(index.grams.tolist(), lists, strict=True)) == expected


@given(word_lists, words, st.integers(0, 3))
def test_signatures_never_rule_out_a_near_word(many, word, edits):
    signatures, lengths = kgrams.signatures_and_lengths(*string_buffers(pa.array(many)))
    assert signatures.tolist() == [kgrams.signature_of(each) for each in many]
    near = {n for n, other in enumerate(many) if OSA.distance(word, other) <= edits}
    assert near <= set(kgrams.may_be_within(word, edits, signatures, lengths).tolist())


@given(words, words)
def test_edit_cost_is_a_discounted_edit_distance(typed, meant):
    edits = OSA.distance(typed, meant)
    assert 0.25 * edits - 1e-9 <= edit_cost(typed, meant) <= edits + 0.5 + 1e-9


def test_common_slips_cost_less_than_arbitrary_ones():
    arbitrary = edit_cost("lemter", "letter")
    assert all(edit_cost(slip, "letter") < arbitrary for slip in ("leter", "litter", "lettre"))
    assert edit_cost("metter", "letter") > arbitrary
