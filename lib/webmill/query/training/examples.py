"""What a model is fitted to: each query's candidates, and how good each of them is.

From clicks, that is clicks over expected looks. A hit at rank r is taken to be looked at with the
chance 1 / r ** bias, and clicked if it is looked at and seems good (the position-based model).
With a bias of 1, a click at rank 5 counts for five at rank 1. A page that was never shown is
unknown, not bad, and is left out.
"""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from webmill.logs.counts import answered
from webmill.logs.events import Click, Search
from webmill.logs.reader import Logs
from webmill.query.evaluation.files import Qrels, Topics
from webmill.query.learning.features import RERANKED, Candidates
from webmill.query.training.position_bias import Shown, estimate_bias

CUT_OFF = 10
_DISCOUNTS = 1 / np.log2(np.arange(2, CUT_OFF + 2))
_MOST_LOGGED = 2000  # Queries, the commonest.
_HALF_TRUSTED = 10  # A query with this many searches counts half as much as a very common one.

Find: TypeAlias = Callable[[str], tuple[Candidates, Sequence[str]]]
"""The reranked candidates of a query, and the names that judgments or logs give them."""
_Impressions: TypeAlias = dict[tuple[str, int], list[int]]
"""For a key at a rank, how often it was shown, and how often clicked."""


class Example(NamedTuple):
    """Rows are in the order that breaks ties, and `values` and `leads` are as in `Candidates`."""

    values: np.ndarray
    leads: np.ndarray
    gains: np.ndarray
    """In units of the ideal ranking's discounted gain."""
    worth: float = 1.0
    """How far the gains can be trusted, beside a judged topic's."""

    def ndcg(self, weights: np.ndarray) -> float:
        """Of the ranking that a search with these weights gives."""
        rows = np.flatnonzero(self.leads[:, weights > 0].any(axis=1))
        order = np.argsort(-(self.values[rows] @ weights), kind="stable")
        return _discounted(self.gains[rows[order]])

    def ndcgs(self, draws: np.ndarray) -> np.ndarray:
        """For each row of weights, with all candidates ranked."""
        first = np.argsort(-(draws @ self.values.T))[:, :CUT_OFF]
        return (self.gains[first] @ _DISCOUNTS[: first.shape[1]]).astype(np.float32)


def from_judgments(find: Find, topics: Topics, qrels: Qrels) -> dict[str, Example]:
    examples = {}
    for topic, query in topics.items():
        found, names = find(query)
        # trec_eval breaks ties by falling name. Of two files with one stem, one counts.
        by_name = {names[row]: row for row in np.argsort(found.values.sum(axis=1)).tolist()}
        rows = [by_name[name] for name in sorted(by_name, reverse=True)]
        grades = np.array([qrels[topic].get(names[row], 0) for row in rows], float).clip(0)
        ideal = _discounted(-np.sort(-np.array([*qrels[topic].values()], float).clip(0)))
        examples[topic] = Example(found.values[rows], found.leads[rows], grades / (ideal or 1))
    return examples


def from_clicks(find: Find, logs: Logs, bias: float | None) -> tuple[dict[str, Example], float]:
    """The examples by query, and the position bias, which is estimated unless it is given."""
    searches = {c.query: c.searches for c in answered(logs, _MOST_LOGGED, 1) if c.clicks}
    shown: dict[str, Shown] = {}
    for query, counts in _impressions(logs, searches).items():
        found, keys = find(query)
        rows = {key: row for row, key in enumerate(keys)}
        cells = [(rows[key], rank, *n) for (key, rank), n in counts.items() if key in rows]
        pages, ranks, times, clicks = np.array(cells, np.int64).reshape(-1, 4).T
        if clicks.any() and len(set(pages)) > 1:
            numbers = np.unique(pages, return_inverse=True)[1]
            shown[query] = Shown(numbers, ranks.astype(float), times, clicks, found.values[pages])
    if bias is None:
        bias = estimate_bias(list(shown.values()))

    examples = {}
    for query, (pages, ranks, times, clicks, values) in shown.items():
        _, firsts = np.unique(pages, return_index=True)
        gains = np.bincount(pages, clicks) / np.bincount(pages, times * ranks**-bias)
        leads = np.ones(values[firsts].shape, bool)  # Every ranker orders all that was shown.
        worth = searches[query] / (searches[query] + _HALF_TRUSTED)
        examples[query] = Example(values[firsts], leads, gains, worth)
    # One unit for all queries: each one's own ideal would undo the correction.
    ideals = [_discounted(-np.sort(-each.gains)) for each in examples.values()]
    unit = sum(ideals) / max(len(ideals), 1)
    return {query: e._replace(gains=e.gains / unit) for query, e in examples.items()}, bias


def _impressions(logs: Logs, queries: Collection[str]) -> dict[str, _Impressions]:
    """A click counts once, and only on a hit that its search showed."""
    clicked = {(e.search_id, e.key) for e in logs if isinstance(e, Click) and e.query in queries}
    found: dict[str, _Impressions] = {query: {} for query in queries}
    for event in logs:
        if isinstance(event, Search) and event.query in queries and event.offset < RERANKED:
            for rank, key in enumerate(event.hits, event.offset + 1):
                counts = found[event.query].setdefault((key, rank), [0, 0])
                counts[0] += 1
                counts[1] += (event.search_id, key) in clicked
    return found


def _discounted(gains: np.ndarray) -> float:
    return float(gains[:CUT_OFF] @ _DISCOUNTS[: len(gains)])
