"""Inverts text in one pass and bounded memory.

Texts are tokenised as they come, and only their word ids are kept. When those and the vocabulary
fill the budget, they become a sorted run: each distinct word is stemmed, the stems are sorted, and
a counting sort by term gives every term its rows, frequencies and positions. Time is linear in the
tokens, plus a sort of the distinct words.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from webmill.codes.prefetch import AHEAD, prefetch_row
from webmill.codes.string_order import ranked
from webmill.jit import inline, kernel
from webmill.postings.biwords import Biwords
from webmill.postings.layout import VALUE_GAP, Lists
from webmill.postings.parts import PartedVocabulary
from webmill.text.analyser import Analyser
from webmill.text.vocabulary import Tokens

_BYTES_PER_TOKEN = 20  # Its id, twice while joined, its position, and at worst a posting.
_BYTES_PER_WORD = 120  # At the peak of sorting the stems.
_WORDS_AT_ONCE = 1 << 14
_CACHED_TERMS = 1 << 16

_TERM = np.dtype([("posting", "i4"), ("gap", "i4"), ("row", "i4"), ("position", "i4")])


class Counts(NamedTuple):
    word_df: np.ndarray
    word_cf: np.ndarray
    term_df: np.ndarray


class Run(NamedTuple):
    """Consecutive rows, inverted."""

    terms: pa.Array
    lists: Lists
    words: pa.Table  # word, the number of its term, df, cf


def count(tokens: Tokens, term_of_word: np.ndarray, terms: int) -> Counts:
    """In how many of the texts, and how often, each word and term occurs."""
    words = np.zeros((len(term_of_word), 3), np.int32)
    term_counts = np.zeros((terms, 2), np.int32)
    _count(tokens.ids, tokens.starts, term_of_word, words, term_counts)
    return Counts(words[:, 1], words[:, 2], term_counts[:, 1])


class Buffer:
    """The rows of one run. Among their word ids, a negative one skips so many positions."""

    def __init__(self, first_row: int, analyser: Analyser, parts: bool) -> None:
        self._first_row, self._analyser, self._has_parts = first_row, analyser, parts
        self._vocabulary = PartedVocabulary(analyser)
        self._ids = [np.empty(0, np.int32)]
        self._ends = [np.zeros(1, np.int64)]
        self._tokens = 0

    @property
    def nbytes(self) -> int:
        """Now or during `invert`, whichever is more. That frees the vocabulary first."""
        inverting = _BYTES_PER_TOKEN * self._tokens + _BYTES_PER_WORD * self._vocabulary.size
        return max(inverting, 4 * self._tokens + self._vocabulary.nbytes)

    def add(self, texts: pa.Array) -> np.ndarray:
        """Add a row for each string, or for each list of strings. Returns their lengths."""
        if pa.types.is_list(texts.type) or pa.types.is_large_list(texts.type):
            ids, starts = self._vocabulary.tokenize(texts.flatten())
            firsts = np.cumsum(np.append(0, texts.value_lengths().fill_null(0)), dtype=np.int64)
            lengths = np.diff(starts[firsts])
            ids, starts = np.insert(ids, starts[1:], -VALUE_GAP), starts[firsts] + firsts
        elif self._has_parts:
            (ids, starts), lengths = self._vocabulary.with_parts(texts)
        else:
            ids, starts = self._vocabulary.tokenize(texts)
            lengths = np.diff(starts)
        self._ids.append(ids)
        self._ends.append(starts[1:] + self._tokens)
        self._tokens += len(ids)
        return lengths.astype(np.int32)

    def invert(self, biwords: Biwords | None = None) -> list[Run]:
        """The run of the terms, and that of their `biwords` if asked. It empties the buffer."""
        words = self._vocabulary.word_array()
        self._vocabulary = PartedVocabulary(self._analyser)
        tokens = Tokens(np.concatenate(self._ids), np.concatenate(self._ends))
        self._ids = []
        terms, term_of_word = ranked(self._stems(words))

        word_df, word_cf, term_df = count(tokens, term_of_word, len(terms))
        term_cf = np.bincount(term_of_word, word_cf, len(terms))
        starts, gap_starts = (
            np.cumsum(np.append(0, n), dtype=np.int64) for n in (term_df, term_cf)
        )
        rows, frequencies, gaps = (np.empty(s[-1], np.int32) for s in (starts, starts, gap_starts))
        lists = Lists(starts, rows, frequencies, gap_starts, gaps)
        _distribute(tokens.ids, tokens.starts, term_of_word, self._first_row, lists)
        table = pa.table([words, term_of_word, word_df, word_cf], ["word", "number", "df", "cf"])
        run = Run(terms, lists, table)
        if biwords is None:
            return [run]
        pairs = biwords.invert(tokens, term_of_word, run.terms, lists, self._first_row)
        return [run, Run(*pairs, table[:0])]

    def _stems(self, words: pa.Array) -> pa.ChunkedArray:
        pieces = (words.slice(at, _WORDS_AT_ONCE) for at in range(0, len(words), _WORDS_AT_ONCE))
        stems = (self._analyser.stems(piece.to_pylist()) for piece in pieces)
        return pa.chunked_array([pa.array(each, words.type) for each in stems], words.type)


@inline
def _later(ids: np.ndarray, token: int, distance: int) -> np.uint64:
    """The word so many tokens on, or some other if there is none."""
    return np.uint64(
        max(ids[min(np.uint64(token) + np.uint64(distance), np.uint64(len(ids) - 1))], 0)
    )


@kernel
def _count(
    ids: np.ndarray,
    starts: np.ndarray,
    term_of_word: np.ndarray,
    words: np.ndarray,
    terms: np.ndarray,
) -> None:
    """Column 0 of `words` and `terms` is the last text seen, counted from 1; then df, and cf."""
    for text in range(1, len(starts)):
        for token in range(np.uint64(starts[text - 1]), np.uint64(starts[text])):
            prefetch_row(words, _later(ids, token, AHEAD))
            if ids[token] < 0:
                continue
            word = np.uint64(ids[token])
            words[word, 2] += 1
            if words[word, 0] != text:
                words[word, 0] = text
                words[word, 1] += 1
                term = np.uint64(term_of_word[word])
                terms[term, 1] += terms[term, 0] != text
                terms[term, 0] = text


@kernel
def _distribute(
    ids: np.ndarray, starts: np.ndarray, term_of_word: np.ndarray, first_row: int, out: Lists
) -> None:
    _, rows, frequencies, _, gaps = out
    terms = np.empty(len(out.starts) - 1, _TERM)
    for number in range(len(terms)):
        term = terms[number]
        term["posting"], term["gap"] = out.starts[number] - 1, out.gap_starts[number]
        term["row"] = -1
    for text in range(len(starts) - 1):
        row, position = first_row + text, 0
        for token in range(np.uint64(starts[text]), np.uint64(starts[text + 1])):
            if len(terms) > _CACHED_TERMS:
                prefetch_row(term_of_word, _later(ids, token, 3 * AHEAD))
                prefetch_row(terms, term_of_word[_later(ids, token, 2 * AHEAD)])
                soon = terms[np.uint64(term_of_word[_later(ids, token, AHEAD)])]
                prefetch_row(rows, soon["posting"] + 1)
                prefetch_row(frequencies, soon["posting"] + 1)
                prefetch_row(gaps, soon["gap"])
            if ids[token] < 0:
                position -= ids[token]
                continue
            term = terms[np.uint64(term_of_word[np.uint64(ids[token])])]
            if term["row"] != row:
                term["posting"] += 1
                term["row"], term["position"] = row, -1
                rows[np.uint64(term["posting"])] = row
                frequencies[np.uint64(term["posting"])] = 0
            frequencies[np.uint64(term["posting"])] += 1
            gaps[np.uint64(term["gap"])] = position - term["position"] - 1
            term["gap"] += 1
            term["position"] = position
            position += 1
