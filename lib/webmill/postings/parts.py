"""Indexes the parts of names (see `text.names`) beside the names themselves.

Parts count in a row's length, as they do in its frequencies. They take no position among its words,
so phrases of words are as they would be without them. They stand after its end instead, in order:

    position of part i of the name at p  =  length + VALUE_GAP + STRIDE * p + i

A phrase can therefore match within one name, but never across its edge, and a position leads back
to its name. Only a name's first occurrence in a row is taken apart, which keeps the index small
and lets a word that is written out count for more than one that is a part.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from webmill.jit import kernel
from webmill.postings.layout import VALUE_GAP
from webmill.text.analyser import Analyser
from webmill.text.names import HAS_PARTS, MOST_PARTS, parts_of
from webmill.text.vocabulary import Tokens, Vocabulary

STRIDE = MOST_PARTS + 1
_LAST_NAME = 1 << 26  # Parts of later names would have positions past 31 bits.


class PartedVocabulary(Vocabulary):
    def __init__(self, analyser: Analyser) -> None:
        super().__init__(analyser)
        self._language = analyser.language
        self._bounds = np.zeros(1, np.int64)  # Spelling i has _parts[_bounds[i]:_bounds[i + 1]].
        self._parts = np.empty(0, np.int32)

    def with_parts(self, texts: pa.Array) -> tuple[Tokens, np.ndarray]:
        """The ids of each text's words and then of its parts, and the number of both.

        A negative id stands for so many positions that hold nothing.
        """
        numbers, starts = self.spell_out(texts)
        self._take_apart(self.spellings(len(self._bounds) - 1))
        ids, ends, added = _with_parts(
            numbers, starts, self.word_of_spelling, self._bounds, self._parts
        )
        return Tokens(ids, ends), np.diff(starts) + added[1:]

    def _take_apart(self, lines: bytes) -> None:
        tokens = pc.split_pattern(pa.array([lines], pa.large_binary()), "\n").flatten()[:-1]
        names = pc.indices_nonzero(pc.match_substring_regex(tokens.view("large_string"), HAS_PARTS))
        counts, parts = np.zeros(len(tokens), np.int64), []
        for number, name in zip(names.to_pylist(), tokens.take(names).to_pylist(), strict=True):
            found = parts_of(name.decode(errors="replace"), self._language)
            counts[number] = len(found)
            parts += found
        self._bounds = np.concatenate([self._bounds, self._bounds[-1] + np.cumsum(counts)])
        self._parts = np.concatenate([self._parts, self.ids_of("\n".join([*parts, ""]).encode())])


def word_positions(positions: np.ndarray, length: int) -> np.ndarray:
    """Positions in a row of that `length`, with each part at the position of its name."""
    return np.where(positions < length, positions, (positions - length - VALUE_GAP) // STRIDE)


@kernel
def _with_parts(
    numbers: np.ndarray,
    starts: np.ndarray,
    words: np.ndarray,
    bounds: np.ndarray,
    parts: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    ids, ends = np.empty(0, np.int32), np.zeros(len(starts), np.int64)
    added = np.zeros(len(starts), np.int64)
    last_text = np.zeros(len(words), np.int64)
    is_name = np.empty(len(words), np.bool_)  # Small enough for the CPU's cache, unlike `bounds`.
    for number in range(len(words)):
        is_name[number] = bounds[number + 1] > bounds[number]
    for writing in range(2):  # The first pass only counts.
        size = 0
        for text in range(1, len(starts)):
            first, length = starts[text - 1], starts[text] - starts[text - 1]
            if writing:
                for place in range(length):
                    ids[size + place] = words[numbers[first + place]]
            size += length
            position, stamp = -VALUE_GAP - added[text], text + writing * len(starts)
            for place in range(min(length, _LAST_NAME)):
                number = numbers[first + place]
                if is_name[number] and last_text[number] != stamp:
                    count = bounds[number + 1] - bounds[number]
                    last_text[number] = stamp
                    if writing:
                        ids[size] = position - STRIDE * place
                        for part in range(count):
                            ids[size + 1 + part] = parts[bounds[number] + part]
                    else:
                        added[text] += count
                    size += 1 + count
                    position = STRIDE * place + count
            ends[text] = size
        if not writing:
            ids = np.empty(size, np.int32)
    return ids, ends, added
