"""Approximate BM25 top-k from the short lists and the first tiers of the long ones.

First the short lists name the candidates, and then each tier in turn. The other terms are looked up
for those alone, so a hit's score is right, and the cost does not follow the collection's size.

A candidate is dropped once it could reach the top k only by being in another term's tier. Each step
is taken in all shards before the next, so the hits do not depend on the shards, and the cache
misses of a step overlap. If no term has a tier, the hits are exact.
"""

from collections.abc import Sequence

import numpy as np

from webmill.codes.memory import borrowed, int64, keep_alive
from webmill.codes.prefetch import prefetch
from webmill.jit import inline, kernel
from webmill.postings import scoring
from webmill.postings.cursor import (
    CURSOR,
    block_of,
    doc_ids_of,
    frequency,
    lengths_of,
    load_block,
    load_frequencies,
    open_cursor,
    seek,
    skips_of,
)
from webmill.postings.field import Field
from webmill.postings.lists import ROW_BITS, ROW_MASK
from webmill.postings.scoring import Best, Bm25
from webmill.postings.strands import POSTING, decoded
from webmill.postings.tiers import Tier

_CANDIDATE = np.dtype([("place", "i8"), ("score", "f8")])
_NO_TIER = np.empty(0, POSTING)
_PAST = 1 << 62
_LIST_BYTES, _BLOCK_BYTES = 512, 128  # What is fetched ahead of each.
_SLACK = 1e-9


def top_k(
    body: Field,
    lists: np.ndarray,
    weights: np.ndarray,
    tiers: Sequence[Tier | None],
    per_word: float,
    base: float,
    k: int,
    hidden: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The arguments are those of `maxscore.top_k`, and each term's tier."""
    own = weights.tolist()
    long = {n: tier for n, tier in enumerate(tiers) if tier}
    short, heaviest = (
        [n for n in range(len(own)) if n not in long],
        sorted(long, key=lambda n: -own[n]),
    )
    bounds = np.zeros(len(own))  # Outside the tiers; the short lists' documents are judged first.
    for term, tier in long.items():
        bounds[term] = own[term] / (1 + tier.least_excess(per_word, base))
    found = np.empty(0, np.int32), np.empty(0)

    def turn(order: list[int], leads: int, tier: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        terms = lists, weights, bounds, np.array(order), leads, tier
        return _turn(body.records, *terms, per_word, base, k, hidden, found[0], found[1])

    if short:
        found = turn(short + heaviest, len(short), _NO_TIER)
    for lead in heaviest:
        others = [n for n in heaviest if n != lead]
        if len(found[1]) < k or own[lead] + sum([bounds[n] for n in others]) >= found[1][-1]:
            named, _ = decoded(long[lead].docs, None, None, body.place_table, len(body.shards))
            found = turn([lead, *others, *short], 0, named)
    return found


@inline
def _fetch(shards: np.ndarray, lists: np.ndarray) -> None:
    for number, found in enumerate(lists):
        size = min(found["postings_end"] - found["postings_start"], _LIST_BYTES)
        if found["count"]:
            prefetch(shards[number]["postings"] + found["postings_start"], size)


@inline
def _read(shards: np.ndarray, lists: np.ndarray, cursor: np.void, out: np.ndarray) -> int:
    """One term's postings, each with its frequency as its score."""
    count = 0
    for number, shard in enumerate(shards):
        open_cursor(cursor, shard, lists[number])
        for block in range(cursor["blocks"]):
            load_block(cursor, block)
            load_frequencies(cursor)
            for index in range(cursor["filled"]):
                out[count]["place"] = (number << ROW_BITS) + cursor["rows"][index]
                out[count]["score"] = cursor["frequencies"][index] + 1
                prefetch(shard["lengths"] + 4 * cursor["rows"][index], int64(1))
                count += 1
    return count


@inline
def _score(shards: np.ndarray, place: int, count: float, weight: float, bm25: Bm25) -> float:
    length = lengths_of(shards[place >> ROW_BITS])[np.uint64(place & ROW_MASK)]
    return scoring.score(bm25, weight, int64(count), length)


@inline
def _merge(one: np.ndarray, other: np.ndarray, out: np.ndarray) -> int:
    """Add up two runs of candidates, which end with _PAST, as the result does."""
    mine = theirs = count = np.uint64(0)
    while True:
        first, second, merged = one[mine], other[theirs], out[count]
        merged["place"] = place = min(first["place"], second["place"])
        if place == _PAST:
            return int64(count)
        is_mine, is_theirs = first["place"] == place, second["place"] == place
        merged["score"] = first["score"] * is_mine + second["score"] * is_theirs
        mine, theirs = mine + np.uint64(is_mine), theirs + np.uint64(is_theirs)
        count += np.uint64(1)


@inline
def _most(cursor: np.void, shard: np.void, weight: float, bm25: Bm25) -> float:
    """A bound on the scores in a list."""
    if cursor["blocks"] < 2:
        return weight
    excess = np.inf
    for skip in skips_of(cursor):
        excess = min(excess, scoring.least_excess(bm25, skip, shard["padding"]))
    return scoring.bound(bm25, weight, excess)


@inline
def _look_up(
    shards: np.ndarray,
    lists: np.ndarray,
    weight: float,
    bm25: Bm25,
    cursor: np.void,
    named: np.ndarray,
) -> None:
    """Add a term's scores to the candidates. The first pass only asks for their blocks."""
    for is_reading in range(2):
        opened = asked = -1
        for candidate in named:
            number, row = candidate["place"] >> ROW_BITS, candidate["place"] & ROW_MASK
            if number != opened:
                opened, asked = number, -1
                open_cursor(cursor, shards[number], lists[number])
            if is_reading and cursor["count"] and seek(cursor, row) == row:
                count = 1.0 * frequency(cursor)
                candidate["score"] += _score(shards, candidate["place"], count, weight, bm25)
            elif not is_reading and cursor["blocks"] > 1:
                block = block_of(cursor, row, max(asked, 0))
                if block != asked:
                    prefetch(cursor["postings"] + skips_of(cursor)[block]["postings"], _BLOCK_BYTES)
                asked = block
                prefetch(shards[number]["lengths"] + 4 * row, int64(1))


@inline
def _offer(
    shards: np.ndarray, named: np.ndarray, best: Best, known: np.ndarray, with_ties: bool
) -> None:
    for candidate in named:
        value = candidate["score"]
        if value > best.scores[0] or (with_ties and value == best.scores[0]):
            place = candidate["place"]
            doc, is_new = doc_ids_of(shards[place >> ROW_BITS])[place & ROW_MASK], True
            for other in known:
                is_new &= other != doc
            if is_new:
                scoring.offer(best, doc, value)


@kernel
def _turn(
    shards: np.ndarray,
    lists: np.ndarray,
    weights: np.ndarray,
    bounds: np.ndarray,
    order: np.ndarray,
    leads: int,
    tier: np.ndarray,
    per_word: float,
    base: float,
    k: int,
    hidden: np.ndarray,
    docs: np.ndarray,
    scores: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The best of `docs` and the documents of the first `leads` terms, or else of a `tier`."""
    room, spare, size = len(tier) + 1, 0.0, len(shards)
    for term in order[:leads]:
        _fetch(shards, lists[term * size : (term + 1) * size])
        for number in range(size):
            room += lists[term * size + number]["count"]
    for term in order:
        spare += bounds[term]
    space = np.empty(1, CURSOR), np.empty((3, room), _CANDIDATE)
    cursor, runs = space[0][0], borrowed(space[1])
    named, other, read, count = runs[0], runs[1], runs[2], int64(0)
    bm25 = scoring.bm25_for(per_word, base, weights)
    for term in order[:leads]:
        own = _read(shards, lists[term * size : (term + 1) * size], cursor, read)
        for each in read[:own]:
            each["score"] = _score(shards, each["place"], each["score"], weights[term], bm25)
        read[own]["place"] = named[count]["place"] = _PAST
        read[own]["score"] = named[count]["score"] = 0.0
        count, named, other = _merge(named, read, other), other, named

    best = scoring.empty_best(k, hidden)
    for step in range(leads, len(order) + 1):
        for slot in range(k):
            best.docs[slot], best.scores[slot] = -1, -1.0
        for at in range(len(docs)):
            scoring.offer(best, docs[at], scores[at])
        _offer(shards, named[:count], best, docs, step == len(order))
        if step == len(order):
            break
        term, kept, opened, is_possible = order[step], int64(0), -1, True
        own_lists, floor = lists[term * size : (term + 1) * size], best.scores[0] * (1 - _SLACK)
        _fetch(shards, own_lists)
        for at in range(count):
            named[kept] = named[at]
            kept += named[at]["score"] + spare >= floor
        spare -= bounds[term]
        for at in range(0 if step else len(tier)):
            if tier[at]["place"] >> ROW_BITS != opened:
                opened = tier[at]["place"] >> ROW_BITS
                open_cursor(cursor, shards[opened], own_lists[opened])
                is_possible = _most(cursor, shards[opened], weights[term], bm25) + spare >= floor
            named[kept]["place"], named[kept]["score"] = tier[at]["place"], 0.0
            kept += is_possible
        count = kept
        _look_up(shards, own_lists, weights[term], bm25, cursor, named[:count])
    keep_alive(space)
    return scoring.in_order(best)
