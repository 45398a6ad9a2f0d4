import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from webmill.codes.blocks import CODECS, MOST_BYTES_PER_VALUE, decode, decoder, encode, encoder
from webmill.codes.packing import PADDING
from webmill.codes.pfor import decode_pfor_part, skip_pfor
from webmill.settings.index import IndexSettings

pytestmark = pytest.mark.kernels

LARGEST = 2**31 - 2


@st.composite
def blocks(draw):
    """Values of one width, and a few outliers."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    count = draw(st.sampled_from([1, 2, 7, 8, 9, 127, 128, 128, 128]))
    values = rng.integers(min(1 << draw(st.integers(0, 31)), LARGEST), size=count)
    for outlier in draw(st.lists(st.integers(0, LARGEST) | st.just(LARGEST), max_size=12)):
        values[rng.integers(count)] = outlier
    return values.astype(np.int32)


def encoded(codec, values):
    """At byte 3 of an array that is not zeroed, and has no more room than is promised."""
    data = np.full(3 + MOST_BYTES_PER_VALUE * len(values) + PADDING, 0xFF, np.uint8)
    return data, encode(encoder(codec), values, data, 3)


@pytest.mark.parametrize("codec", CODECS)
@given(blocks())
def test_a_block_comes_back_whatever_surrounds_it(codec, values):
    data, end = encoded(codec, values)
    assert data[:3].tolist() == [0xFF] * 3
    assert end - 3 <= MOST_BYTES_PER_VALUE * len(values)
    data[end:] = 0xFF
    out = np.full(128, -1, np.int32)
    assert decode(decoder(codec), data, 3, len(values), out) == end
    assert out[: len(values)].tolist() == values.tolist()


@given(blocks())
def test_lengths_are_those_of_the_textbook_codes(values):
    logs = [(int(value) + 1).bit_length() - 1 for value in values]
    bits = {
        "gamma": sum(2 * log + 1 for log in logs),
        "delta": sum(log + 2 * ((log + 1).bit_length() - 1) + 1 for log in logs),
        "vbyte": sum(8 * max(1, -(-int(value).bit_length() // 7)) for value in values),
    }
    assert {codec: encoded(codec, values)[1] - 3 for codec in bits} == {
        codec: -(-size // 8) for codec, size in bits.items()
    }


def test_geometric_gaps_cost_little_more_than_their_entropy():
    values = np.random.default_rng(0).geometric(0.01, (200, 128)).astype(np.int32) - 1
    entropy = -(0.01 * np.log2(0.01) + 0.99 * np.log2(0.99)) / 0.01
    for codec, waste in [("golomb", 0.2), ("elias-fano", 0.7), ("pfor", 1.0)]:
        bits = 8 * sum(encoded(codec, block)[1] - 3 for block in values) / values.size
        assert entropy < bits < entropy + waste, codec


def test_an_outlier_does_not_widen_a_pfor_block():
    values = np.array([1] * 127 + [1 << 16], np.int32)
    assert encoded("pfor", values)[1] - 3 == 3 + 1 + 2 + 128 // 8


@given(blocks(), st.data())
def test_part_of_a_pfor_block_and_its_end_follow_from_its_header(values, choices):
    data, end = encoded("pfor", values)
    first = choices.draw(st.integers(0, len(values)))
    last = choices.draw(st.integers(first, len(values)))
    out = np.full(last - first + 2, -1, np.int32)
    decode_pfor_part(data, 3, first, last, out, 1)
    assert out.tolist() == [-1, *values[first:last], -1]
    assert len(values) < 128 or skip_pfor(data, 3) == end


def test_the_setting_offers_every_codec():
    assert IndexSettings.__dataclass_fields__["codec"].metadata["choices"] == tuple(CODECS)
