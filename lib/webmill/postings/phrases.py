"""Conjunctions, phrases and near words.

The rarest term of a shard proposes a row, and the others seek to it by their skips; a term that
overshoots proposes the next. Positions are read only in rows that hold every term, and in `top_k`
only while the phrase could still be frequent enough to earn a place.

The lists of the terms may be followed by those of some of a phrase's `biwords`, in the shards at
the address `pair_shards`. A row must hold these too, where its shard has them.

`slop` says what is counted in a row:

    ANYWHERE    1 if the row contains every term
    0           the places where term i stands `offsets[i]` words in
    above 0     windows of `sum(offsets) + slop` words that hold term i `offsets[i]` times, in any
                order; they are taken from the left and do not overlap
"""

import numpy as np
from numba import carray

from webmill.codes.memory import borrowed, int64, keep_alive, pointer
from webmill.jit import inline, kernel
from webmill.postings.cursor import (
    CURSOR,
    END,
    doc_ids_of,
    frequency,
    lengths_of,
    open_cursor,
    read_positions,
    seek,
    step,
)
from webmill.postings.layout import SHARD
from webmill.postings.lists import ROW_BITS, ROW_MASK
from webmill.postings.scoring import bm25_for, empty_best, in_order, least_frequency, offer, score

ANYWHERE = -1
_BIWORD = -1  # As an offset: the list has no positions.

_TERM = np.dtype(
    [("number", "i8"), ("offset", "i8"), ("first", "i8"), ("next", "i8"), ("end", "i8")]
)


@kernel
def _open_rarest_first(
    shards: np.ndarray,
    pair_shards: int,
    number: int,
    lists: np.ndarray,
    offsets: np.ndarray,
    cursors: np.ndarray,
    terms: np.ndarray,
) -> int:
    """Open cursors on one shard, and return how many: none if it lacks a term."""
    used = 0
    for term in range(len(terms) - 1, -1, -1):
        count, place = lists[term * len(shards) + number]["count"], used
        if not count:
            if term < len(offsets):
                return 0
            continue
        while place and lists[terms[place - 1]["number"] * len(shards) + number]["count"] > count:
            terms[place]["number"] = terms[place - 1]["number"]
            place -= 1
        terms[place]["number"] = term
        used += 1
        if term == len(offsets) == 2:  # The biword is the phrase.
            break
    for place in range(used):
        term, shard = terms[place]["number"], shards[number]
        terms[place]["offset"] = offsets[term] if term < len(offsets) else _BIWORD
        if term >= len(offsets):
            shard = carray(pointer(pair_shards), len(shards), SHARD)[number]
        open_cursor(cursors[place], shard, lists[term * len(shards) + number])
    return used


@inline
def _next_row(cursors: np.ndarray, row: int) -> int:
    """The first row from `row` on that holds every term, or END."""
    place = 0
    while place < len(cursors) and row < END:
        found = seek(cursors[place], row)
        place = place + 1 if found == row or place == 0 else 0
        row = found
    return row


@kernel
def _count_phrases(
    cursors: np.ndarray, terms: np.ndarray, least: float, positions: np.ndarray
) -> int:
    """Count the phrase in a row. Returns 0 once the count cannot reach `least`, which is over 0."""
    if len(cursors) == 1:
        return frequency(cursors[0])
    first = 0
    while terms[first]["offset"] == _BIWORD:
        first += 1
    count = read_positions(cursors[first], positions, int64(0))
    for place in range(first + 1, len(cursors)):
        if terms[place]["offset"] == _BIWORD:
            continue
        shift = terms[place]["offset"] - terms[first]["offset"]
        theirs, kept = count, 0
        positions[read_positions(cursors[place], positions, count)] = END
        for mine in range(count):
            position = positions[mine]
            while positions[np.uint64(theirs)] < position + shift:
                theirs += 1
            positions[np.uint64(kept)] = position
            kept += positions[np.uint64(theirs)] == position + shift
        count = kept
        if count < least:
            return 0
    return count


@inline
def _count_windows(cursors: np.ndarray, terms: np.ndarray, slop: int, positions: np.ndarray) -> int:
    end, width = int64(0), slop
    for place in range(len(terms)):
        terms[place]["first"] = terms[place]["next"] = end
        terms[place]["end"] = end = read_positions(cursors[place], positions, end)
        width += terms[place]["offset"]
    count = 0
    for _ in range(end):
        earliest, position = 0, END
        for place in range(len(terms)):
            term = terms[place]
            if term["next"] < term["end"] and positions[term["next"]] < position:
                earliest, position = place, positions[term["next"]]
        terms[earliest]["next"] += 1
        complete = True
        for term in terms:
            oldest = term["next"] - term["offset"]
            complete = complete and oldest >= term["first"] and positions[oldest] > position - width
        if complete:
            count += 1
            for term in terms:
                term["first"] = term["next"]
    return count


@inline
def _count(cursors: np.ndarray, terms: np.ndarray, slop: int, positions: np.ndarray) -> int:
    if slop == ANYWHERE:
        return 1
    if slop == 0:
        return _count_phrases(cursors, terms, 1.0, positions)
    return _count_windows(cursors, terms, slop, positions)


@inline
def _workspace(shards: np.ndarray, terms: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A cursor and a _TERM for each term, and room for the positions in any row."""
    longest = 0
    for shard in shards:
        longest = max(longest, shard["longest"])
    return np.empty(terms, CURSOR), np.empty(terms, _TERM), np.empty(2 * longest + 1, np.int32)


@kernel
def matches(
    shards: np.ndarray,
    pair_shards: int,
    lists: np.ndarray,
    offsets: np.ndarray,
    slop: int,
    places: np.ndarray,
    docs: np.ndarray,
    counts: np.ndarray,
) -> int:
    """Fill `docs` and `counts`, shard by shard, until they are full, and return how many there are.

    Only the sorted `places` are tried, if there are any.
    """
    space = _workspace(shards, len(lists) // len(shards))
    opened, terms, positions = borrowed(space[0]), borrowed(space[1]), borrowed(space[2])
    found = place = 0
    for number in range(len(shards)):
        used = _open_rarest_first(shards, pair_shards, number, lists, offsets, opened, terms)
        if not used:
            continue
        cursors = opened[:used]
        doc_ids, row = doc_ids_of(shards[number]), int64(0)
        while found < len(docs):
            if len(places):
                while place < len(places) and places[place] < (number << ROW_BITS) + row:
                    place += 1
                if place == len(places) or places[place] >> ROW_BITS != number:
                    break
                row = places[place] & ROW_MASK
            wanted, row = row, _next_row(cursors, row)
            if row == END:
                break
            if len(places) and row != wanted:
                continue
            count = _count(cursors, terms, slop, positions) if doc_ids[row] >= 0 else 0
            if count:
                docs[found], counts[found] = doc_ids[row], count
                found += 1
            row += 1
    keep_alive(space)
    return found


@kernel
def top_k(
    shards: np.ndarray,
    pair_shards: int,
    lists: np.ndarray,
    offsets: np.ndarray,
    weight: float,
    per_word: float,
    base: float,
    k: int,
    hidden: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The best `k` doc_ids and their scores, with an exact phrase scored as one term."""
    space = _workspace(shards, len(lists) // len(shards))
    opened, terms, positions = borrowed(space[0]), borrowed(space[1]), borrowed(space[2])
    bm25, best = bm25_for(per_word, base, (weight,)), empty_best(k, hidden)
    for number in range(len(shards)):
        used = _open_rarest_first(shards, pair_shards, number, lists, offsets, opened, terms)
        if not used:
            continue
        cursors = opened[:used]
        doc_ids, lengths = doc_ids_of(shards[number]), lengths_of(shards[number])
        row = seek(cursors[0], int64(0))
        while row < END:
            # A phrase is no more frequent than any of its terms.
            least = max(least_frequency(bm25, weight, best.scores[0], lengths[row]), 1.0)
            place, found = 0, row
            while found == row and frequency(cursors[place]) >= least:
                place += 1
                if place == len(cursors):
                    count = _count_phrases(cursors, terms, least, positions)
                    if count:
                        offer(best, doc_ids[row], score(bm25, weight, count, lengths[row]))
                    break
                found = seek(cursors[place], row)
            row = step(cursors[0]) if found == row else seek(cursors[0], found)
    keep_alive(space)
    return in_order(best)
