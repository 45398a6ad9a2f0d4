"""Words, nearby pairs and triples as 63-bit keys, so that counting them is sorting integers.

    | first word: 20 bits | second: 20 | third: 20 | slot: 3 |

Words are numbered from 1; 0 is a word that takes no part, or no word. A single word has only the
first field, and the key 0 stands for every word, whether it takes part or not. A pair is two words
of one clause at most four apart, the lower number first, and its slot says how far after the first
the second came: -4 to -1, then 1 to 4. A triple is three words in a row. The lowest numbers are
connectors, such as "of", which pair only with a neighbour and stand only in a triple's middle.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from webmill.codes.runs import run_starts
from webmill.codes.string_order import ranked
from webmill.jit import inline, lean_kernel
from webmill.mining.function_words import are_content, connectors
from webmill.mining.word_numbers import HashedWords

WINDOW = 4
SLOT_BITS = 3
WORD_BITS = 20
DISTANCES = np.array([*range(-WINDOW, 0), *range(1, WINDOW + 1)])
_FIRST, _SECOND, _THIRD = (SLOT_BITS + field * WORD_BITS for field in (2, 1, 0))


class PhraseWords(NamedTuple):
    """The words that may be in a phrase, by number. Numbers 1 to `connectors` are connectors."""

    words: pa.Array
    connectors: int
    hashed: HashedWords

    def numbers(self, words: HashedWords) -> np.ndarray:
        return words.places_in(self.hashed, 0)


class Tally(NamedTuple):
    """Distinct keys, sorted, and how often each occurs."""

    keys: np.ndarray
    counts: np.ndarray


def choose_words(
    parts: Iterable[pa.Table], language: str, min_count: int, more_connectors: Iterable[str] = ()
) -> PhraseWords:
    """From tables of (word, cf), the content words that are common enough to be in a phrase.

    Scripts without spaces take no part: their words are overlapping pairs of characters.
    """
    joining = sorted({*connectors(language), *more_connectors})
    limit = (1 << WORD_BITS) - 1 - len(joining)
    chosen = pa.table({"word": pa.array([], pa.string()), "cf": pa.array([], pa.int64())})
    for part in parts:
        part = part.cast(chosen.schema).filter(pc.greater_equal(part["cf"], min_count))
        usable = are_content(part["word"].combine_chunks(), language, unspaced=False)
        chosen = pa.concat_tables([chosen, part.filter(usable)])
        if len(chosen) > limit:
            chosen = chosen.sort_by([("cf", "descending"), ("word", "ascending")])[:limit]
    content = chosen.filter(~pc.field("word").isin(pa.array(joining, pa.string())))["word"]
    words = pa.concat_arrays([pa.array(["", *joining]), ranked(content).distinct.cast(pa.string())])
    return PhraseWords(words, len(joining), HashedWords.of(words))


def ngram_keys(numbers: np.ndarray, opens: np.ndarray, connectors: int) -> np.ndarray:
    """A key for every pair and triple. `opens` is true at the first word of each clause."""
    keys = np.empty((WINDOW + 1) * len(numbers), np.int64)
    return keys[: _ngram_keys(numbers, opens, connectors, keys)]


def word_tally(numbers: np.ndarray) -> Tally:
    counts = np.bincount(numbers, minlength=1)
    counts[0] = len(numbers)
    present = np.flatnonzero(counts)
    return Tally(present << _FIRST, counts[present])


def tally(keys: np.ndarray) -> Tally:
    keys = np.sort(keys)
    firsts = run_starts(keys)
    return Tally(keys[firsts], np.diff(firsts, append=len(keys)))


def added(keys: np.ndarray, counts: np.ndarray) -> Tally:
    """Merge concatenated tallies, adding up the counts of equal keys."""
    order = np.argsort(keys, kind="stable")  # A merge of sorted runs.
    keys = keys[order]
    firsts = run_starts(keys)
    return Tally(keys[firsts], np.add.reduceat(counts[order], firsts, dtype=np.int64))


def frequent(counted: Tally, min_count: int) -> Tally:
    """Drop the n-grams below `min_count`. A pair is counted over all its distances."""
    firsts = run_starts(counted.keys >> SLOT_BITS)
    totals = np.add.reduceat(counted.counts, firsts)
    kept = np.repeat(totals >= min_count, np.diff(firsts, append=len(counted.keys)))
    return Tally(counted.keys[kept], counted.counts[kept])


def unpack(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The three words of each key, and the distance that its slot stands for."""
    word = (1 << WORD_BITS) - 1
    distances = DISTANCES[keys & (len(DISTANCES) - 1)]
    return keys >> _FIRST, keys >> _SECOND & word, keys >> _THIRD & word, distances


@inline
def _pair(earlier: np.int64, later: np.int64, distance: int) -> np.int64:
    if earlier < later:
        return earlier << _FIRST | later << _SECOND | (WINDOW - 1 + distance)
    return later << _FIRST | earlier << _SECOND | (WINDOW - distance)


@lean_kernel
def _ngram_keys(numbers: np.ndarray, opens: np.ndarray, connectors: int, out: np.ndarray) -> int:
    size = clause = 0
    for at in range(len(numbers)):
        clause = at if opens[at] else clause
        word = np.int64(numbers[at])
        if word == 0:
            continue
        for distance in range(1, min(WINDOW, at - clause) + 1):
            other = np.int64(numbers[at - distance])
            if other != word and min(word, other) > (0 if distance == 1 else connectors):
                out[size] = _pair(other, word, distance)
                size += 1
        if at - clause >= 2 and word > connectors:
            first, middle = np.int64(numbers[at - 2]), np.int64(numbers[at - 1])
            if first > connectors and middle and first != middle != word != first:
                out[size] = first << _FIRST | middle << _SECOND | word << _THIRD
                size += 1
    return size
