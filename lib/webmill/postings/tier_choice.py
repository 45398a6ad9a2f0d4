"""Choosing a term's first tier (see `tiers`), from its whole list or from parts of it.

The tier of a list is among the tiers of its parts, so choosing again from those gives the same
postings and the same bound on the rest.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from webmill.postings import tiers
from webmill.postings.field import Field
from webmill.postings.layout import LIST
from webmill.postings.lists import read_lists
from webmill.postings.scoring import DEFAULT_B, DEFAULT_K1, padding_for

_STATIC_SHARE = 0.3  # Of a saturation, what a static rank of 1 is worth.
_NO_REST = (np.inf, np.inf, np.inf, -np.inf)


class Postings(NamedTuple):
    docs: np.ndarray
    frequencies: np.ndarray
    lengths: np.ndarray
    statics: np.ndarray
    """From 0 to 1."""

    @classmethod
    def of(cls, body: Field, term: str, statics: np.ndarray) -> "Postings":
        lists = np.frombuffer(body.entry(term).lists, LIST)
        _, docs, frequencies = read_lists(body.records, lists)
        return cls(docs, frequencies, body.lengths[docs], statics[docs])


class Choice(NamedTuple):
    tier: Postings
    rest: list[float]
    """As `rests` has it."""


def choose(postings: Postings, mean_length: float, rests: Sequence[Sequence[float]] = ()) -> Choice:
    """`rests` are those of earlier choices, of whose tiers these postings are made."""
    docs, frequencies, lengths, statics = postings
    damping = DEFAULT_K1 * (1 - DEFAULT_B + DEFAULT_B / mean_length * lengths)
    weights = frequencies / (frequencies + damping)
    kept = _best(docs, weights, tiers.BY_WEIGHT)
    kept |= _best(docs, weights + _STATIC_SHARE * statics, tiers.WITH_STATIC)
    *least, peak = np.array([_NO_REST, *rests]).T
    rest, inverses = ~kept, 1 / frequencies
    ratios = (inverses, lengths * inverses, (lengths + padding_for(mean_length)) * inverses)
    bounds = [each[rest].min(initial=low.min()) for each, low in zip(ratios, least, strict=True)]
    places = np.flatnonzero(kept)
    tier = Postings(*(each[places] for each in postings))
    return Choice(tier, [*bounds, statics[rest].max(initial=peak.max())])


def tier_arrays(chosen: Mapping[str, Choice]) -> dict[str, np.ndarray]:
    docs = [np.sort(each.tier.docs) for each in chosen.values()]
    return {
        "terms": np.frombuffer("".join(f"{term}\n" for term in chosen).encode(), np.uint8),
        "starts": np.cumsum([0, *map(len, docs)], dtype=np.int64),
        "rests": np.array([each.rest for each in chosen.values()], np.float64).ravel(),
        "docs": np.concatenate([np.empty(0, np.int32), *docs]),
    }


def _best(docs: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    if len(values) <= count:
        return np.ones(len(values), bool)
    least = np.partition(values, -count)[-count]
    above, tied = values > least, values == least
    wanted = count - np.count_nonzero(above)
    return above | (tied & (docs <= np.partition(docs[tied], wanted - 1)[wanted - 1]))
