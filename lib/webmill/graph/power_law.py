"""The power law that best fits the tail of a degree distribution (Clauset, Shalizi and Newman).

    P(degree = k) = k^-exponent / zeta(exponent, min_degree)    for k >= min_degree

For each candidate `min_degree` the exponent is the discrete maximum-likelihood estimate, and the
candidate with the least Kolmogorov-Smirnov distance wins. A large distance says that the degrees do
not follow a power law. The cost depends only on the number of distinct degrees.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import zeta

_MIN_TAIL_NODES = 50
_MIN_TAIL_DEGREES = 5
_MAX_CANDIDATES = 100
_EXPONENTS = (1.0001, 10.0)


class PowerLaw(NamedTuple):
    exponent: float
    min_degree: int
    ks_distance: float


def fit_power_law(degrees: np.ndarray, counts: np.ndarray) -> PowerLaw | None:
    """Fit increasing degrees and how many nodes have each. None if there are too few to fit."""
    degrees, counts = degrees[degrees > 0].astype(np.float64), counts[degrees > 0]
    tail_nodes = _sums_from(counts)
    usable = min(int((tail_nodes >= _MIN_TAIL_NODES).sum()), len(degrees) - _MIN_TAIL_DEGREES + 1)
    if usable < 1:
        return None
    cuts = np.arange(usable)
    if usable > _MAX_CANDIDATES:
        cuts = np.unique(np.geomspace(1, usable, _MAX_CANDIDATES).round().astype(np.int64)) - 1
    mean_logs = (_sums_from(counts * np.log(degrees)) / tail_nodes)[cuts]
    fits = []
    for cut, exponent in zip(cuts, _likeliest(degrees[cuts], mean_logs), strict=True):
        seen = np.append(tail_nodes[cut:], 0) / tail_nodes[cut]
        scale = zeta(exponent, degrees[cut])
        # The distance between two step functions peaks just before or just after a step.
        before = np.abs(seen[:-1] - zeta(exponent, degrees[cut:]) / scale).max()
        after = np.abs(seen[1:] - zeta(exponent, degrees[cut:] + 1) / scale).max()
        fits.append(PowerLaw(float(exponent), int(degrees[cut]), float(max(before, after))))
    return min(fits, key=lambda fit: fit.ks_distance)


def _sums_from(values: np.ndarray) -> np.ndarray:
    return np.cumsum(values[::-1])[::-1]


def _likeliest(min_degrees: np.ndarray, mean_logs: np.ndarray) -> np.ndarray:
    """Ternary search for every candidate at once: the negative log-likelihood is convex."""
    low, high = (np.full(len(min_degrees), bound) for bound in _EXPONENTS)
    for _ in range(36):
        probes = np.array([2 * low + high, low + 2 * high]) / 3
        left, right = probes * mean_logs + np.log(zeta(probes, min_degrees))
        low, high = np.where(left < right, low, probes[0]), np.where(left < right, probes[1], high)
    return (low + high) / 2
