"""Fitting weights to nDCG@10 itself, by averaging many small models.

Each drawn model is one fixed ranker plus a few features with small weights. It gets a vote of

    exp(SHARPNESS * sum over the training queries of its nDCG@10)

and the fitted model is the mean of the draws by their votes (a Gibbs posterior). The sum grows with
the queries, so a few of them leave the model near the best fixed rankers, and many can move it far.
No single draw has to be right, so a lucky one does little harm. The draws are seeded.
"""

from collections.abc import Collection, Sequence

import numpy as np

from webmill.query.rankers import RANKERS
from webmill.query.training.examples import Example

_DRAWS = 4000
_SHARPNESS = 11.0  # A draw that gains 0.1 of nDCG on one query trebles its vote.
_OF_CLICKS = 0.5  # Their nDCG is of the shown hits alone, which makes more of a small change.
_BASE_ODDS = {"hybrid": 35, "web": 6, "lsi": 12, "bm25": 2}  # Any other ranker has 1.
# Clicks tell only how to order what was shown, not whether another ranker would find good hits.
_BASES_FOR_CLICKS = ("hybrid", "web")
_ADDED = 3  # The most features that a draw adds to its ranker,
_ADDED_CHANCE = 0.6  # the chance of each,
_ADDED_WEIGHT = 0.15  # and their mean weight.
_BROAD_ODDS = 4  # Of adding a feature that says something of every hit, against any other.
_BROAD = (*RANKERS, "similar hits")
_LEAST_WEIGHT = 0.02  # A smaller weight is dropped, which keeps the model short.


class Fitter:
    """Every draw is scored on every query once, so a fit to some of the queries costs little."""

    def __init__(
        self, names: Sequence[str], examples: Sequence[Example], of_clicks: bool = False
    ) -> None:
        self._is_ranker = np.array([name in RANKERS for name in names])
        occurs = np.any([each.values.any(axis=0) for each in examples], axis=0)
        self._draws = _draws(names, occurs, _BASES_FOR_CLICKS if of_clicks else RANKERS)
        self._evidence = np.array([each.worth * each.ndcgs(self._draws) for each in examples])
        self._sharpness = _SHARPNESS * (_OF_CLICKS if of_clicks else 1)

    def fit(self, chosen: np.ndarray) -> np.ndarray:
        """Weights that add up to 1, from the examples at which `chosen` is true."""
        totals = self._sharpness * self._evidence[chosen].sum(axis=0, dtype=float)
        weights = np.exp(totals - totals.max()) @ self._draws
        weights /= weights.sum()
        heaviest = weights[self._is_ranker].max()
        weights[weights < min(_LEAST_WEIGHT, heaviest)] = 0
        return weights / weights.sum()


def _draws(names: Sequence[str], occurs: np.ndarray, rankers: Collection[str]) -> np.ndarray:
    """A row of weights for each draw. A feature that never occurs gets none."""
    chance, rows = np.random.default_rng(0), np.arange(_DRAWS)
    bases = np.array([_BASE_ODDS.get(name, 1) * (name in rankers) for name in names])
    added = np.array([_BROAD_ODDS if name in _BROAD else 1 for name in names]) * (
        occurs | (bases > 0)
    )
    draws = np.zeros((_DRAWS, len(names)), np.float32)
    draws[rows, chance.choice(len(names), _DRAWS, p=bases / bases.sum())] = 1
    for _ in range(_ADDED):
        weights = chance.exponential(_ADDED_WEIGHT, _DRAWS) * (
            chance.random(_DRAWS) < _ADDED_CHANCE
        )
        draws[rows, chance.choice(len(names), _DRAWS, p=added / added.sum())] += weights
    return draws / draws.sum(axis=1, keepdims=True)
