import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from webmill.codes.string_order import ranked

TAILS = st.text("ab\0é語", max_size=9)
STRINGS = st.lists(st.builds(str.__add__, st.sampled_from(["", "aaaaaa", "a" * 20]), TAILS))


@given(STRINGS, st.integers(0, 3))
def test_ranks_are_those_of_sorted_bytes(strings, offset):
    distinct, ranks = ranked(pa.array(strings, pa.string())[offset:])
    assert distinct.to_pylist() == sorted(set(strings[offset:]), key=str.encode)
    assert distinct.take(ranks).to_pylist() == strings[offset:]


def test_many_groups_of_ties_leave_fewer_bytes_to_a_round():
    strings = [f"{n * 7919 % 5000:07}-and-more-{n % 3}" for n in range(20_000)]
    distinct, ranks = ranked(pa.chunked_array([strings[:9], strings[9:]]))
    assert distinct.to_pylist() == sorted(set(strings))
    assert distinct.take(ranks).to_pylist() == strings
