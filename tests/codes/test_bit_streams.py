import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.bv_format import bits_of, gamma, unary, zeta
from webmill.codes import bits, elias_fano

pytestmark = pytest.mark.kernels

NUMBERS = st.integers(0, 70) | st.integers(0, 2**41)


@given(st.lists(NUMBERS, max_size=20), st.integers(1, 7))
def test_codes_are_the_textbook_ones_and_read_back(values, k):
    expected = "".join(unary(x % 200) + gamma(x) + zeta(x, k) for x in values)
    stream, position = bits.empty_stream(len(expected)), 0
    for x in values:
        position = bits.write_unary(stream, position, x % 200)
        position = bits.write_zeta(stream, bits.write_gamma(stream, position, x), x, k)
    assert bits_of(stream, position) == expected

    position = 0
    for x in values:
        first, position = bits.read_unary(stream, position)
        second, position = bits.read_gamma(stream, position)
        third, position = bits.read_zeta(stream, position, k)
        assert (first, second, third) == (x % 200, x, x)
        assert bits.zeta_lengths(k)[(x + 1).bit_length() - 1] == len(zeta(x, k))


def test_reading_zeros_past_the_end_stops():
    stream = bits.empty_stream(100)
    assert bits.read_unary(stream, 0)[1] > 100
    assert bits.read_gamma(stream, 10**9)[1] > 10**9


@given(st.lists(st.text("01", max_size=200), max_size=6))
def test_streams_join_at_any_bit(pieces):
    def packed(text):
        return np.packbits(np.array(list(text), np.uint8)).tobytes()

    joined = bits.Concatenation()
    data = b"".join(joined.append(bits.stream_of(packed(each)), len(each)) for each in pieces)
    assert data + joined.finish() == packed("".join(pieces))


@pytest.mark.parametrize("count", [1, 2, 127, 128, 129, 5000])
@pytest.mark.parametrize("spread", [1, 2, 30, 10**9])
def test_elias_fano_gives_back_its_values_within_its_bound(count, spread):
    gaps = np.random.default_rng(count).integers(0, spread, count)
    gaps[count // 2] *= 1000
    values = np.cumsum(gaps)
    sequence = elias_fano.encode(values)
    assert elias_fano.read(sequence, 0, count).tolist() == values.tolist()
    assert elias_fano.read(sequence, count - 1, count).tolist() == [values[-1]]
    assert 64 * (len(sequence) - 7) <= count * (2.5 + np.log2(max(values[-1] / count, 1)))
