"""The unstemmed words of one language, found by prefix, wildcard, sound or edit distance.

They are asked for and given in their bare forms, and `spelt` says how pages write one.
Each stored part answers for its own words. Answers are merged in a total order (closest, then
commonest, then alphabetical), so that they do not depend on how the words were partitioned.
"""

import copy
import functools
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from webmill.query.search.word_part import CommonPart, Part, Word
from webmill.store.collection import Collection
from webmill.store.languages import language_arrays
from webmill.text.analyser import Analyser
from webmill.text.characters import MAX_WORD_LENGTH, fold
from webmill.text.kgrams import may_be_within
from webmill.text.soundex import soundex
from webmill.text.spellings import bare, spelt
from webmill.text.word_arrays import WORD_ARRAYS

_COMMON_WORDS = 400_000  # More forms than a large dictionary has.
_COUNTED_DFS = 4096
_TIERS = (1, 2, 8, 64)


class Found(NamedTuple):
    """The first words, and how many there are in all."""

    words: list[Word]
    total: int


class WordList:
    def __init__(self, collection: Collection, analyser: Analyser) -> None:
        self._arrays = language_arrays(collection, "spelling", WORD_ARRAYS, analyser.language)
        self._parts, self._folds = list(map(Part, self._arrays)), analyser.folds
        self._views = {1: self}
        self._scanned: tuple[np.ndarray, ...] = ()

    def common(self, df: int = 1) -> "WordList":
        """A list for scans that want only words in `df` documents, though it may have others.

        It has no more than about the commonest `_COMMON_WORDS`, and may be this list.
        """
        least = max(self._least_common, *(tier for tier in _TIERS if tier <= df))
        if least not in self._views:
            view = copy.copy(self)
            view._parts, view._scanned = [CommonPart(arrays, least) for arrays in self._arrays], ()
            self._views.setdefault(least, view)
        return self._views[least]

    @functools.cached_property
    def _least_common(self) -> int:
        if sum(len(part.dfs) for part in self._parts) <= _COMMON_WORDS:
            return 1
        capped = (np.minimum(part.dfs, _COUNTED_DFS) for part in self._parts)
        counts = np.sum([np.bincount(dfs, minlength=_COUNTED_DFS + 1) for dfs in capped], axis=0)
        return min(int(np.count_nonzero(counts[::-1].cumsum() > _COMMON_WORDS)), _COUNTED_DFS)

    def form(self, text: str) -> str:
        """Typed text in the form that words have here."""
        return fold(text) if self._folds else bare(spelt(text))

    def spelt(self, word: str) -> str:
        """The commonest spelling of a word."""
        found = () if self._folds else (part.spelt(word) for part in self._parts)
        return next(filter(None, found), word)

    def df(self, word: str) -> int:
        """The number of documents that have the word, unstemmed and with any accents."""
        return sum(part.df(word) for part in self._parts)

    def starting_with(self, prefix: str, limit: int) -> Found:
        return self._commonest((part.starting_with(prefix) for part in self._parts), limit)

    def matching(self, pattern: str, limit: int) -> Found:
        """In `pattern`, `*` is any characters and `?` is one."""
        pattern = re.sub(r"\*+", "*", pattern)
        if len(pattern) - pattern.count("*") > MAX_WORD_LENGTH:
            return Found([], 0)
        return self._commonest((part.matching(pattern) for part in self._parts), limit)

    def sounding_like(self, word: str, limit: int) -> Found:
        """The words of the same Soundex code. A word that has no code sounds only like itself."""
        if code := soundex(word):
            return self._commonest((part.with_sound(code) for part in self._parts), limit)
        return self.within(word, 0, limit)

    def within(self, word: str, edits: int, limit: int) -> Found:
        """An edit inserts, deletes or changes a character, or swaps two neighbours."""
        if not (parts := self._parts):
            return Found([], 0)
        if not self._scanned:  # One scan of all the parts costs little more than that of one.
            self._scanned = (
                np.cumsum([0, *(len(part.lengths) for part in parts)]),
                np.concatenate([part.signatures for part in parts]),
                np.concatenate([part.lengths for part in parts]),
            )
        starts, signatures, lengths = self._scanned
        found = may_be_within(word, edits, signatures, lengths)
        cuts = found.searchsorted(starts).tolist()
        own = (p.scanned(found[cuts[n] : cuts[n + 1]] - starts[n]) for n, p in enumerate(parts))
        return self._near(word, edits, own, limit)

    def one_edit_from(self, word: str, limit: int) -> Found:
        """As `within` one edit, but with no scan. The word has at least five characters."""
        return self._near(word, 1, (part.maybe_one_edit_from(word) for part in self._parts), limit)

    def sharing_grams(self, word: str, overlap: float, limit: int) -> Found:
        """The words whose grams have at least this Jaccard coefficient with those of `word`."""
        return self._commonest((part.sharing_grams(word, overlap) for part in self._parts), limit)

    def _near(self, word: str, edits: int, numbers: Iterable[np.ndarray], limit: int) -> Found:
        from rapidfuzz.distance.OSA import distance
        from rapidfuzz.process import extract

        near = []
        for part, maybe in zip(self._parts, numbers, strict=True):
            if not len(maybe):
                continue
            texts = part.texts(maybe)
            found = extract(word, texts, scorer=distance, score_cutoff=edits, limit=None)
            near += [Word(text, int(part.dfs[maybe[n]]), int(made)) for text, made, n in found]
        return Found(_first(near, limit), len(near))

    def _commonest(self, numbers: Iterable[np.ndarray], limit: int) -> Found:
        words, total = [], 0
        for part, found in zip(self._parts, numbers, strict=True):
            words += part.words(part.commonest(found, limit))
            total += len(found)
        return Found(_first(words, limit), total)


def _first(words: list[Word], limit: int) -> list[Word]:
    return sorted(words, key=lambda word: (word.edits, -word.df, word.text))[:limit]
