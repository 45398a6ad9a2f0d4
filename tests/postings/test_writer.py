import tracemalloc

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.naive_index import InMemory, random_documents, written
from webmill.postings.field import Field
from webmill.postings.shard import Shard
from webmill.postings.writer import write_shard
from webmill.text.analyser import Analyser

pytestmark = pytest.mark.kernels


@pytest.mark.parametrize(("memory", "batch"), [(20_000, 200), (110_000, 90)])
def test_spilled_runs_merge_into_the_same_bytes(memory, batch):
    documents = random_documents(np.random.default_rng(1), 1500, words=400) + [[]] * 300
    whole, spilled = written(documents), written(documents, memory=memory, batch=batch)
    assert whole.runs == 1
    assert spilled.runs > 3
    for name, array in whole.arrays.items():
        assert spilled.arrays[name].tobytes() == array.tobytes(), name
    assert spilled.words.sort_by("word").to_pylist() == whole.words.sort_by("word").to_pylist()


def test_a_vocabulary_larger_than_the_cache_is_inverted_as_small_ones_are():
    documents = [[f"w{(row * 400 + n) % 70_001}" for n in range(500)] for row in range(200)]
    whole, spilled = written(documents), written(documents, memory=2 << 20, batch=20)
    assert (whole.runs, len(whole.terms)) == (1, 70_001)
    assert spilled.runs > 3
    for name, array in whole.arrays.items():
        assert spilled.arrays[name].tobytes() == array.tobytes(), name


def test_memory_follows_the_budget_and_not_the_text():
    text = " ".join(f"w{n % 50}" for n in range(1000))
    batches = [pa.array([text] * 20)] * 100

    def peak(memory):
        tracemalloc.start()
        try:
            write_shard(batches, Analyser("none"), "pfor", memory)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    written([["compiled"]] * 2, memory=1, batch=1)
    assert peak(2 << 20) < 7 << 20 < 16 << 20 < peak(1 << 30)


@given(st.sets(st.text("abя1", min_size=1, max_size=5), min_size=1, max_size=80), st.data())
def test_the_front_coded_lexicon_holds_its_terms_and_no_others(terms, data):
    terms = sorted(terms, key=str.encode)
    shard = Shard(InMemory(written([[term] for term in terms]).arrays))
    assert shard.terms.to_pylist() == terms
    field = Field([shard], len(terms))
    others = data.draw(st.lists(st.text("0ab1яё", max_size=6), max_size=20))
    for term in [*terms, *others, *(t[:-1] for t in terms), *(t + "a" for t in terms)]:
        assert field.postings(term)[0].tolist() == ([terms.index(term)] if term in terms else [])


def test_shared_prefixes_are_stored_once_a_block():
    terms = [f"averylongsharedprefix{n:04}" for n in range(1600)]
    assert written([terms]).arrays["lexicon"].nbytes < 9 * len(terms)


def test_phrases_do_not_run_between_the_texts_of_a_row():
    rows = pa.array([["red fox", "den"], [], None, ["", "fox den", None]])
    shard = write_shard([rows[:1], rows[1:]], Analyser("en"), "pfor", 1 << 20)
    field = Field([Shard(InMemory(shard.arrays))], 4)
    assert field.lengths.tolist() == [3, 0, 0, 2]
    assert field.postings("den")[0].tolist() == [0, 3]
    assert field.matches(["fox", "den"], 0, None)[0].tolist() == [3]
    assert field.matches(["fox", "den"], 50, None)[0].tolist() == [3]
