"""Every position of some terms in a few documents, by one call."""

import numpy as np

from webmill.codes.memory import borrowed, int64, keep_alive
from webmill.jit import kernel
from webmill.postings.cursor import CURSOR, frequency, open_cursor, read_positions, seek
from webmill.postings.lists import ROW_BITS, ROW_MASK

POSITION_BITS = 31


@kernel
def occurrences(
    shards: np.ndarray, lists: np.ndarray, tags: np.ndarray, shift: int, places: np.ndarray
) -> np.ndarray:
    """Term by term, `(the number of the place << POSITION_BITS | position) << shift | its tag`.

    Within a shard, the places are distinct and rise. A negative one holds nothing.
    """
    space = np.empty(len(shards), CURSOR)
    out, positions, filled = np.empty(1024, np.int64), np.empty(256, np.int32), 0
    for term, tag in enumerate(tags):
        cursors = borrowed(space)
        for number in range(len(shards)):
            open_cursor(cursors[number], shards[number], lists[term * len(shards) + number])
        for slot, place in enumerate(places):
            cursor, row = cursors[max(place, 0) >> ROW_BITS], place & ROW_MASK
            if place < 0 or seek(cursor, row) != row:
                continue
            count = frequency(cursor)
            if count > len(positions):
                positions = np.empty(2 * count, np.int32)
            if filled + count > len(out):
                full, out = out, np.empty(2 * (filled + count), np.int64)
                for at in range(filled):
                    out[at] = full[at]
            for at in range(read_positions(cursor, positions, int64(0))):
                out[filled + at] = (slot << POSITION_BITS | positions[at]) << shift | tag
            filled += count
    keep_alive(space)
    return out[:filled]
