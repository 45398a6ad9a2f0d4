"""How fast attention falls with rank, estimated from the clicks themselves.

Clicks fall with rank for two reasons: later hits are looked at less, and they are worse. The
rankers' scores account for the second, so what is left is the first. A page's clicks at a rank are
Poisson, with the mean

    times shown * rank ** -bias * exp(the query's level + coefficients . scores) * appeal

Its appeal for the query is unknown, so it is given a gamma distribution and integrated out. More
clicks on one page therefore soon say no more about the bias, unless it was shown at several ranks,
which tells the bias whatever its appeal. A normal prior keeps the bias near 1 if clicks are few.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_USUAL = 1.0
_BIAS_PRECISION = 4.0
_COEFFICIENT_PRECISION = 1.0
_APPEAL_SHAPE = 1.0  # The appeal's deviation is then as large as its mean.
GREATEST = 3.0


class Shown(NamedTuple):
    """One query: a row for each page at each rank at which it was shown. Pages count from 0."""

    pages: np.ndarray
    ranks: np.ndarray
    times: np.ndarray
    clicks: np.ndarray
    values: np.ndarray


def estimate_bias(queries: Sequence[Shown]) -> float:
    from scipy.optimize import minimize

    if not queries:
        return _USUAL
    own, ranks, times, clicks, values = map(np.concatenate, zip(*queries, strict=True))
    owners = np.repeat(np.arange(len(queries)), [len(each.ranks) for each in queries])
    _, pages = np.unique(owners * (own.max() + 1) + own, return_inverse=True)
    inputs = np.c_[-np.log(ranks), values]
    inputs -= inputs.mean(axis=0)
    size, shapes = inputs.shape[1], _APPEAL_SHAPE + np.bincount(pages, clicks)
    prior = np.array([_USUAL] + [0.0] * (size - 1))
    precisions = np.array([_BIAS_PRECISION] + [_COEFFICIENT_PRECISION] * (size - 1))

    def loss(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        logs = inputs @ parameters[:size] + parameters[size:][owners]
        means, moved = times * np.exp(logs), parameters[:size] - prior
        rates = _APPEAL_SHAPE + np.bincount(pages, means)
        excess = means * (shapes / rates)[pages] - clicks
        gradient = np.r_[excess @ inputs + precisions * moved, np.bincount(owners, excess)]
        return precisions @ moved**2 / 2 + shapes @ np.log(rates) - clicks @ logs, gradient

    start = np.r_[prior, np.log(np.bincount(owners, clicks) / np.bincount(owners, times))]
    bounds = [(0, GREATEST)] + [(-30, 30)] * (len(start) - 1)
    return round(float(minimize(loss, start, jac=True, bounds=bounds, tol=1e-12).x[0]), 2)
