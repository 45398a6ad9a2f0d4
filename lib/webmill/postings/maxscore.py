"""Exact BM25 top-k by block-max MaxScore, a window of rows at a time.

In each window the skips bound every term's score. Terms whose bounds together cannot reach the
k-th best score so far are optional: no document gets in by them alone. The other terms are scored
in full, a block at a time, and name the candidates. Optional terms are looked up only for the
candidates that can still get in. A window with only optional terms is not decoded at all.

At worst every posting is scored once. The result equals exhaustive scoring, ties included.
"""

from typing import NamedTuple

import numpy as np

from webmill.codes.memory import trailing_zeros
from webmill.codes.vectors import count_below
from webmill.jit import inline, kernel
from webmill.postings.cursor import (
    CURSOR,
    END,
    block_of,
    doc_ids_of,
    frequency,
    lengths_of,
    load_frequencies,
    open_cursor,
    seek,
    skips_of,
)
from webmill.postings.scoring import (
    Bm25,
    bm25_for,
    bound,
    empty_best,
    in_order,
    least_excess,
    offer,
    score,
)

_WIDEST_WINDOW = 2048
_FIRST_WINDOW = 256  # Nothing is pruned until k documents are known, so windows start narrow.

_TERM = np.dtype([("bound", "f8"), ("priority", "f8")])
_WINDOW = np.dtype(
    [
        ("sums", "f8", (_WIDEST_WINDOW,)),  # By row, from the window's start. Zero between windows.
        ("seen", "u8", (_WIDEST_WINDOW // 64,)),
        ("rows", "i4", (_WIDEST_WINDOW,)),  # The candidates,
        ("scores", "f8", (_WIDEST_WINDOW,)),  # and their scores so far.
    ]
)


class _Span(NamedTuple):
    """The rows `low` up to `high` of a shard, and how to score them."""

    shard: np.void
    low: int
    high: int
    bm25: Bm25


@inline
def _window_bound(cursor: np.void, weight: float, span: _Span) -> float:
    if cursor["blocks"] == 0:
        return 0.0
    if cursor["blocks"] == 1 or span.low <= cursor["last_row"]:
        if seek(cursor, span.low) >= span.high:
            return 0.0
        if cursor["blocks"] == 1:
            return bound(span.bm25, weight, 0.0)
    skips = skips_of(cursor)
    cursor["ahead"] = block_of(cursor, span.low, cursor["ahead"])
    if skips[cursor["ahead"]]["last_row"] < span.low:
        return 0.0
    excess = np.inf
    for block in range(cursor["ahead"], cursor["blocks"]):
        excess = min(excess, least_excess(span.bm25, skips[block], span.shard["padding"]))
        if skips[block]["last_row"] >= span.high - 1:
            break
    return bound(span.bm25, weight, excess)


@inline
def _add_all(cursor: np.void, weight: float, needed: float, span: _Span, window: np.void) -> None:
    """Add a term's scores to the window, but for blocks in which none reaches `needed`."""
    lengths, sums, seen = lengths_of(span.shard), window["sums"], window["seen"]
    row = span.low
    while row < span.high:
        if needed > 0 and cursor["blocks"] > 1:
            cursor["ahead"] = block_of(cursor, row, cursor["ahead"])
            skip = skips_of(cursor)[cursor["ahead"]]
            excess = least_excess(span.bm25, skip, span.shard["padding"])
            if bound(span.bm25, weight, excess) < needed:
                row = skip["last_row"] + 1 if cursor["ahead"] < cursor["blocks"] - 1 else END
                continue
        if seek(cursor, row) >= span.high:
            break
        load_frequencies(cursor)
        rows, frequencies = cursor["rows"], cursor["frequencies"]
        for index in range(np.uint64(cursor["index"]), np.uint64(count_below(rows, span.high))):
            slot = np.uint64(rows[index] - span.low)
            length = lengths[np.uint64(rows[index])]
            sums[slot] += score(span.bm25, weight, frequencies[index] + 1, length)
            seen[slot >> np.uint64(6)] |= np.uint64(1) << (slot & np.uint64(63))
        row = cursor["last_row"] + 1


@inline
def _candidates(needed: float, span: _Span, window: np.void) -> int:
    """List the rows whose sums reach `needed`, and clear the sums."""
    sums, seen, rows, scores = window["sums"], window["seen"], window["rows"], window["scores"]
    count = 0
    for word in range((span.high - span.low + 63) >> 6):
        bits = seen[word]
        seen[word] = 0
        while bits:
            slot = np.uint64(64 * word + trailing_zeros(bits))
            bits &= bits - np.uint64(1)
            rows[np.uint64(count)] = span.low + np.int64(slot)
            scores[np.uint64(count)] = sums[slot]
            count += sums[slot] >= needed
            sums[slot] = 0.0
    return count


@inline
def _add_optional(
    cursor: np.void, weight: float, needed: float, span: _Span, window: np.void, count: int
) -> int:
    """Add a term's scores to the candidates, and keep those that then reach `needed`."""
    lengths, rows, scores = lengths_of(span.shard), window["rows"], window["scores"]
    kept = 0
    for candidate in range(count):
        row, total = np.int64(rows[candidate]), scores[candidate]
        if seek(cursor, row) == row:
            total += score(span.bm25, weight, frequency(cursor), lengths[np.uint64(row)])
        rows[np.uint64(kept)], scores[np.uint64(kept)] = row, total
        kept += total >= needed
    return kept


@inline
def _sort(terms: np.ndarray, order: np.ndarray) -> None:
    """By insertion: the order changes little from one window to the next."""
    for place in range(1, len(order)):
        moved, to = order[place], place
        while to and terms[order[to - 1]]["priority"] > terms[moved]["priority"]:
            order[to] = order[to - 1]
            to -= 1
        order[to] = moved


@kernel
def top_k(
    shards: np.ndarray,
    lists: np.ndarray,
    weights: np.ndarray,
    per_word: float,
    base: float,
    k: int,
    hidden: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The best `k` doc_ids and their scores. Each term has a positive weight, its idf included."""
    cursors, terms = np.empty(len(weights), CURSOR), np.empty(len(weights), _TERM)
    order, optional = np.empty(len(weights), np.int64), np.empty(len(weights), np.int64)
    windows = np.zeros(1, _WINDOW)
    for term in range(len(weights)):
        order[term] = term
    bm25, best = bm25_for(per_word, base, weights), empty_best(k, hidden)
    width = _FIRST_WINDOW
    for number in range(len(shards)):
        shard, window, low = shards[number], windows[0], np.int64(0)
        for term in range(len(weights)):
            open_cursor(cursors[term], shard, lists[term * len(shards) + number])
        while low < shard["rows"]:
            span = _Span(shard, low, min(low + width, shard["rows"]), bm25)
            low, width = span.high, min(2 * width, _WIDEST_WINDOW)
            threshold, possible = best.scores[0], 0.0
            for term in range(len(weights)):
                terms[term]["bound"] = most = _window_bound(cursors[term], weights[term], span)
                # Long lists with low bounds are the best to leave optional.
                terms[term]["priority"] = most / (cursors[term]["count"] + 1)
                possible += most
            if possible < threshold:
                continue
            _sort(terms, order)
            spare, optional_count = 0.0, 0
            for term in order:
                most = terms[term]["bound"]
                if spare + most >= threshold:
                    needed = threshold - (possible - most)
                    _add_all(cursors[term], weights[term], needed, span, window)
                elif most > 0:
                    spare += most
                    optional[optional_count] = term
                    optional_count += 1
            count = _candidates(threshold - spare, span, window)
            for place in range(optional_count - 1, -1, -1):
                term = optional[place]
                spare -= terms[term]["bound"]
                needed = threshold - spare
                count = _add_optional(cursors[term], weights[term], needed, span, window, count)
            doc_ids = doc_ids_of(shard)
            for candidate in range(count):
                offer(best, doc_ids[window["rows"][candidate]], window["scores"][candidate])
    return in_order(best)
