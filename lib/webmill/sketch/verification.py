"""Verifies the candidates of one block of pages, skipping those whose answer would change nothing.

A pair matters if it would join two components, or give a page a kept page to be dropped for. Pages
are taken in order of preference, with a union-find of the pairs so far and a forecast of who is
kept, so a family of n near-copies costs about n comparisons. A guest is a page of another block.
Its fate is decided elsewhere, so a page collects several guests before it stops looking.

Reading a guest's text costs more than comparing it. A page that is already in a large component
reads no guests beyond its first few, which the rest of its family reads too.
"""

from collections.abc import Callable, Iterator
from contextlib import closing
from typing import NamedTuple

import numpy as np

from webmill.jit import inline, lean_kernel
from webmill.sketch.buckets import Pairs
from webmill.sketch.jaccard import MappedSets, SetFile, may_reach, similarity_of
from webmill.sketch.shingles import Shingles

_GUESTS_WANTED = 4
_LARGE_COMPONENT = 256

SetReader = Callable[[np.ndarray], Iterator[tuple[np.ndarray, Shingles]]]
"""Gives the sets of the pages with these numbers, in batches of (numbers, sets)."""


class _Progress(NamedTuple):
    parents: np.ndarray
    cover: np.ndarray  # Matches that are forecast to be kept. A page with none is itself kept.
    is_guest: np.ndarray


def verified(
    pairs: Pairs, is_guest: np.ndarray, read: SetReader, threshold: float
) -> tuple[Pairs, np.ndarray]:
    """The pairs that matter and reach the threshold, and their exact similarities."""
    count = len(is_guest)
    progress = _Progress(np.arange(count), np.zeros(count, np.int64), is_guest)
    found = np.zeros(len(pairs.later))
    with closing(SetFile(count)) as file:

        def check(chosen: np.ndarray) -> None:
            if not chosen.any():
                return
            needed = np.zeros(count, bool)
            needed[pairs.later[chosen]] = needed[pairs.earlier[chosen]] = True
            for numbers, sets in read(np.flatnonzero(needed & ~file.holds(np.arange(count)))):
                file.add(numbers, sets)
            _check(pairs, np.flatnonzero(chosen), file.mapped(), threshold, progress, found)

        among_first = np.ones(len(found), bool)
        among_first[_GUESTS_WANTED:] = pairs.later[_GUESTS_WANTED:] != pairs.later[:-_GUESTS_WANTED]
        at_hand = ~is_guest
        at_hand[pairs.earlier[among_first]] = True
        first_pass = at_hand[pairs.earlier]
        check(first_pass)
        check(~first_pass & (_component_sizes(progress.parents) < _LARGE_COMPONENT)[pairs.later])
    passed = found > 0
    return Pairs(pairs.later[passed], pairs.earlier[passed]), found[passed]


def _component_sizes(parents: np.ndarray) -> np.ndarray:
    while not np.array_equal(above := parents[parents], parents):
        parents = above
    return np.bincount(parents)[parents]


@inline
def _root(parents: np.ndarray, page: int) -> int:
    while parents[page] != page:
        parents[page] = parents[parents[page]]
        page = parents[page]
    return page


@lean_kernel
def _check(
    pairs: Pairs,
    chosen: np.ndarray,
    sets: MappedSets,
    threshold: float,
    progress: _Progress,
    found: np.ndarray,
) -> None:
    parents, cover, is_guest = progress
    for pair in chosen:
        later, earlier = pairs.later[pair], pairs.earlier[pair]
        root, other_root = _root(parents, later), _root(parents, earlier)
        would_cover = cover[earlier] == 0 and cover[later] < _GUESTS_WANTED
        if root == other_root and not would_cover:
            continue
        if not may_reach(sets, later, earlier, threshold):
            continue
        similarity = similarity_of(sets, later, earlier)
        if similarity >= threshold:
            found[pair] = similarity
            parents[max(root, other_root)] = min(root, other_root)
            if would_cover:
                cover[later] += 1 if is_guest[earlier] else _GUESTS_WANTED
