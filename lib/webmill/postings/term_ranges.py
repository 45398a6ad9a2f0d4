"""An index that is partitioned by term: all that the shards hold of a term lies together.

A range of terms has one lexicon (see `lexicon`), which leads to one record for each term:

    | directory | the postings of each slot | the positions of each slot |
      for each slot that has the term: its number, its rows, and its two sizes, all variable-byte

A slot is one field of one shard. Its lists are copied as they are, skips included, so the kernels
read both layouts alike: as with `blends`, a LIST's offsets lead out of its shard to the record.
"""

import bisect
import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from webmill.codes.memory import int64, read_only, string_buffers
from webmill.codes.packing import PADDING, get_varint, put_varint
from webmill.jit import kernel
from webmill.postings import lexicon
from webmill.postings.layout import LIST, SHARD
from webmill.postings.lookup import Lookup
from webmill.postings.shard import Shard, StoredArrays

LISTS = pa.schema(
    [("key", pa.large_string()), ("slot", pa.int64()), ("count", pa.int64())]
    + [(name, pa.large_binary()) for name in ("postings", "positions")]
)

_MOST_ENTRY_BYTES = 20
_READ_TOGETHER = 1 << 20  # Positions of up to this size come with the postings.
_REMEMBERED = 256  # Each field asks for a query's terms in turn, and then remembers them itself.


def lists_of(shard: Shard, language: str, slot: int) -> pa.Table:
    """A shard's compressed lists as rows of LISTS, in order of key. They are not copied."""
    columns = [pa.repeat(slot, len(shard.df)), np.ascontiguousarray(shard.df)]
    for name in ("postings", "positions"):
        bounds = np.append(0, shard.lists[f"{name}_end"])
        buffers = [None, pa.py_buffer(bounds), pa.py_buffer(shard.arrays[name])]
        columns.append(pa.Array.from_buffers(pa.large_binary(), len(shard.df), buffers))
    ends = (pa.scalar(each, pa.large_string()) for each in (language, "\0"))
    return pa.table([pc.binary_join_element_wise(shard.terms, *ends), *columns], schema=LISTS)


def write_range(lists: pa.Table) -> dict[str, np.ndarray]:
    """The arrays of one range. Its lexicon comes last, to be read with the file's footer."""
    order = pc.sort_indices(lists, [("key", "ascending"), ("slot", "ascending")]).to_numpy()
    keys = lists["key"].take(order).combine_chunks()
    changes = pc.not_equal(keys[1:], keys[:-1]).to_numpy(zero_copy_only=False)
    firsts = np.flatnonzero(np.append(len(keys) > 0, changes))
    postings, positions = (_bytes(lists[name]) for name in ("postings", "positions"))
    room = len(postings[0]) + len(positions[0]) + _MOST_ENTRY_BYTES * len(keys) + PADDING
    out, sizes = np.zeros(room, np.uint8), np.empty((len(firsts), 3), np.int64)
    entries = np.column_stack([lists["slot"].to_numpy(), lists["count"].to_numpy()])
    groups = order.astype(np.int64), np.append(firsts, len(keys))
    end = _write(*groups, entries, (postings, positions), out, sizes)
    words, blocks = lexicon.write_lexicon(keys.take(firsts), sizes)
    header = np.array([len(firsts)])
    return {"records": out[: end + PADDING], "lexicon": words, "blocks": blocks, "header": header}


def _bytes(column: pa.ChunkedArray) -> tuple[np.ndarray, np.ndarray]:
    return string_buffers(column.combine_chunks().view(pa.large_string()))


@kernel
def _write(
    order: np.ndarray,
    firsts: np.ndarray,
    entries: np.ndarray,
    both: tuple[Any, Any],
    out: np.ndarray,
    sizes: np.ndarray,
) -> int:
    at = int64(0)
    for term in range(len(sizes)):
        rows, start = order[firsts[term] : firsts[term + 1]], at
        sizes[term, 0] = len(rows)
        for row in rows:
            at = put_varint(out, put_varint(out, at, entries[row, 0]), entries[row, 1])
            for _, bounds in both:
                at = put_varint(out, at, bounds[row + 1] - bounds[row])
        for column in range(2):
            data, bounds = both[column]
            for row in rows:
                for byte in range(bounds[row], bounds[row + 1]):
                    out[np.uint64(at)] = data[np.uint64(byte)]
                    at += 1
            sizes[term, 1 + column], start = at - start, at
    return at


@kernel
def _read(
    records: np.ndarray, at: int, slots: int, middle: int, shift: int, out: np.ndarray
) -> None:
    """Fill the LISTs of a record, whose positions start at `middle`. Offsets gain `shift`."""
    postings = at
    for _ in range(4 * slots):
        postings = get_varint(records, postings)[1]
    postings, positions = postings + shift, middle + shift
    for _ in range(slots):
        slot, at = get_varint(records, at)
        found = out[slot]
        found["count"], at = get_varint(records, at)
        size, at = get_varint(records, at)
        found["postings_start"], found["postings_end"] = postings, postings + size
        size, at = get_varint(records, at)
        found["positions_start"], found["positions_end"] = positions, positions + size
        postings, positions = found["postings_end"], found["positions_end"]


class _Range:
    def __init__(self, arrays: StoredArrays) -> None:
        self.records, self.lexicon = arrays.lazy("records"), np.zeros(1, SHARD)
        self.lexicon["lexicon"] = arrays["lexicon"].ctypes.data
        self.lexicon["lexicon_bytes"] = len(arrays["lexicon"])
        self.lexicon["lexicon_blocks"] = arrays["blocks"].ctypes.data
        self.lexicon["terms"] = arrays["header"][0]
        self.heads = lexicon.heads(read_only(self.lexicon))


class TermRanges:
    """The ranges as one language sees them. `bounds` has the first key of each but the first.

    A key that starts several ranges has some of its slots in each. The offsets of the LISTs that
    it gives are from the address `origin`.
    """

    def __init__(
        self,
        open_range: Callable[[int], StoredArrays],
        bounds: Sequence[str],
        language: str,
        slots: int,
        origin: int,
    ) -> None:
        self._range = functools.cache(lambda number: _Range(open_range(number)))
        self._bounds, self._language, self._slots, self._origin = bounds, language, slots, origin
        self.record = functools.lru_cache(_REMEMBERED)(self._record)

    def _record(self, term: str) -> tuple[np.ndarray, Callable[[], None] | None]:
        """A LIST for each slot, and what checks their positions unless that is done."""
        key, lists = f"{term}\0{self._language}", np.zeros(self._slots, LIST)
        last, unchecked = bisect.bisect_right(self._bounds, key), []
        for number in range(min(bisect.bisect_left(self._bounds, key) + 1, last), last + 1):
            held = self._range(number)
            slots, before, postings, positions = lexicon.sizes(
                held.lexicon, held.heads, key.encode(errors="replace")
            )
            if not slots:
                continue
            records, middle, end = held.records, before + postings, before + postings + positions
            records.ensure(before, end if positions <= _READ_TOGETHER else middle)
            shift = records.values.ctypes.data - self._origin
            _read(records.values, before, slots, middle, shift, lists)
            if positions > _READ_TOGETHER:
                unchecked.append((records, middle, end))

        def check() -> None:
            for records, start, end in unchecked:
                records.ensure(start, end)

        return lists, check if unchecked else None


class InRanges(Lookup):
    """The look-up of one field, whose shards have these slots."""

    def __init__(self, ranges: TermRanges, slots: np.ndarray) -> None:
        self._ranges, self._slots = ranges, slots

    def find(self, term: str) -> tuple[bytes, int, bool]:
        lists, check = self._ranges.record(term)
        own = lists.take(self._slots)
        return own.tobytes(), sum(own["count"].tolist()), check is None

    def check_positions(self, term: str, lists: bytes) -> None:
        if check := self._ranges.record(term)[1]:
            check()
