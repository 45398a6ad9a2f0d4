"""Sentences and clauses, found in the bytes of UTF-8 text in one pass.

A sentence ends at a line break, unless a long line runs on in lower case, and after . ! or ? and a
space, unless that follows an initial or comes before lower case. A sentence is prose when few of
its characters are the signs of code or tables, and it ends in punctuation, or is long and no
list, or is the whole text. That leaves out menus, headings, signatures and listings.

A clause is a stretch of a sentence with no punctuation in it but hyphens. Phrases stay inside one.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from webmill.codes.memory import string_buffers
from webmill.codes.splitmix import GOLDEN
from webmill.jit import inline, lean_kernel
from webmill.text.vocabulary import Vocabulary

_LINE_FEED, _SPACE, _DOT, _HYPHEN, _BRACKET, _COMMA, _COLON = b"\n .-(,:"
_LOWER, _UPPER, _DIGIT, _STOP, _PAUSE, _SIGN, _BREAK = (1 << bit for bit in range(7))
_WRAPPED_LINE = 40
_LONG_SENTENCE = 12
_WORDS_PER_SIGN = 4
_FNV_PRIME = np.uint64(0x100000001B3)


def _byte_classes() -> np.ndarray:
    classes = np.zeros(256, np.uint8)
    for characters, flag in (
        (bytes(range(97, 123)), _LOWER),
        (bytes(range(65, 91)), _UPPER),
        (b"0123456789", _DIGIT),
        (b".!?", _STOP),
        (b".!?:", _PAUSE),
        (b"{}[]<>=;|&*#$\\^~@/\t", _SIGN),
        (b"!\"$%&'()*,./:;<=>?@[\\]^`{|}~\t", _BREAK),
    ):
        classes[list(characters)] |= flag
    return classes


_CLASSES = _byte_classes()


class Sentences(NamedTuple):
    """Sentence `i` is `data[starts[i]:ends[i]]`, of the text numbered `texts[i]`."""

    data: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    texts: np.ndarray
    prose: np.ndarray

    def select(self, which: np.ndarray) -> "Sentences":
        return Sentences(self.data, *(column[which] for column in self[1:]))

    def hashes(self) -> np.ndarray:
        """A uint64 hash of each sentence, which is the same in every process."""
        hashes = np.empty(len(self.starts), np.uint64)
        _hash(self.data, self.starts, self.ends, hashes)
        return hashes

    def text(self, sentence: int) -> str:
        spelt = self.data[self.starts[sentence] : self.ends[sentence]].tobytes()
        return " ".join(spelt.decode(errors="replace").split())


class Clauses(NamedTuple):
    """Sentence `i` is the words `ids[starts[i]:starts[i + 1]]`. `opens` marks a clause's first."""

    ids: np.ndarray
    opens: np.ndarray
    starts: np.ndarray


def split_sentences(texts: pa.Array | pa.ChunkedArray) -> Sentences:
    data, bounds = string_buffers(texts)
    room = (bounds[-1] - bounds[0]) // 2 + len(bounds)  # Only the pages written to cost memory.
    starts, ends, numbers = np.empty((3, room), np.int64)
    prose = np.empty(room, np.bool_)
    count = _split(data, bounds, _CLASSES, starts, ends, numbers, prose)
    return Sentences(data, starts[:count], ends[:count], numbers[:count], prose[:count])


def hash_strings(strings: pa.Array | pa.ChunkedArray) -> np.ndarray:
    """A uint64 hash of each string, as of a sentence."""
    data, bounds = string_buffers(strings)
    hashes = np.empty(len(strings), np.uint64)
    _hash(data, bounds[:-1], bounds[1:], hashes)
    return hashes


def hash_parts(hashes: np.ndarray, parts: int) -> np.ndarray:
    """Which of `parts` equal ranges each hash is in."""
    return (hashes >> np.uint64(40)).astype(np.int64) * parts >> 24


def tokenize_clauses(sentences: Sentences, vocabulary: Vocabulary) -> Clauses:
    size = int((sentences.ends - sentences.starts).sum())
    copied = np.empty(size, np.uint8)
    cuts = np.empty(size + len(sentences.starts) + 1, np.int64)
    firsts = np.empty(len(sentences.starts) + 1, np.int64)
    count = _cut(sentences.data, sentences.starts, sentences.ends, _CLASSES, copied, cuts, firsts)
    buffers = [None, pa.py_buffer(cuts), pa.py_buffer(copied)]
    ids, starts = vocabulary.tokenize(pa.Array.from_buffers(pa.large_string(), count, buffers))
    opens = np.zeros(len(ids) + 1, np.bool_)
    opens[starts] = True
    return Clauses(ids, opens[:-1], starts[firsts])


@inline
def _is_wide_stop(data: np.ndarray, last: int, start: int) -> bool:
    """Whether `last` is the final byte of a full-width . ! or ?, or of another script's."""
    if last - start < 2:
        return False
    code = np.int64(data[last - 2]) << 16 | np.int64(data[last - 1]) << 8 | np.int64(data[last])
    if code & 0xFFFF in (0xD89F, 0xDB94, 0xD689):  # Arabic, Urdu and Armenian.
        return True
    return code in (0xE38082, 0xEFBC81, 0xEFBC9F, 0xE0A5A4, 0xE18DA2, 0xE19F94, 0xE1818B)


@inline
def _stops(data: np.ndarray, at: int, start: int, end: int, classes: np.ndarray) -> bool:
    """Whether the . ! or ? at `at` ends the sentence that began at `start`."""
    if at + 2 >= end or data[at + 1] > _SPACE or at - start < 3:
        return False
    if data[at - 1] == _SPACE:  # Text that was tokenised before it came here, often lower case.
        return data[at] == _DOT
    letter = _LOWER | _UPPER
    initial = classes[data[at - 1]] & letter and not classes[data[at - 2]] & (letter | _DIGIT)
    title = classes[data[at - 2]] & _UPPER and classes[data[at - 1]] & _LOWER  # Mr. Dr. St.
    return not (initial or title or classes[data[at + 2]] & _LOWER)


@inline
def _runs_on(data: np.ndarray, at: int, line: int, end: int, classes: np.ndarray) -> bool:
    """Whether the line feed at `at` only wraps a paragraph."""
    if at - line < _WRAPPED_LINE:
        return False
    before, after = at - 1 - (data[at - 1] <= _SPACE), at + 1
    while after < end and data[after] == _SPACE:
        after += 1
    if (
        after == end
        or classes[data[before]] & (_PAUSE | _SIGN)
        or not classes[data[after]] & _LOWER
    ):
        return False
    while after < end - 1 and classes[data[after]] & _LOWER:
        after += 1
    return not classes[data[after]] & _UPPER  # camelCase is a name in a list.


@lean_kernel
def _split(
    data: np.ndarray,
    bounds: np.ndarray,
    classes: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    texts: np.ndarray,
    prose: np.ndarray,
) -> int:
    count = 0
    for text in range(len(bounds) - 1):
        at = line = bounds[text]
        end, first = bounds[text + 1], count
        while at < end:
            if data[at] <= _SPACE:
                at += 1
                line = at if data[at - 1] == _LINE_FEED else line
                continue
            start, words, signs, commas, previous = at, 1, 0, 0, data[at]
            while at < end:
                byte = data[np.uint64(at)]
                kind = classes[byte]
                if byte == _LINE_FEED:
                    if not _runs_on(data, at, line, end, classes):
                        break
                    line = at + 1
                words += (byte <= _SPACE) & (previous > _SPACE)
                signs += (kind & _SIGN != 0) | ((byte == _BRACKET) & (previous > _SPACE))
                signs += (previous == _DOT) & (kind & (_LOWER | _UPPER) != 0)
                commas += (byte == _COMMA) | (byte == _COLON)
                previous = byte
                at += 1
                if kind & _STOP and _stops(data, at - 1, start, end, classes):
                    break
                if byte >= 0x80 and _is_wide_stop(data, at - 1, start):
                    words += _LONG_SENTENCE
                    break
            stop = at
            while data[stop - 1] <= _SPACE:
                stop -= 1
            whole = count == first and at >= end - 1
            flowing = words >= _LONG_SENTENCE and (signs + commas) * 2 * _WORDS_PER_SIGN <= words
            complete = classes[data[stop - 1]] & _PAUSE != 0 or flowing or whole
            starts[count], ends[count], texts[count] = start, stop, text
            prose[count] = complete and words > 1 and signs * _WORDS_PER_SIGN <= words
            count += 1
    return count


@lean_kernel
def _hash(data: np.ndarray, starts: np.ndarray, ends: np.ndarray, out: np.ndarray) -> None:
    for sentence in range(len(starts)):
        value = GOLDEN
        for at in range(starts[sentence], ends[sentence]):
            value = (value ^ np.uint64(data[np.uint64(at)])) * _FNV_PRIME
        out[sentence] = (value ^ (value >> np.uint64(32))) * GOLDEN


@lean_kernel
def _cut(
    data: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    classes: np.ndarray,
    copied: np.ndarray,
    cuts: np.ndarray,
    firsts: np.ndarray,
) -> int:
    """Copy the sentences end to end, and note where each clause starts. Returns how many do."""
    size = count = 0
    for sentence in range(len(starts)):
        firsts[sentence], cuts[count] = count, size
        count += 1
        for at in range(starts[sentence], ends[sentence]):
            byte = data[np.uint64(at)]
            breaks = classes[byte] & _BREAK != 0
            if byte == _HYPHEN or byte >= 0xC2:
                after = data[at + 1] if at + 1 < ends[sentence] else _SPACE
                breaks = (
                    (byte == _HYPHEN and (after <= _SPACE or after == _HYPHEN))
                    or (byte == 0xC2 and after > 0xA0 and after != 0xAD)  # Latin-1 signs.
                    or (byte == 0xD8 and (after == 0x8C or after == 0x9B))  # Arabic , and ;
                    or byte == 0xE2  # Dashes, quotes, arrows and other symbols.
                )
            if breaks:
                cuts[count] = size
                count += 1
            copied[np.uint64(size)] = byte
            size += 1
    firsts[len(starts)], cuts[count] = count, size
    return count
