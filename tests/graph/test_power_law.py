import igraph
import numpy as np
import pytest

from webmill.graph.power_law import fit_power_law


def fitted(degrees):
    return fit_power_law(*np.unique(degrees, return_counts=True))


@pytest.mark.parametrize("exponent", [1.8, 2.1, 2.7])
def test_recovers_the_exponent_as_igraph_does(exponent):
    degrees = np.random.default_rng(0).zipf(exponent, 20_000)
    fit = fitted(degrees)
    assert fit.exponent == pytest.approx(exponent, abs=0.05)
    reference = igraph.power_law_fit(degrees.tolist(), fit.min_degree, "discrete", p_precision=0.5)
    assert fit.exponent == pytest.approx(reference.alpha, abs=1e-3)


def test_finds_where_the_tail_starts():
    random = np.random.default_rng(0)
    tail = random.zipf(2.2, 400_000)
    fit = fitted(np.concatenate([tail[tail >= 10], random.integers(10, size=30_000)]))
    assert 10 <= fit.min_degree <= 20 and fit.exponent == pytest.approx(2.2, abs=0.06)


@pytest.mark.parametrize("degrees", [[], [0] * 100, [3] * 100, range(20)])
def test_too_little_to_fit(degrees):
    assert fitted(np.array(degrees, np.int64)) is None
