"""Reads lists whole, or at chosen rows.

A place names a document to a kernel: `shard << 32 | row`.
"""

import numpy as np

from webmill.codes.memory import int64, read_only
from webmill.jit import kernel
from webmill.postings.cursor import (
    CURSOR,
    doc_ids_of,
    frequency,
    load_block,
    load_frequencies,
    open_cursor,
    read_positions,
    seek,
)

ROW_BITS = 32
ROW_MASK = (1 << ROW_BITS) - 1


def read_lists(shards: np.ndarray, lists: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where each list starts, and the doc_id and frequency of every live posting."""
    room = int(lists["count"].sum())
    starts = np.zeros(len(lists) + 1, np.int64)
    docs, frequencies = np.empty(room, np.int32), np.empty(room, np.int32)
    _read_lists(read_only(shards), read_only(lists), starts, docs, frequencies)
    return starts, docs[: starts[-1]], frequencies[: starts[-1]]


@kernel
def _read_lists(
    shards: np.ndarray,
    lists: np.ndarray,
    starts: np.ndarray,
    docs: np.ndarray,
    frequencies: np.ndarray,
) -> None:
    cursors = np.empty(1, CURSOR)
    count = 0
    for number in range(len(lists)):
        cursor, shard = cursors[0], shards[number % len(shards)]
        doc_ids = doc_ids_of(shard)
        open_cursor(cursor, shard, lists[number])
        for block in range(cursor["blocks"]):
            load_block(cursor, block)
            load_frequencies(cursor)
            for index in range(cursor["filled"]):
                doc = doc_ids[np.uint64(cursor["rows"][index])]
                docs[np.uint64(count)] = doc
                frequencies[np.uint64(count)] = cursor["frequencies"][index] + 1
                count += doc >= 0
        starts[number + 1] = count


@kernel
def read_at(
    shards: np.ndarray,
    lists: np.ndarray,
    places: np.ndarray,
    frequencies: np.ndarray,
    positions: np.ndarray,
) -> None:
    """One term's frequency at each place, and all their positions if `positions` has room.

    Within a shard, the places are distinct and rise. A negative one holds nothing.
    """
    cursors = np.empty(len(shards), CURSOR)
    for number in range(len(shards)):
        open_cursor(cursors[number], shards[number], lists[number])
    filled = int64(0)
    for number in range(len(places)):
        frequencies[number] = 0
        if places[number] < 0:
            continue
        cursor, row = cursors[places[number] >> ROW_BITS], places[number] & ROW_MASK
        if seek(cursor, row) == row:
            frequencies[number] = frequency(cursor)
            if len(positions):
                filled = read_positions(cursor, positions, filled)
