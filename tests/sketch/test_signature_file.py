import random
import re

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from webmill.sketch.patterns import ANYTHING, Requirement, requirement_of
from webmill.sketch.signature_file import SignatureFile, grams_of, selections_of, signature_width
from webmill.sketch.signing import signature_arrays

pytestmark = pytest.mark.kernels


def signed(texts, rate=1e-4):
    batches = [pa.array(texts[:3], pa.string()), pa.array(texts, pa.string())[3:]]
    return SignatureFile(**signature_arrays(batches, rate))


def selected(file, substring):
    return file.rows(file.having(selections_of(np.fromiter(grams_of(substring), np.uint64))))


def test_width_is_that_of_the_textbook_example():
    assert signature_width(1 / 742_358, 8, 1466) == pytest.approx(7185, rel=0.001)


@given(st.lists(st.text("abAB \x00é€😀İK", max_size=12) | st.text(max_size=300), max_size=12))
def test_a_text_is_selected_by_all_of_its_grams(texts):
    file = signed(texts)
    for row, text in enumerate(texts):
        if len(text) >= 3:
            assert row in selected(file, text)


def test_false_hits_keep_to_the_rate_for_short_and_long_texts():
    chance = random.Random(0)
    lengths = [10, 100, 1000] * 400
    file = signed(["".join(chance.choices("abcdefghijklmnop", k=n)) for n in lengths], 0.01)
    absent = ["".join(chance.choices("0123456789", k=8)) for _ in range(300)]
    hits = np.concatenate([selected(file, substring) for substring in absent])
    rates = np.bincount(hits % 3) / (400 * 300)
    assert all(0.001 < rate < 0.01 for rate in rates)


def test_trigrams_in_another_order_are_told_apart():
    file = signed(["abcdefghijkl", "ghijkl efghi cdefg abcde", "other"], 1e-9)
    assert selected(file, "abcdefghijkl").tolist() == [0]


def needing(*strings):
    return Requirement(frozenset().union(*map(grams_of, strings)))


def one_of(*strings):
    return Requirement(choices=frozenset([frozenset(map(needing, strings))]))


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        (r"^_Exit\(\b", needing("_exit(")),
        (r"abc.*def\d+", needing("abc", "def")),
        (r"(?i)kiss", needing("kiss")),
        (r"ab(cd)+ef", needing("abcd", "cdef")),
        (r"colou?r", one_of("color", "colour")),
        (r"gr[ae]y|silver", one_of("gray", "grey", "silver")),
        (r"(?i)abσ", one_of("abσ", "abς", "abΣ")),
        (r"abc|x", ANYTHING),
        (r"(abc)*", ANYTHING),
        (r"a[^b]c(?!def)", ANYTHING),
    ],
)
def test_what_a_pattern_requires(pattern, expected):
    assert requirement_of(re.compile(pattern)) == expected
