"""Decides which pages are kept: greedily, in order of preference, from a stream of verified pairs.

A page is dropped only for a page that is kept and that it was verified against, and a page that
another was dropped for stays kept. The state is two bits a page, whatever the clusters.
"""

import numpy as np

from webmill.jit import inline, lean_kernel

ALONE, PAIRED, CANONICAL, DROPPED = range(4)
"""In no pair; kept so far; kept for good, since a page was dropped for it; dropped."""

_SHIFTS = np.arange(0, 8, 2)
_IN_BYTE = np.arange(256)[:, None] >> _SHIFTS & 3  # The four fates that each byte holds.


def undecided(pages: int) -> np.ndarray:
    return np.zeros((pages + 3) // 4, np.uint8)


def of(fates: np.ndarray, doc_ids: np.ndarray) -> np.ndarray:
    return (fates[doc_ids >> 2] >> (2 * (doc_ids & 3))) & 3


def is_drop(fates: np.ndarray, later: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    """Which pairs are of a dropped page and a kept one."""
    return (of(fates, later) == DROPPED) & (of(fates, earlier) != DROPPED)


def reopened(fates: np.ndarray, *undone: int) -> np.ndarray:
    """A copy in which pages with these fates are merely paired."""
    changed = np.where(np.isin(_IN_BYTE, undone), PAIRED, _IN_BYTE)
    return (changed << _SHIFTS).sum(axis=1).astype(np.uint8)[fates]


def count_kept(fates: np.ndarray) -> int:
    """Of the pages that are in a pair."""
    return int(np.isin(_IN_BYTE, (PAIRED, CANONICAL)).sum(axis=1, dtype=np.uint8)[fates].sum())


@inline
def _fate(fates: np.ndarray, doc_id: int) -> int:
    return (fates[doc_id >> 2] >> (2 * (doc_id & 3))) & 3


@inline
def _raise_to(fates: np.ndarray, doc_id: int, fate: int) -> None:
    fates[doc_id >> 2] += max(fate - _fate(fates, doc_id), 0) << (2 * (doc_id & 3))


@lean_kernel
def decide(fates: np.ndarray, later: np.ndarray, earlier: np.ndarray) -> None:
    """Take in pairs of doc_ids, which come in order of preference of `later`, then `earlier`."""
    for pair in range(len(later)):
        drops = _fate(fates, later[pair]) <= PAIRED and _fate(fates, earlier[pair]) != DROPPED
        _raise_to(fates, later[pair], DROPPED if drops else PAIRED)
        _raise_to(fates, earlier[pair], CANONICAL if drops else PAIRED)
