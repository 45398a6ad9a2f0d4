import itertools

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from webmill.text.analyser import Analyser
from webmill.text.vocabulary import Vocabulary

pytestmark = pytest.mark.kernels

FOLDING = Analyser("none", folds=True)


def words_of(vocabulary, texts):
    ids, starts = vocabulary.tokenize(texts)
    return [[vocabulary.words[i] for i in ids[a:b]] for a, b in itertools.pairwise(starts)]


@given(
    st.lists(st.none() | st.text() | st.text("aIéΣ東京 ._+1,'я"), max_size=12),
    st.integers(0, 3),
    st.sampled_from([None, Analyser("none"), Analyser("tr")]),
)
def test_batches_give_the_analysers_words(texts, offset, analyser):
    vocabulary, array = Vocabulary(analyser), pa.array(texts, pa.string())
    expected = [(analyser or FOLDING).words(text or "") for text in texts]
    assert words_of(vocabulary, array[offset:]) == expected[offset:]
    assert words_of(vocabulary, pa.chunked_array([array[:offset], array[offset:]])) == expected
    assert vocabulary.word_array().to_pylist() == vocabulary.words
    assert sorted(vocabulary.words) == sorted({word for words in expected for word in words})


def test_tables_grow_and_texts_cross_chunks():
    rng = np.random.default_rng(0)
    words = [f"{'Ww'[n % 2]}{'x' * (n % 19)}{n}" for n in rng.integers(20_000, size=60_000)]
    texts = [" ".join(words[:40_000]), "y" * 9000, *words[40_000:]]
    assert words_of(Vocabulary(), pa.array(texts)) == [
        [word[:128] for word in text.lower().split()] for text in texts
    ]
