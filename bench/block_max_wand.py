"""Block-max WAND on webmill's cursors, bounds and heap: the rival that MaxScore is chosen over."""

import numba
import numpy as np

from webmill.postings.cursor import (
    CURSOR,
    END,
    block_of,
    doc_ids_of,
    frequency,
    lengths_of,
    open_cursor,
    seek,
    skips_of,
)
from webmill.postings.scoring import (
    bm25_for,
    bound,
    empty_best,
    in_order,
    least_excess,
    offer,
    score,
)


@numba.njit(forceinline=True)
def _advance(cursor, row):
    following = cursor["index"] + 1
    if following < cursor["filled"] and cursor["rows"][following] >= row:
        cursor["index"] = following
        return np.int64(cursor["rows"][following])
    return seek(cursor, row)


@numba.njit(error_model="numpy")
def top_k(shards, lists, weights, per_word, base, k, hidden):
    """Takes and gives what `postings.maxscore.top_k` does."""
    count = len(weights)
    cursors, order = np.empty(count, CURSOR), np.arange(count)
    rows, list_bounds = np.empty(count, np.int64), np.empty(count)
    block_bounds, block_ends = np.empty(count), np.empty(count, np.int64)
    bm25, best = bm25_for(per_word, base, weights), empty_best(k, hidden)
    for number in range(len(shards)):
        shard = shards[number]
        for term in range(count):
            cursor, excess = cursors[term], 0.0
            open_cursor(cursor, shard, lists[term * len(shards) + number])
            if cursor["blocks"] > 1:
                excess = np.inf
                for skip in skips_of(cursor):
                    excess = min(excess, least_excess(bm25, skip, shard["padding"]))
            list_bounds[term] = block_bounds[term] = bound(bm25, weights[term], excess)
            block_ends[term] = -1 if cursor["blocks"] > 1 else END - 1
            rows[term] = seek(cursor, np.int64(0))
        while True:
            for place in range(1, count):
                moved, to = order[place], place
                while to and rows[order[to - 1]] > rows[moved]:
                    order[to] = order[to - 1]
                    to -= 1
                order[to] = moved
            threshold, possible, pivot = best.scores[0], 0.0, 0
            while pivot < count and possible + list_bounds[order[pivot]] < threshold:
                possible += list_bounds[order[pivot]]
                pivot += 1
            if pivot == count or rows[order[pivot]] == END:
                break
            row = rows[order[pivot]]
            while pivot + 1 < count and rows[order[pivot + 1]] == row:
                pivot += 1
            possible, beyond = 0.0, rows[order[pivot + 1]] if pivot + 1 < count else END
            for place in range(pivot + 1):
                term = order[place]
                if row > block_ends[term]:
                    cursor = cursors[term]
                    cursor["ahead"] = block = block_of(cursor, row, cursor["ahead"])
                    skip = skips_of(cursor)[block]
                    excess = least_excess(bm25, skip, shard["padding"])
                    block_bounds[term] = bound(bm25, weights[term], excess)
                    block_ends[term] = skip["last_row"] if block < cursor["blocks"] - 1 else END - 1
                possible += block_bounds[term]
                beyond = min(beyond, block_ends[term] + 1)
            if possible >= threshold and rows[order[0]] == row:
                total, length = 0.0, lengths_of(shard)[row]
                for place in range(pivot + 1):
                    term = order[place]
                    total += score(bm25, weights[term], frequency(cursors[term]), length)
                    rows[term] = _advance(cursors[term], row + 1)
                offer(best, doc_ids_of(shard)[row], total)
                continue
            target, heaviest = row if possible >= threshold else beyond, order[0]
            for place in range(1, pivot + 1):
                if rows[order[place]] < target and weights[order[place]] > weights[heaviest]:
                    heaviest = order[place]
            rows[heaviest] = _advance(cursors[heaviest], target)
    return in_order(best)
