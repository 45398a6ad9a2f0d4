import numpy as np
import pytest
from sklearn.metrics import silhouette_score

from webmill.lsi import neighbours
from webmill.lsi.clusters import cluster, silhouette

pytestmark = pytest.mark.kernels


@pytest.mark.parametrize("dimensions", [1, 7, 100, 600])
def test_cosines_of_codes_are_true_cosines(dimensions):
    vectors = np.random.default_rng(0).normal(size=(50, dimensions))
    vectors[3] = 0
    codes, units = neighbours.encode(vectors), neighbours.unit(vectors)
    np.testing.assert_allclose(neighbours.cosines(codes, codes[0]), units @ units[0], atol=1e-4)


def test_sketches_differ_in_a_share_of_bits_that_is_the_angle():
    rng = np.random.default_rng(1)
    vectors = neighbours.unit(
        rng.normal(size=100) * rng.normal(size=(300, 1)) + rng.normal(size=(300, 100))
    )
    sketches = neighbours.sketch(neighbours.encode(vectors))
    differing = neighbours.distances(sketches, sketches[0])
    assert np.array_equal(differing, np.bitwise_count(sketches ^ sketches[0]).sum(axis=1))
    angles = np.arccos(np.clip(vectors @ vectors[0], -1, 1))
    assert np.abs(differing / 512 - angles / np.pi).max() < 0.08


def test_a_shortlist_keeps_ties():
    assert neighbours.shortlist(np.array([5, 1, 3, 3, 9]), 2).tolist() == [1, 2, 3]
    assert neighbours.shortlist(np.array([5, 1]), 9).tolist() == [0, 1]


def test_clusters_are_the_planted_ones_numbered_by_first_member():
    rng = np.random.default_rng(2)
    planted = np.array([0, 1, 0, 2, 3, *rng.integers(4, size=40)])
    vectors = neighbours.unit(np.eye(20)[planted + 5] + rng.normal(0, 0.08, (45, 20)))
    assert cluster(vectors).tolist() == planted.tolist()
    distances = np.linalg.norm(vectors[:, None] - vectors, axis=2)
    planted[-1] = 4
    assert silhouette(distances, planted) == pytest.approx(silhouette_score(vectors, planted), 1e-4)


@pytest.mark.parametrize("count", [1, 2, 9])
def test_equal_vectors_are_one_group(count):
    assert cluster(np.ones((count, 4)) / 2).tolist() == [0] * count
