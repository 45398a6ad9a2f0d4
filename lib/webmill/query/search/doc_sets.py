"""Sets of documents as sorted arrays of doc_ids, with or without a value for each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

EMPTY = np.empty(0, np.int64)

# A table with a slot for every doc_id beats sorting once this share of the slots is used.
_DENSE_SHARE = 1 / 32


class Valued(NamedTuple):
    docs: np.ndarray
    values: np.ndarray

    def at(self, docs: np.ndarray) -> np.ndarray:
        """The value of each of `docs`, or 0."""
        if not len(self.docs):
            return np.zeros(len(docs))
        places = _places(self.docs, docs)
        return np.where(self.docs[places] == docs, self.values[places], 0.0)

    def within(self, docs: np.ndarray) -> "Valued":
        """Only the entries of the sorted `docs`."""
        if len(docs) >= len(self.docs):
            return self.where(contains(docs, self.docs))
        places = _places(self.docs, docs)
        return self.where(places[self.docs[places] == docs])

    def where(self, kept: np.ndarray) -> "Valued":
        return Valued(self.docs[kept], self.values[kept])


def contains(members: np.ndarray, docs: np.ndarray) -> np.ndarray:
    """Which of `docs` are among the sorted `members`."""
    if not len(members):
        return np.zeros(len(docs), bool)
    return members[_places(members, docs)] == docs


def intersection(sets: Sequence[np.ndarray]) -> np.ndarray:
    common, *others = sorted(sets, key=len)
    for other in others:
        common = common[contains(other, common)]
    return common


def difference(docs: np.ndarray, removed: np.ndarray) -> np.ndarray:
    return docs[~contains(removed, docs)]


def union(sets: Sequence[np.ndarray]) -> np.ndarray:
    sets = [docs for docs in sets if len(docs)]
    if len(sets) < 2:
        return sets[0] if sets else EMPTY
    return distinct(sets, max(int(each[-1]) for each in sets) + 1)


def distinct(arrays: Sequence[np.ndarray], slots: int) -> np.ndarray:
    """The set of the doc_ids in some arrays, which are in any order and below `slots`."""
    if not any(map(len, arrays)):
        return EMPTY
    docs = np.concatenate(arrays, dtype=np.int64)
    if len(docs) < slots * _DENSE_SHARE:
        docs.sort()
        return docs[np.concatenate([[True], docs[1:] != docs[:-1]])]
    present = np.zeros(slots, bool)
    present[docs] = True
    return np.flatnonzero(present)


def summed(lists: Sequence[Valued]) -> Valued:
    """The union of the lists. Each document's values are added in the order of the lists."""
    lists = [each for each in lists if len(each.docs)]
    if len(lists) < 2:
        return lists[0] if lists else Valued(EMPTY, np.empty(0))
    found = union([each.docs for each in lists])
    docs = np.concatenate([each.docs for each in lists], dtype=np.int64)
    values = np.concatenate([each.values for each in lists], dtype=np.float64)
    if len(docs) < found[-1] * _DENSE_SHARE:
        return Valued(found, np.bincount(found.searchsorted(docs), values))
    return Valued(found, np.bincount(docs, values)[found])


def _places(members: np.ndarray, docs: np.ndarray) -> np.ndarray:
    # With two dtypes, searchsorted would convert the long array.
    places = members.searchsorted(docs.astype(members.dtype, copy=False))
    return np.minimum(places, len(members) - 1)
