import io
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.bv_format import adjacency, as_lists, bits_of, record, weblike
from webmill.errors import UserError
from webmill.graph import bvgraph
from webmill.graph.adjacency import BLOCK, NodeRanges
from webmill.graph.bvgraph import Properties, read_lists, write_streams
from webmill.graph.codec import Codec
from webmill.graph.compressed import CompressedLists, compress
from webmill.graph.encoder import encode
from webmill.graph.references import USELESS, choose_references

pytestmark = pytest.mark.kernels

CODECS = st.builds(
    Codec,
    st.sampled_from([0, 1, 7, 8, 64]),
    st.sampled_from([0, 1, 3, 4096]),
    st.integers(0, 5),
    st.integers(1, 7),
)
GRAPHS = st.builds(weblike, st.integers(1, 90), st.integers(0, 10**6))


def depths(references):
    found = []
    for reference in references:
        found.append(found[-reference] + 1 if reference else 0)
    return found


def file_of(lists, codec):
    graph = io.BytesIO()
    write_streams([encode(adjacency(lists), 0, codec)], graph, io.BytesIO())
    return graph.getvalue(), Properties(len(lists), sum(map(len, lists)), codec)


def read(data, properties, step=7):
    parts = read_lists(io.BytesIO(data), properties, step, "g.graph")
    return [own for part in parts for own in as_lists(part)]


def published(test_data, name):
    path = test_data / "cnr-2000" / name
    properties = Properties.parse(path.with_suffix(".properties").read_text(), name)
    with path.with_suffix(".graph").open("rb") as file:
        (lists,) = read_lists(file, properties, properties.nodes, name)
    return lists


@given(GRAPHS, CODECS)
def test_every_record_is_as_the_format_says_and_chains_keep_their_limit(lists, codec):
    stream, offsets = encode(adjacency(lists), 0, codec)
    bits, references = bits_of(stream, offsets[-1]), []
    for node, (start, end) in enumerate(itertools.pairwise(offsets)):
        allowed = [r for r in range(min(codec.window, node) + 1) if not r or lists[node - r]]
        references.append(
            next(r for r in allowed if record(lists, node, r, codec) == bits[start:end])
        )
    assert max(depths(references)) <= codec.max_chain


@given(GRAPHS, CODECS, st.randoms())
def test_lists_read_back_in_order_and_at_random(lists, codec, rng):
    assert read(*file_of(lists, codec)) == lists
    stored = CompressedLists(*compress(adjacency(lists), 0, codec).values(), 0, codec, max)
    nodes = rng.choices(range(len(lists)), k=30)
    assert as_lists(stored.many(np.array(nodes))) == [lists[node] for node in nodes]
    assert [stored.one(node).tolist() for node in range(len(lists))] == lists


def test_long_lists_and_large_ids_outgrow_the_first_buffers(monkeypatch):
    first, codec = 2**40, Codec()
    lists = [[5], list(range(0, 90_000, 3)), list(range(0, 90_000, 6)), [], [0, 2**41]]
    stored = CompressedLists(*compress(adjacency(lists), first, codec).values(), first, codec, max)
    assert as_lists(stored.many(first + np.arange(5))) == lists
    assert stored.one(first + 2).tolist() == lists[2]
    monkeypatch.setattr(bvgraph, "_READ_BYTES", 5)
    lists = [*weblike(300, 1), list(range(0, 300, 2))]
    assert read(*file_of(lists, codec), step=1) == lists


@given(st.integers(0, 10**6), st.integers(0, 3))
def test_references_are_the_best_possible_when_the_beam_holds_every_state(seed, max_chain):
    rng = np.random.default_rng(seed)
    costs = rng.integers(1, 60, (7, 3))
    costs[:, 1:][(costs[:, 1:] >= costs[:, :1]) | (np.arange(7)[:, None] < [1, 2])] = USELESS
    choices = itertools.product(*(np.flatnonzero(row < USELESS) for row in costs))
    least = min(costs[range(7), c].sum() for c in choices if max(depths(c)) <= max_chain)
    chosen = choose_references(costs, max_chain)
    assert max(depths(chosen)) <= max_chain
    assert costs[range(7), chosen].sum() == least


@given(st.integers(0, 10**6))
def test_a_damaged_file_is_refused_or_is_still_a_graph(seed):
    rng = np.random.default_rng(seed)
    data, properties = file_of(weblike(200, 2), Codec())
    for _ in range(20):
        damaged = np.frombuffer(data, np.uint8).copy()
        start = rng.integers(len(data))
        damaged[start : start + rng.integers(1, 30)] = rng.choice([0, 255, rng.integers(256)])
        try:
            lists = read(damaged.tobytes(), properties)
        except UserError as error:
            assert "g.graph" in str(error)
        else:
            assert all(own == sorted(set(own) & set(range(200))) for own in lists)
    with pytest.raises(UserError, match="ends at node"):
        read(data[: rng.integers(len(data) - 1)], properties)


@given(st.integers(0, 100 * BLOCK), st.integers(1, 120))
def test_ranges_cover_the_nodes_and_follow_from_their_count(nodes, at_most):
    ranges = NodeRanges.cut(nodes, at_most)
    assert ranges.count <= at_most and NodeRanges.cut(nodes, ranges.count) == ranges
    assert sum(len(ranges[part]) for part in range(ranges.count)) == nodes


def test_cnr_2000_is_smaller_than_webgraph_makes_it(test_data):
    lists = published(test_data, "cnr-2000")
    assert encode(lists, 0, Codec()).offsets[-1] / 3_216_152 < 2.70


def test_the_published_forms_of_cnr_2000_agree(test_data):
    lists, reverse = published(test_data, "cnr-2000"), published(test_data, "cnr-2000-t")
    assert all(map(np.array_equal, published(test_data, "cnr-2000-hc"), lists))
    arcs = np.sort(reverse.targets << 20 | reverse.sources())
    assert np.array_equal(arcs, lists.sources() << 20 | lists.targets)
