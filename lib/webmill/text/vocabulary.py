"""Turns batches of text into word ids.

A kernel looks each token up in an open-addressing table of the spellings seen so far. A spelling is
folded once, when it is new, and looked up in a second table, of words. Memory grows with the
distinct words alone: to bound it, start a new Vocabulary when `nbytes` is too large.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from webmill.codes.memory import int64, load64, string_buffers
from webmill.codes.prefetch import AHEAD, prefetch_row
from webmill.codes.splitmix import GOLDEN
from webmill.jit import inline, kernel, lean_kernel
from webmill.text.analyser import Analyser
from webmill.text.characters import words_of
from webmill.text.tokens import scan

_CHUNK_BYTES = 1 << 18  # Text is scanned, then looked up, while it is still in the CPU's cache.
_KEY_BYTES = 16
_CACHED_SLOTS = 1 << 17
_PYTHON_BYTES_PER_WORD = 70


class Tokens(NamedTuple):
    """Text `i` is the words `ids[starts[i]:starts[i + 1]]`."""

    ids: np.ndarray
    starts: np.ndarray


class _Spellings(NamedTuple):
    slots: np.ndarray  # Rows of a key and its number + 1. A power of two, at most half full.
    pool: np.ndarray  # The bytes of each spelling, followed by a line feed.
    offsets: np.ndarray  # Where each spelling starts in the pool.


class Vocabulary:
    """Unstemmed words, numbered in order of first appearance. It is not thread-safe.

    They are an analyser's words. Without one they are folded, and the same in every language.
    """

    def __init__(self, analyser: Analyser | None = None) -> None:
        self._words_of = analyser.words_of if analyser else words_of
        self._joins = bool(analyser and not analyser.folds)
        self._spellings, self._words = _Numbering(), _Numbering()
        self._listed: list[str] = []
        self.word_of_spelling = np.empty(0, np.int32)

    @property
    def nbytes(self) -> int:
        tables = self._spellings.nbytes + self._words.nbytes
        return tables + _PYTHON_BYTES_PER_WORD * len(self._listed)

    @property
    def size(self) -> int:
        """The number of words."""
        return self._words.count

    @property
    def words(self) -> list[str]:
        if len(self._listed) < self.size:
            self._listed += self._words.lines(len(self._listed)).decode().split("\n")[:-1]
        return self._listed

    def word_array(self) -> pa.Array:
        """`words` as `large_string`, with no Python object for each."""
        return self._words.array()

    def tokenize(self, texts: pa.Array | pa.ChunkedArray) -> Tokens:
        """The word ids of each text. A null is an empty text."""
        numbers, starts = self.spell_out(texts)
        return Tokens(self.word_of_spelling.take(numbers), starts)

    def spell_out(self, texts: pa.Array | pa.ChunkedArray) -> Tokens:
        """As `tokenize`, but each way to write a word has a number of its own."""
        data, bounds = string_buffers(texts)
        known = self._spellings.count
        pieces = [np.empty(0, np.int32)]
        starts = np.zeros(len(bounds), np.int64)
        first = 0
        while first < len(bounds) - 1:
            last = int(np.searchsorted(bounds, bounds[first] + _CHUNK_BYTES, "right")) - 1
            last = max(last, first + 1)
            spans, chunk_starts = scan(data, bounds[first : last + 1], self._joins)
            starts[first : last + 1] = chunk_starts + starts[first]
            pieces.append(self._spellings.number(data, spans))
            first = last
        found = self.ids_of(self.spellings(known))
        self.word_of_spelling = np.concatenate([self.word_of_spelling, found])
        return Tokens(np.concatenate(pieces), starts)

    def spellings(self, first: int) -> bytes:
        """The spellings from the number `first` on, with a line feed after each."""
        return self._spellings.lines(first)

    def ids_of(self, lines: bytes) -> np.ndarray:
        """The word id of each token, where a line feed ends each."""
        data = np.frombuffer(self._words_of(lines), np.uint8)
        ends = np.flatnonzero(data == ord("\n"))
        return self._words.number(data, np.column_stack([np.append(0, ends + 1)[:-1], ends]))


class _Numbering:
    """Numbers strings in order of first appearance."""

    def __init__(self) -> None:
        self.count = 0
        self._table = _Spellings(
            np.zeros((1024, 3), np.uint64), np.empty(4096, np.uint8), np.zeros(513, np.int64)
        )

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self._table)

    def lines(self, first: int) -> bytes:
        _, pool, offsets = self._table
        return pool[offsets[first] : offsets[self.count]].tobytes()

    def array(self) -> pa.Array:
        bounds = self._table.offsets[: self.count + 1] - np.arange(self.count + 1)
        data = self.lines(0).replace(b"\n", b"")
        return pa.LargeStringArray.from_buffers(self.count, *map(pa.py_buffer, (bounds, data)))

    def number(self, data: np.ndarray, spans: np.ndarray) -> np.ndarray:
        numbers = np.empty(len(spans), np.int32)
        done = 0
        while True:
            done, self.count = _look_up(data, spans, done, self._table, self.count, numbers)
            if done == len(spans):
                return numbers
            slots, pool, offsets = self._table
            if self.count == len(offsets) - 1:
                slots = _rehashed(slots, np.zeros((2 * len(slots), 3), np.uint64))
                offsets = np.resize(offsets, len(slots) // 2 + 1)
            else:
                pool = np.resize(pool, 2 * len(pool) + spans[done, 1] - spans[done, 0])
            self._table = _Spellings(slots, pool, offsets)


@inline
def _mix(value: np.uint64) -> np.uint64:
    value = (value ^ (value >> np.uint64(32))) * GOLDEN
    value = (value ^ (value >> np.uint64(29))) * GOLDEN
    return value ^ (value >> np.uint64(32))


@inline
def _eight(data: np.ndarray, at: int, end: int) -> np.uint64:
    """Up to eight bytes of `data[at:end]`, as a little-endian number."""
    if at + 8 <= len(data):
        half = np.uint64(4 * min(max(end - at, 0), 8))  # A shift by all 64 bits is undefined.
        return load64(data, at) & ~(~np.uint64(0) << half << half)
    value = np.uint64(0)
    for place in range(end - at):
        value |= np.uint64(data[at + place]) << np.uint64(8 * place)
    return value


@inline
def _hash(data: np.ndarray, start: int, end: int) -> np.uint64:
    value = np.uint64(end - start)
    for at in range(start, end, 8):
        value = _mix(value * GOLDEN ^ _eight(data, at, end))
    return value


@inline
def _key(data: np.ndarray, start: int, end: int) -> tuple[np.uint64, np.uint64]:
    """A two-word table key: the bytes of a short spelling, or 0 and the hash of a long one."""
    if end - start <= _KEY_BYTES:
        return _eight(data, start, end), _eight(data, start + 8, end)
    return np.uint64(0), _hash(data, start, end)


@inline
def _first_slot(head: np.uint64, tail: np.uint64, mask: np.uint64) -> np.uint64:
    return _mix(head + tail * GOLDEN) & mask


@inline
def _is_spelling(data: np.ndarray, start: int, end: int, known: _Spellings, number: int) -> bool:
    stored = known.offsets[number]
    if known.offsets[number + 1] - stored - 1 != end - start:
        return False
    difference = np.uint64(0)
    for at in range(0, end - start, 8):
        spelt = _eight(known.pool, stored + at, stored + end - start)
        difference |= spelt ^ _eight(data, start + at, end)
    return difference == 0


@lean_kernel
def _look_up(
    data: np.ndarray, spans: np.ndarray, first: int, known: _Spellings, count: int, out: np.ndarray
) -> tuple[int, int]:
    """Number tokens from `first` until a table is full. Returns tokens done and spellings known."""
    slots, pool, offsets = known
    mask = np.uint64(len(slots) - 1)
    is_large = len(slots) > _CACHED_SLOTS
    for token in range(first, len(spans)):
        if is_large and token + AHEAD < len(spans):
            head, tail = _key(data, spans[token + AHEAD, 0], spans[token + AHEAD, 1])
            prefetch_row(slots, _first_slot(head, tail, mask))
        start, end = spans[token, 0], spans[token, 1]
        head, tail = _key(data, start, end)
        slot = _first_slot(head, tail, mask)
        while True:
            number = int64(slots[slot, 2]) - 1
            if number < 0:
                stored = offsets[count]
                if count == len(offsets) - 1 or stored + end - start >= len(pool):
                    return token, count
                for at in range(end - start):
                    pool[stored + at] = data[start + at]
                pool[stored + end - start] = 10
                number = count
                count += 1
                offsets[count] = stored + end - start + 1
                slots[slot, 0], slots[slot, 1], slots[slot, 2] = head, tail, np.uint64(count)
                break
            same = slots[slot, 0] == head and slots[slot, 1] == tail
            if same and (head != 0 or _is_spelling(data, start, end, known, number)):
                break
            slot = (slot + np.uint64(1)) & mask
        out[token] = number
    return len(spans), count


@kernel
def _rehashed(old: np.ndarray, slots: np.ndarray) -> np.ndarray:
    mask = np.uint64(len(slots) - 1)
    for row in range(len(old)):
        if old[row, 2]:
            slot = _first_slot(old[row, 0], old[row, 1], mask)
            while slots[slot, 2]:
                slot = (slot + np.uint64(1)) & mask
            for column in range(3):
                slots[slot, column] = old[row, column]
    return slots
