"""Counts of a search's hits by host, language, year and each listed filter."""

import re
from dataclasses import dataclass

import numpy as np

from webmill.query.search.filters import Filters
from webmill.query.search.lexer import QUOTES

_NEEDS_QUOTES = re.compile(rf"[\s(){QUOTES}]|\.\.|^:")


@dataclass(frozen=True)
class Facet:
    """`count` hits have `value`. Adding `filter` to the query keeps those."""

    value: str
    count: int
    filter: str


def facets(filters: Filters, hits: np.ndarray, size: int, k: int) -> dict[str, list[Facet]]:
    """The `k` commonest values of each. A listed name takes the place of one of ours."""
    columns = {"host": ("site", filters.hosts), "language": ("lang", filters.languages)}
    columns["year"] = filters.years
    columns |= {name: (name, filters.values(name)) for name in filters.names}
    return {
        name: _commonest(operator, labels.names, labels.counts(hits, size), k)
        for name, (operator, labels) in columns.items()
    }


def _commonest(operator: str, names: list[str], counts: np.ndarray, k: int) -> list[Facet]:
    least = np.partition(counts, -k - 1)[-k - 1] if k < len(counts) else 0
    found = [(-int(counts[n]), names[n]) for n in np.flatnonzero(counts >= max(least, 1)).tolist()]
    best = sorted(each for each in found if each[1])[:k]
    return [Facet(value, -count, f"{operator}:{_written(value)}") for count, value in best]


def _written(value: str) -> str:
    if not _NEEDS_QUOTES.search(value):
        return value
    return '"' + re.sub(f"[{QUOTES}]", " ", value).strip() + '"'
