"""Verifies the candidates of one block of pages, skipping those whose answer would change nothing.

A pair matters if it would join two components, or give a page a kept page to be dropped for. Pages
are taken in order of preference, with a union-find of the pairs so far and a forecast of who is
kept, so a family of n near-copies costs about n comparisons. A guest is a page of another block.
Its fate is decided elsewhere, so a page whose matches rest on guests collects several.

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

_MATCHES = 16
_MATCHES_IF_LARGE = 4
_FIRST_GUESTS = 4
_LARGE_COMPONENT = 256

SetReader = Callable[[np.ndarray], Iterator[tuple[np.ndarray, Shingles]]]
"""Gives the sets of the pages with these numbers, in batches of (numbers, sets)."""


class _Progress(NamedTuple):
    parents: np.ndarray
    sizes: np.ndarray  # Of the component, at its root.
    matches: np.ndarray  # With pages that may be kept. One that is sure to be kept fills the quota.
    dropped: np.ndarray  # The forecast, which takes every guest to be kept.
    uncertain: np.ndarray  # Whether the forecast rests on a guest.


def verified(
    pairs: Pairs, is_guest: np.ndarray, read: SetReader, threshold: float
) -> tuple[Pairs, np.ndarray]:
    """The pairs that matter and reach the threshold, and their exact similarities."""
    count = len(is_guest)
    nothing = np.zeros(count, np.int64)
    progress = _Progress(np.arange(count), nothing + 1, nothing, nothing > 0, is_guest.copy())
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
        among_first[_FIRST_GUESTS:] = pairs.later[_FIRST_GUESTS:] != pairs.later[:-_FIRST_GUESTS]
        at_hand = ~is_guest
        at_hand[pairs.earlier[among_first]] = True
        first_pass = at_hand[pairs.earlier]
        check(first_pass)
        check(~first_pass & (_component_sizes(progress) < _LARGE_COMPONENT)[pairs.later])
    passed = found > 0
    return Pairs(pairs.later[passed], pairs.earlier[passed]), found[passed]


def _component_sizes(progress: _Progress) -> np.ndarray:
    parents = progress.parents
    while not np.array_equal(above := parents[parents], parents):
        parents = above
    return progress.sizes[parents]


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
    parents, sizes, matches, dropped, uncertain = progress
    for pair in chosen:
        later, earlier = pairs.later[pair], pairs.earlier[pair]
        root, other_root = _root(parents, later), _root(parents, earlier)
        if max(sizes[root], sizes[other_root]) < _LARGE_COMPONENT:
            useful = matches[later] < _MATCHES and (uncertain[earlier] or not dropped[earlier])
        else:
            useful = matches[later] < _MATCHES_IF_LARGE and not dropped[earlier]
        if (root == other_root and not useful) or not may_reach(sets, later, earlier, threshold):
            continue
        similarity = similarity_of(sets, later, earlier)
        if similarity < threshold:
            continue
        found[pair] = similarity
        if root != other_root:
            parents[root] = other_root
            sizes[other_root] += sizes[root]
        if useful:
            matches[later] += 1 if uncertain[earlier] else _MATCHES
            uncertain[later] = uncertain[earlier]
        dropped[later] |= not dropped[earlier]
