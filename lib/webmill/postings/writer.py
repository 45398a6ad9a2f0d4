"""Builds the arrays of a shard from batches of text: invert, spill if need be, merge, compress."""

import functools
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from webmill.codes.blocks import CODECS
from webmill.codes.memory import read_only
from webmill.codes.packing import PADDING
from webmill.jit import lean_kernel
from webmill.postings.biwords import Biwords
from webmill.postings.encoder import encode_lists
from webmill.postings.inversion import Buffer, Run
from webmill.postings.layout import Header
from webmill.postings.lexicon import write_lexicon
from webmill.postings.runs import Merge, spill
from webmill.postings.scoring import padding_for
from webmill.text.analyser import Analyser


class Written(NamedTuple):
    arrays: dict[str, np.ndarray]
    terms: pa.Array
    words: pa.Table  # word, the number of its term, df, cf
    postings: int
    runs: int
    biwords: dict[str, np.ndarray]  # The arrays of their shard, if they were asked for.


def write_shard(
    batches: Iterable[pa.Array], analyser: Analyser, codec: str, memory: int, parts: bool = False
) -> Written:
    """Index a row for each string, or list of strings, of `batches`, in about `memory` bytes.

    Beyond that budget it holds one batch, the distinct words, and the compressed result. With
    `parts`, the parts of the strings' names are indexed too.
    """
    sorted_out = ((analyser.language, texts) for texts in batches)
    return write_shards(sorted_out, [analyser], codec, memory, parts)[analyser.language]


def write_shards(
    batches: Iterable[tuple[str, pa.Array]],
    analysers: Iterable[Analyser],
    codec: str,
    memory: int,
    parts: bool = False,
    biwords: bool = False,
) -> dict[str, Written]:
    """As `write_shard`, with a shard for each language. Each batch comes with its language."""
    with tempfile.TemporaryDirectory(prefix="webmill-runs-") as scratch:
        writers = {each.language: _Writer(each, parts, biwords) for each in analysers}
        for language, texts in batches:
            if sum(writer.nbytes for writer in writers.values()) > memory:
                fullest = max(writers.values(), key=lambda writer: writer.nbytes)
                fullest.spill(scratch)
            writers[language].add(texts)
        return {each: writers.pop(each).finish(codec, memory) for each in list(writers)}


class _Writer:
    """The runs of one shard: those that were spilt, and the one that is being filled."""

    def __init__(self, analyser: Analyser, parts: bool, biwords: bool) -> None:
        self._open = functools.partial(Buffer, analyser=analyser, parts=parts)
        self._buffer = self._open(0)
        self._biwords = Biwords() if biwords else None
        self._runs: list[list[Run]] = []
        self._lengths = [np.empty(0, np.int32)]
        self.nbytes = 0

    def add(self, texts: pa.Array) -> None:
        self._lengths.append(self._buffer.add(texts))
        self.nbytes = self._buffer.nbytes

    def spill(self, scratch: str) -> None:
        runs = self._buffer.invert(self._biwords)
        self._runs.append([spill(run, Path(tempfile.mkdtemp(dir=scratch))) for run in runs])
        self._buffer, self.nbytes = self._open(sum(map(len, self._lengths))), 0

    def finish(self, codec: str, memory: int) -> Written:
        lengths = np.concatenate(self._lengths)
        if self.nbytes or not self._runs:
            self._runs.append(self._buffer.invert(self._biwords))
        runs, *pair_runs = zip(*self._runs, strict=True)
        squares, positions = np.zeros(len(lengths)), np.zeros(len(lengths))
        for run in runs:
            rows, frequencies = map(np.asarray, (run.lists.rows, run.lists.frequencies))
            weights = np.square(1 + np.log(np.arange(1, frequencies.max(initial=0) + 1)))
            _add_by_row(read_only(rows), read_only(frequencies), weights, squares, positions)

        merge = Merge(runs)
        arrays = _compressed(merge, lengths, codec, memory, int(positions.max(initial=0)))
        arrays = {"norms": np.sqrt(squares).astype(np.float32), **arrays}
        pairs = _compressed(Merge(*pair_runs), lengths, codec, memory, 0) if pair_runs else {}
        postings = sum(len(run.lists.rows) for run in runs)
        return Written(arrays, merge.terms, merge.words, postings, len(runs), pairs)


@lean_kernel
def _add_by_row(
    rows: np.ndarray,
    frequencies: np.ndarray,
    weights: np.ndarray,
    squares: np.ndarray,
    positions: np.ndarray,
) -> None:
    for at in range(len(rows)):
        squares[rows[at]] += weights[frequencies[at] - 1]
        positions[rows[at]] += frequencies[at]


def _compressed(
    merge: Merge, lengths: np.ndarray, codec: str, memory: int, longest: int
) -> dict[str, np.ndarray]:
    padding = padding_for(lengths.sum() / max(len(lengths), 1))
    pieces = [encode_lists(lists, lengths, codec, padding) for lists in merge.lists(memory)]
    lexicon, blocks = write_lexicon(merge.terms, np.concatenate([piece.sizes for piece in pieces]))
    spare = np.zeros(PADDING, np.uint8)
    term_bytes = pc.binary_length(merge.terms).to_numpy().sum()
    header = Header(list(CODECS).index(codec), padding, len(merge.terms), term_bytes, longest)
    return {
        "header": np.array(header, np.int64),
        "lengths": lengths,
        "lexicon": lexicon,
        "lexicon_blocks": blocks,
        "postings": np.concatenate([*(piece.postings for piece in pieces), spare]),
        "positions": np.concatenate([*(piece.positions for piece in pieces), spare]),
    }
