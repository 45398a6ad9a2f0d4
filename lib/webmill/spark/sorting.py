"""Sorting, and summing by key, more rows than fit in memory: an external merge sort.

Rows come and go as pieces: consecutive tables of about `spill.MEMORY` bytes at most, of which
there is always at least one. Up to two are sorted in memory, as one. Of more, each becomes a sorted
run in a local file, and the runs are merged a few at a time.
"""

import bisect
import contextlib
import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from webmill.files import spill
from webmill.spark.shuffle import deserialised, serialised, slices

_FAN_IN = 32

_Run = list[spill.Span]


def sorted_pieces(
    pieces: Iterable[pa.Table], keys: Sequence[str], sums: Sequence[str] | None = None
) -> Iterator[pa.Table]:
    """The rows in rising order of `keys`, which have no nulls. Equal rows keep their order.

    With `sums`, rows with equal keys become one, which has the keys and the sums of those columns.
    """
    order, pieces = _Order(keys, sums), joined(pieces)
    ahead = list(itertools.islice(pieces, 3))
    if len(ahead) < 3:
        yield order.of(pa.concat_tables(ahead))
        return
    empty = order.of(ahead[0].schema.empty_table())
    with contextlib.closing(spill.SpillFile()) as file:
        runs = [_spilled(file, [order.of(ahead.pop(0))]) for _ in range(3)]
        runs += [_spilled(file, [order.of(piece)]) for piece in pieces]
        while len(runs) > _FAN_IN:
            groups = (runs[start : start + _FAN_IN] for start in range(0, len(runs), _FAN_IN))
            runs = [_spilled(file, _merged(file, group, order)) for group in groups]
        yield from joined(itertools.chain([empty], _merged(file, runs, order)))


def joined(tables: Iterable[pa.Table], nbytes: int | None = None) -> Iterator[pa.Table]:
    """Consecutive small tables as pieces, or as tables of about `nbytes`."""
    held: list[pa.Table] = []
    size = 0
    for table in tables:
        more = table.nbytes
        if size and len(table) and size + more > (nbytes or spill.MEMORY):
            yield pa.concat_tables(held)
            held, size = [], 0
        held.append(table)
        size += more if len(table) else 0
    yield pa.concat_tables(held)


def whole_groups(pieces: Iterable[pa.Table], keys: Sequence[str]) -> Iterator[pa.Table]:
    """Sorted pieces, cut again so that the rows of a key are in one piece, however many."""
    held = None
    for piece in pieces:
        if held is not None and len(held):
            end = rows_through(piece, keys, key_at(held, keys, len(held) - 1))
            held, piece = pa.concat_tables([held, piece[:end]]), piece[end:]
            if not len(piece):
                continue
            yield held
        held = piece
    yield held


def key_at(table: pa.Table, keys: Sequence[str], row: int) -> tuple[Any, ...]:
    return tuple(table[name][row].as_py() for name in keys)


def rows_through(table: pa.Table, keys: Sequence[str], key: tuple[Any, ...]) -> int:
    """How many rows of a sorted table have this key or a lower one."""
    return bisect.bisect_right(range(len(table)), key, key=functools.partial(key_at, table, keys))


@dataclass(frozen=True)
class _Order:
    keys: Sequence[str]
    sums: Sequence[str] | None

    def of(self, rows: pa.Table) -> pa.Table:
        if rows.num_columns == 1 and pa.types.is_integer(rows[0].type):
            values = np.sort(rows[0].to_numpy())
            if self.sums is not None and len(values):
                values = values[np.append(True, values[1:] != values[:-1])]
            return pa.table([values], schema=rows.schema)
        if self.sums is not None:
            groups = rows.group_by(list(self.keys), use_threads=False)
            rows = groups.aggregate([(name, "sum") for name in self.sums])
            rows = rows.rename_columns({f"{name}_sum": name for name in self.sums})
        if len(self.keys) == 1 and pa.types.is_integer(rows[self.keys[0]].type):
            return rows.take(np.argsort(rows[self.keys[0]].to_numpy(), kind="stable"))
        return rows.sort_by([(name, "ascending") for name in self.keys])


def _spilled(file: spill.SpillFile, tables: Iterable[pa.Table]) -> _Run:
    size = spill.MEMORY // (2 * _FAN_IN)
    return [file.add(serialised(part)) for table in tables for part in slices(table, size)]


def _merged(file: spill.SpillFile, runs: Sequence[_Run], order: _Order) -> Iterator[pa.Table]:
    """Each step takes the rows that come no later than the first end of what is read of a run."""
    readers = [_Reader(file, run) for run in runs if run]
    while readers := [reader for reader in readers if reader.fill()]:
        lasts = [key_at(reader.rows, order.keys, -1) for reader in readers]
        least = lasts.index(min(lasts))
        taken = []
        for number, reader in enumerate(readers):
            # That run's next batch may have more rows of the key, which precede a later run's.
            waits = number > least and order.sums is None
            search = bisect.bisect_left if waits else bisect.bisect_right
            key_of = functools.partial(key_at, reader.rows, order.keys)
            end = search(range(len(reader.rows)), lasts[least], key=key_of)
            taken.append(reader.rows[:end])
            reader.rows = reader.rows[end:]
        yield from slices(order.of(pa.concat_tables(taken)), spill.MEMORY // 2)


class _Reader:
    """Has at least a batch of its run's `rows`, so that a step takes about one from every run."""

    def __init__(self, file: spill.SpillFile, run: _Run) -> None:
        self._batches = (deserialised(file.read(span)) for span in run)
        self.rows = next(self._batches)
        self._enough = len(self.rows)

    def fill(self) -> bool:
        """Whether any rows are left."""
        if len(self.rows) < self._enough and (batch := next(self._batches, None)) is not None:
            self.rows, self._enough = pa.concat_tables([self.rows, batch]), len(batch)
        return len(self.rows) > 0
