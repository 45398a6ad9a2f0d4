"""Several terms that count as one, such as a word with and without its accents.

A blend's members are merged and compressed in memory when it is first asked for, with skips and
bounds like a stored list's. Kernels cannot tell the two apart: a LIST holds offsets from its
shard's arrays, and a blend's offsets lead out of them to the merged bytes.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from webmill.codes.packing import PADDING
from webmill.postings.encoder import encode_lists
from webmill.postings.layout import LIST, Lists
from webmill.postings.lists import ROW_BITS, ROW_MASK
from webmill.postings.shard import Shard

Phrase = tuple[str, ...]
_NAMED = 3
_NO_GAPS = np.empty(0, np.int32)
_SPARE = np.zeros(PADDING, np.uint8)


class Blend(str):
    """A term that occurs wherever one of its members does. Its text names them.

    It keeps its merged lists alive, so they can be read for as long as the caller holds it.
    """

    members: tuple[Phrase, ...]
    merged: dict[Any, Any]

    def __new__(cls, word: str, members: tuple[Phrase, ...]) -> "Blend":
        """Each member is one term, or a phrase of several. All are forms of `word`."""
        label = "|".join([" ".join(each) for each in members[:_NAMED]])
        if len(members) > _NAMED:
            label += f"|{len(members) - _NAMED} more forms of {word}"
        blend = super().__new__(cls, label)
        blend.members, blend.merged = members, {}
        return blend


def members_of(term: str) -> Sequence[str]:
    """Stored terms that together occur where this one does, or else the term itself."""
    if type(term) is Blend and all(len(each) == 1 for each in term.members):
        return [each[0] for each in term.members]
    return (term,)


class Merged(NamedTuple):
    lists: bytes
    df: int
    memory: list[np.ndarray]


def merge_counts(shards: Sequence[Shard], places: np.ndarray, counts: np.ndarray) -> Merged:
    """Lists without positions, from the places of the members' postings and their frequencies."""
    order = places.argsort(kind="stable")
    places = places[order]
    firsts = _firsts(places)
    frequencies = np.add.reduceat(counts[order], firsts, dtype=np.int32)
    return _encoded(shards, places[firsts], frequencies, None)


def merge_positions(
    shards: Sequence[Shard], occurrences: np.ndarray, places_of: Callable[[np.ndarray], np.ndarray]
) -> Merged:
    """Lists with positions. Each of the occurrences is `doc_id << 32 | position`."""
    occurrences = np.sort(occurrences)
    occurrences = occurrences[_firsts(occurrences)]  # np.unique takes thirty times as long.
    places = places_of(occurrences >> 32)
    order = places.argsort(kind="stable")
    places, positions = places[order], (occurrences[order] & 0xFFFFFFFF).astype(np.int32)
    firsts = _firsts(places)
    gaps = np.diff(positions, prepend=np.int32(0)) - np.int32(1)
    gaps[firsts] = positions[firsts]
    frequencies = np.diff(firsts, append=len(places)).astype(np.int32)
    return _encoded(shards, places[firsts], frequencies, gaps)


def _firsts(places: np.ndarray) -> np.ndarray:
    changes = np.ones(len(places), bool)
    changes[1:] = places[1:] != places[:-1]
    return changes.nonzero()[0]


def _encoded(
    shards: Sequence[Shard], places: np.ndarray, frequencies: np.ndarray, gaps: np.ndarray | None
) -> Merged:
    found, memory = np.zeros(len(shards), LIST), []
    cuts = places.searchsorted(np.arange(len(shards) + 1) << ROW_BITS).tolist()
    rows, passed = (places & ROW_MASK).astype(np.int32), 0
    for number, shard in enumerate(shards):
        first, last = cuts[number : number + 2]
        if first == last:
            continue
        own = _NO_GAPS if gaps is None else gaps[passed : passed + frequencies[first:last].sum()]
        passed += len(own)
        bounds, gap_bounds = np.array([0, last - first]), np.array([0, len(own)])
        lists = Lists(bounds, rows[first:last], frequencies[first:last], gap_bounds, own)
        postings, positions, _ = encode_lists(lists, shard.lengths, shard.codec, shard.padding)
        memory.append(data := np.concatenate([postings, positions, _SPARE]))
        address = data.ctypes.data
        start = address - int(shard.record["postings"][0])
        middle = address + len(postings) - int(shard.record["positions"][0])
        found[number] = last - first, start, start + len(postings), middle, middle + len(positions)
    return Merged(found.tobytes(), len(places), memory)
