"""How a query's words stand in one field of a document.

A probe adds `share * f` to the column of its kind, where `f` is from 0 to 1:

    PHRASE  count / (count + middling), of the whole sequence
    PAIR    likewise, of two words in a row. A biword gives the count with no positions read.
    NEAR    likewise, of two words within `NEAR_WIDTH` words in any order, as `phrases` counts them
    START   how early a word first stands, where the first `second` places are as good as any
    END     how late it last stands, where `second` words may follow it
"""

from typing import NamedTuple

import numpy as np
from numba import carray

from webmill.codes.memory import int64, pointer
from webmill.jit import inline, kernel
from webmill.postings import cursor as cursors
from webmill.postings.cursor import CURSOR, frequency, open_cursor, read_positions, seek
from webmill.postings.layout import SHARD

PHRASE, PAIR, NEAR, START, END = range(KINDS := 5)
NEAR_WIDTH = 8  # The window that dependence models use.

PROBE = np.dtype(
    [
        ("kind", "i8"),
        ("first", "i8"),  # Words, by their number.
        ("second", "i8"),
        ("biword", "i8"),  # Its number among the pair lists, or -1.
        ("share", "f8"),
    ]
)

# A word is its `members` consecutive lists from `first` on: it may have several spellings.
WORD = np.dtype([("first", "i8"), ("members", "i8"), ("count", "i8"), ("start", "i8")])
COUNTED = np.dtype([("cursor", CURSOR), ("count", "i8")], align=True)
_PAST = cursors.END


class Asked(NamedTuple):
    """A query, and its state in the row at hand."""

    sequence: np.ndarray  # The number of the word at each place of the query.
    probes: np.ndarray
    words: np.ndarray  # WORDs.
    members: np.ndarray  # COUNTED for each spelling,
    counted: np.ndarray  # and for each probe, whose cursor is its biword's.


@kernel
def _load(word: np.void, members: np.ndarray, positions: np.ndarray) -> None:
    """The word has room for twice its positions, and merges each member's in from the far half."""
    word["start"] = start = end = ~word["start"]
    for at in range(word["first"], word["first"] + word["members"]):
        member = members[at]
        if member["count"] and end == start:
            end = read_positions(member["cursor"], positions, start)
        elif member["count"]:
            mine, far = end - 1, start + word["count"]
            theirs = read_positions(member["cursor"], positions, far) - 1
            end += member["count"]
            while theirs >= far:
                is_mine = mine >= start and positions[mine] > positions[theirs]
                positions[mine + 1 + theirs - far] = positions[mine if is_mine else theirs]
                mine, theirs = mine - is_mine, theirs - (not is_mine)
    positions[end] = _PAST


@inline
def _loaded(word: np.void, members: np.ndarray, positions: np.ndarray) -> int:
    """Where the word's positions start. They are read once, and end with _PAST."""
    if word["start"] < 0:
        _load(word, members, positions)
    return word["start"]


@inline
def _count_pairs(positions: np.ndarray, one: int, other: int) -> int:
    count = 0
    while True:
        mine, theirs = int64(positions[np.uint64(one)]), positions[np.uint64(other)]
        if mine == _PAST or theirs == _PAST:
            return count
        count += mine + 1 == theirs
        one += mine < theirs
        other += mine + 1 >= theirs


@kernel
def _count_near(positions: np.ndarray, one: int, other: int) -> int:
    count, same = 0, one == other
    last_one = last_other = int64(-NEAR_WIDTH)
    while positions[np.uint64(one)] < _PAST or (not same and positions[np.uint64(other)] < _PAST):
        if same or positions[np.uint64(one)] <= positions[np.uint64(other)]:
            position, before = int64(positions[np.uint64(one)]), last_one if same else last_other
            last_one = position
            one += 1
        else:
            position, before = int64(positions[np.uint64(other)]), last_one
            last_other = position
            other += 1
        if before > position - NEAR_WIDTH:
            count += 1
            last_one = last_other = int64(-NEAR_WIDTH)
    return count


@kernel
def _count_phrases(
    words: np.ndarray, members: np.ndarray, sequence: np.ndarray, positions: np.ndarray, to: int
) -> int:
    """Narrows down, at `positions[to]`, where the phrase may start: first by its rarest word."""
    rarest = 0
    for place in range(len(sequence)):
        if words[sequence[place]]["count"] < words[sequence[rarest]]["count"]:
            rarest = place
    count, start = (
        words[sequence[rarest]]["count"],
        _loaded(words[sequence[rarest]], members, positions),
    )
    for index in range(count):
        positions[to + index] = positions[start + index] - rarest
    for place in range(len(sequence)):
        if count and place != rarest:
            theirs, kept = _loaded(words[sequence[place]], members, positions), 0
            for index in range(count):
                position = positions[to + index]
                while positions[np.uint64(theirs)] < position + place:
                    theirs += 1
                positions[to + kept] = position
                kept += positions[np.uint64(theirs)] == position + place
            count = kept
    return count


@inline
def _count_at(cursor: np.void, row: int) -> int:
    return frequency(cursor) if cursor["count"] and seek(cursor, row) == row else 0


@inline
def open_shard(
    asked: Asked, shard: np.void, lists: np.ndarray, pairs: int, pair_lists: np.ndarray
) -> None:
    """A LIST for each member, and for each biword in the SHARD at the address `pairs`, if any."""
    for at in range(len(asked.members)):
        open_cursor(asked.members[at]["cursor"], shard, lists[at])
    for at in range(len(asked.probes)):
        cursor, biword = asked.counted[at]["cursor"], asked.probes[at]["biword"]
        cursor["count"] = 0
        if pairs and biword >= 0:
            open_cursor(cursor, carray(pointer(pairs), 1, SHARD)[0], pair_lists[biword])


@inline
def count_words(asked: Asked, row: int) -> int:
    """Enter a row. Returns the room that `measure` needs there, or 0 if it has no word."""
    size = int64(0)
    for word in asked.words:
        word["count"], word["start"] = 0, ~size
        for at in range(word["first"], word["first"] + word["members"]):
            member = asked.members[at]
            member["count"] = _count_at(member["cursor"], row)
            word["count"] += member["count"]
        size += 2 * word["count"] + 1
    return 0 if size == len(asked.words) else 2 * size


@inline
def most_worth(asked: Asked, row: int, half: float, worths: np.ndarray) -> float:
    """Bound each probe's count by the counts of its words, and return what all could be worth.

    A kind whose worth is 0 is not measured. PHRASE comes last among the probes.
    """
    words, fewest, possible = asked.words, int64(_PAST), 0.0
    for word in words:
        fewest = min(fewest, word["count"])
    for at in range(len(asked.probes)):
        probe, counted = asked.probes[at], asked.counted[at]
        kind = probe["kind"]
        most = fewest if kind == PHRASE else words[probe["first"]]["count"]
        if PAIR <= kind <= NEAR:
            most = min(most, words[probe["second"]]["count"])
        if most and counted["cursor"]["count"]:
            most = _count_at(counted["cursor"], row)
            fewest = min(fewest, most)
        counted["count"] = most = most * (worths[kind] > 0)
        if most:
            possible += probe["share"] * worths[kind] * most / (most + half)
    return possible


@inline
def measure(asked: Asked, length: int, half: float, positions: np.ndarray, out: np.ndarray) -> None:
    """After `most_worth`, add each probe to `out`, by kind. `half` is the middling count."""
    words, members, has_pairs = asked.words, asked.members, True
    for at in range(len(asked.probes)):
        probe, count = asked.probes[at], asked.counted[at]["count"]
        kind, first = probe["kind"], words[probe["first"]]
        if not count or (kind == PHRASE and not has_pairs):
            continue
        if kind == PHRASE:
            count = _count_phrases(words, members, asked.sequence, positions, len(positions) >> 1)
        elif kind <= NEAR and not asked.counted[at]["cursor"]["count"]:
            one = _loaded(first, members, positions)
            other = _loaded(words[probe["second"]], members, positions)
            if kind == NEAR:
                count = _count_near(positions, one, other)
            else:
                count = _count_pairs(positions, one, other)
                has_pairs &= count > 0
        value = count / (count + half)
        if kind == START:
            late = positions[_loaded(first, members, positions)] + 1 - probe["second"]
            value = 1 / (1 + max(late, 0) / 2)
        elif kind == END:
            after = length - positions[_loaded(first, members, positions) + count - 1] - 1
            value = 0.25 ** max(after - probe["second"], 0)
        out[kind] += probe["share"] * value
