"""Conjunctions, phrases and near words.

The rarest term of a shard proposes a row, and the others seek to it by their skips; a term that
overshoots proposes the next. Positions are read only in rows that hold every term, and in `top_k`
only if the least frequency there could still earn a place.

`slop` says what is counted in a row:

    ANYWHERE    1, for holding every term
    0           the places where term i stands `offsets[i]` words in
    above 0     windows of `sum(offsets) + slop` words that hold term i `offsets[i]` times, in any
                order; they are taken from the left and do not overlap
"""

import numpy as np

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
)
from webmill.postings.lists import ROW_BITS, ROW_MASK
from webmill.postings.scoring import bm25_for, empty_best, in_order, offer, score

ANYWHERE = -1

_TERM = np.dtype(
    [("number", "i8"), ("offset", "i8"), ("first", "i8"), ("next", "i8"), ("end", "i8")]
)


@kernel
def _open_rarest_first(
    shards: np.ndarray,
    number: int,
    lists: np.ndarray,
    offsets: np.ndarray,
    cursors: np.ndarray,
    terms: np.ndarray,
) -> bool:
    """Open the cursors on one shard. False if it lacks a term."""
    for term in range(len(terms)):
        count, place = lists[term * len(shards) + number]["count"], term
        while place and lists[terms[place - 1]["number"] * len(shards) + number]["count"] > count:
            terms[place]["number"] = terms[place - 1]["number"]
            place -= 1
        terms[place]["number"] = term
    for place in range(len(terms)):
        term = terms[place]["number"]
        terms[place]["offset"] = offsets[term]
        open_cursor(cursors[place], shards[number], lists[term * len(shards) + number])
    return cursors[0]["count"] > 0


@inline
def _next_row(cursors: np.ndarray, row: int) -> int:
    """The first row from `row` on that holds every term, or END."""
    place = 0
    while place < len(cursors) and row < END:
        found = seek(cursors[place], row)
        place = place + 1 if found == row or place == 0 else 0
        row = found
    return row


@inline
def _count_phrases(cursors: np.ndarray, terms: np.ndarray, positions: np.ndarray) -> int:
    count = read_positions(cursors[0], positions, np.int64(0))
    for place in range(1, len(cursors)):
        shift = terms[place]["offset"] - terms[0]["offset"]
        mine, theirs, kept = 0, count, 0
        end = read_positions(cursors[place], positions, count)
        while mine < count and theirs < end:
            position, other = positions[np.uint64(mine)], positions[np.uint64(theirs)] - shift
            mine += position <= other
            theirs += position >= other
            if position == other:
                positions[np.uint64(kept)] = position
                kept += 1
        count = kept
        if count == 0:
            break
    return count


@inline
def _count_windows(cursors: np.ndarray, terms: np.ndarray, slop: int, positions: np.ndarray) -> int:
    end, width = np.int64(0), slop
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


@kernel
def _count(cursors: np.ndarray, terms: np.ndarray, slop: int, positions: np.ndarray) -> int:
    if slop == ANYWHERE:
        return 1
    if slop == 0:
        return _count_phrases(cursors, terms, positions)
    return _count_windows(cursors, terms, slop, positions)


@inline
def _room_for_positions(shards: np.ndarray) -> np.ndarray:
    longest = 0
    for shard in shards:
        longest = max(longest, shard["longest"])
    return np.empty(2 * longest, np.int32)


@kernel
def matches(
    shards: np.ndarray,
    lists: np.ndarray,
    offsets: np.ndarray,
    slop: int,
    places: np.ndarray,
    docs: np.ndarray,
    counts: np.ndarray,
) -> int:
    """Fill `docs` and `counts`, shard by shard, and return how many there are.

    Only the sorted `places` are tried, if there are any.
    """
    cursors, terms = np.empty(len(offsets), CURSOR), np.empty(len(offsets), _TERM)
    positions = _room_for_positions(shards)
    found = place = 0
    for number in range(len(shards)):
        if not _open_rarest_first(shards, number, lists, offsets, cursors, terms):
            continue
        doc_ids, row = doc_ids_of(shards[number]), np.int64(0)
        while True:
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
    return found


@kernel
def top_k(
    shards: np.ndarray,
    lists: np.ndarray,
    offsets: np.ndarray,
    weight: float,
    per_word: float,
    base: float,
    k: int,
    hidden: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The best `k` doc_ids and their scores, with an exact phrase scored as one term."""
    cursors, terms = np.empty(len(offsets), CURSOR), np.empty(len(offsets), _TERM)
    positions = _room_for_positions(shards)
    bm25, best = bm25_for(per_word, base, (weight,)), empty_best(k, hidden)
    for number in range(len(shards)):
        if not _open_rarest_first(shards, number, lists, offsets, cursors, terms):
            continue
        doc_ids, lengths = doc_ids_of(shards[number]), lengths_of(shards[number])
        row = _next_row(cursors, np.int64(0))
        while row < END:
            most = END
            for place in range(len(cursors)):
                most = min(most, frequency(cursors[place]))
            if score(bm25, weight, most, lengths[row]) >= best.scores[0]:
                count = _count(cursors, terms, np.int64(0), positions)
                if count:
                    offer(best, doc_ids[row], score(bm25, weight, count, lengths[row]))
            row = _next_row(cursors, row + 1)
    return in_order(best)
