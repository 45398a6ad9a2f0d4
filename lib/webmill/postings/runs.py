"""Spills sorted runs to disk, and merges them a range of terms at a time.

Runs cover consecutive rows, so merging a term is joining its lists in the order of the runs: no
posting is compared with another. A merge holds the terms, and postings up to its budget or those
of one term.
"""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from webmill.codes.string_order import ranked
from webmill.postings.inversion import Run
from webmill.postings.layout import Lists

_BYTES_PER_POSITION = 64  # Its share of the lists, of the indices that move it, and of the output.


def spill(run: Run, folder: Path) -> Run:
    """The same run, mapped from files in an empty folder."""
    for name, array in run.lists._asdict().items():
        np.save(folder / name, array)
    lists = Lists._make(np.load(folder / f"{name}.npy", mmap_mode="r") for name in Lists._fields)
    terms = _spill_table(pa.table([run.terms], ["term"]), folder / "terms")["term"].chunk(0)
    return Run(terms, lists, _spill_table(run.words, folder / "words"))


def _spill_table(table: pa.Table, path: Path) -> pa.Table:
    with pa.ipc.new_file(str(path), table.schema) as writer:
        writer.write_batch(
            pa.record_batch([c.combine_chunks() for c in table.columns], table.schema)
        )
    return pa.ipc.open_file(pa.memory_map(str(path))).read_all()


class Merge:
    def __init__(self, runs: Sequence[Run]) -> None:
        self._runs = runs
        self.terms, self.words = runs[0].terms, runs[0].words
        if len(runs) > 1:
            self.terms, numbers = ranked(pa.chunked_array([run.terms for run in runs]))
            self._numbers = np.split(numbers, np.cumsum([len(run.terms) for run in runs[:-1]]))
            self.words = self._summed_words()

    def _summed_words(self) -> pa.Table:
        every = pa.concat_tables(run.words for run in self._runs)
        words, ranks = ranked(every["word"])
        terms = np.empty(len(words), np.int32)
        renumbered = zip(self._runs, self._numbers, strict=True)
        terms[ranks] = np.concatenate([new[run.words["number"]] for run, new in renumbered])
        df, cf = (np.bincount(ranks, every[name]).astype(np.int64) for name in ("df", "cf"))
        return pa.table([words, terms, df, cf], every.column_names)

    def lists(self, memory: int) -> Iterator[Lists]:
        """The postings of all the terms, in order, in pieces that fit in `memory` bytes."""
        if len(self._runs) == 1:
            yield self._runs[0].lists
            return
        sizes = np.zeros(len(self.terms), np.int64)
        for run, numbers in zip(self._runs, self._numbers, strict=True):
            sizes[numbers] += np.diff(run.lists.gap_starts)
        pieces = np.cumsum(sizes) * _BYTES_PER_POSITION // memory
        cuts = [0, *(np.flatnonzero(np.diff(pieces)) + 1), len(self.terms)]
        for first, last in itertools.pairwise(cuts):
            starts, (rows, frequencies) = self._join(first, last, "starts", "rows", "frequencies")
            gap_starts, (gaps,) = self._join(first, last, "gap_starts", "gaps")
            yield Lists(starts, rows, frequencies, gap_starts, gaps)

    def _join(
        self, first: int, last: int, starts_name: str, *names: str
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        """Some arrays of `Lists`, which share their starts, for the terms `first` up to `last`."""
        shares = []
        starts = np.zeros(last - first + 1, np.int64)
        for run, numbers in zip(self._runs, self._numbers, strict=True):
            low, high = np.searchsorted(numbers, (first, last))
            terms, bounds = (
                numbers[low:high] - first,
                getattr(run.lists, starts_name)[low : high + 1],
            )
            starts[terms + 1] += np.diff(bounds)
            shares.append((run.lists, terms, bounds))
        np.cumsum(starts, out=starts)
        joined = [np.empty(starts[-1], np.int32) for _ in names]
        free = starts[:-1].copy()
        for lists, terms, bounds in shares:
            sizes = np.diff(bounds)
            targets = np.repeat(free[terms] - bounds[:-1], sizes) + np.arange(bounds[0], bounds[-1])
            for name, array in zip(names, joined, strict=True):
                array[targets] = getattr(lists, name)[bounds[0] : bounds[-1]]
            free[terms] += sizes
        return starts, joined
