"""One stored part of a word list, and the view of its common words."""

import functools
import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from webmill.query.search import doc_sets
from webmill.store.languages import Prefixed
from webmill.text.kgrams import BOUNDARY, grams_of, may_be_within
from webmill.text.sorted_words import first_from

_TO_LIKE = str.maketrans({"*": "%", "?": "_", "_": r"\_", "%": r"\%", "\\": r"\\"})


class Word(NamedTuple):
    text: str
    df: int
    edits: int = 0


class Part:
    """A sorted run of words. Searches return their numbers, in order."""

    def __init__(self, arrays: Prefixed) -> None:
        self._arrays = arrays
        self._data = arrays["text"]
        self._text = self._data.data
        self._bounds, self.dfs = arrays["bounds"], arrays["dfs"]
        self.signatures, self.lengths = arrays["signatures"], arrays["lengths"]

    def texts(self, numbers: np.ndarray) -> list[str]:
        spans = zip(self._bounds[numbers].tolist(), self._bounds[numbers + 1].tolist(), strict=True)
        return [str(self._text[start:end], "utf-8") for start, end in spans]

    def words(self, numbers: np.ndarray) -> list[Word]:
        return list(map(Word, self.texts(numbers), self.dfs[numbers].tolist()))

    def commonest(self, numbers: np.ndarray, limit: int) -> np.ndarray:
        dfs = self.dfs[numbers]
        if 0 < limit < len(dfs) // 4:
            contending = dfs >= np.partition(dfs, -limit)[-limit]
            numbers, dfs = numbers[contending], dfs[contending]
        return numbers[np.argsort(-dfs, kind="stable")[:limit]]

    def df(self, word: str) -> int:
        number = self._number(word)
        return 0 if number is None else int(self.dfs[number])

    def spelt(self, word: str) -> str | None:
        """None unless the word is here, and has accents."""
        number, accented = self._number(word), self._arrays["accented"]
        if number is None or (place := accented.searchsorted(np.int32(number))) == len(accented):
            return None
        start, end = self._arrays["spelt_bounds"][place : place + 2]
        found = self._arrays["spelt"][start:end].tobytes().decode()
        return found if accented[place] == number else None

    def starting_with(self, prefix: str) -> np.ndarray:
        start = prefix.encode()
        return np.arange(self._first_from(start), self._first_from(start + b"\xff"))

    def with_sound(self, code: int) -> np.ndarray:
        return np.flatnonzero(self._arrays["sounds"] == code)

    def scanned(self, places: np.ndarray) -> np.ndarray:
        """The numbers of the words at these places of `signatures` and `lengths`."""
        return places

    def maybe_one_edit_from(self, word: str) -> np.ndarray:
        """Without a scan: an edit leaves either the start of a word as it was, or its end."""
        half = len(word) // 2
        ends = [self._with_gram(gram) for gram in grams_of(word[half + 1 :] + BOUNDARY)]
        numbers = doc_sets.union([self.starting_with(word[:half]), doc_sets.intersection(ends)])
        columns = (self._arrays[name][numbers] for name in ("signatures", "lengths"))
        return numbers[may_be_within(word, 1, *columns)]

    def matching(self, pattern: str) -> np.ndarray:
        prefix = re.split(r"[*?]", pattern)[0]
        numbers = self.starting_with(prefix)
        if pattern == prefix + "*":
            return numbers
        pieces = re.split(r"[*?]", BOUNDARY + pattern + BOUNDARY)
        lists = [self._with_gram(gram) for piece in pieces for gram in grams_of(piece)]
        return self._verified(doc_sets.intersection([numbers, *lists]), pattern)

    def sharing_grams(self, word: str, overlap: float) -> np.ndarray:
        grams = grams_of(BOUNDARY + word + BOUNDARY)
        lists = np.concatenate([self._with_gram(gram) for gram in grams])
        numbers, shared = np.unique(lists, return_counts=True)
        sizes = self._bounds[numbers + 1] - self._bounds[numbers]  # A word has a gram per byte.
        return numbers[shared >= overlap * (len(grams) + sizes - shared)]

    def _verified(self, numbers: np.ndarray, pattern: str) -> np.ndarray:
        """Having a pattern's grams is not enough: `retired` has those of `red*`."""
        import pyarrow.compute as pc

        if not len(numbers):
            return numbers
        numbers = np.ascontiguousarray(numbers, np.int64)
        chosen = pa.Array.from_buffers(pa.int64(), len(numbers), [None, pa.py_buffer(numbers)])
        texts = self._strings if len(numbers) == len(self.dfs) else self._strings.take(chosen)
        matches = pc.match_like(texts, pattern.translate(_TO_LIKE))
        return numbers[np.from_dlpack(pc.indices_nonzero(matches)).astype(np.int64)]

    def _with_gram(self, gram: int) -> np.ndarray:
        grams = self._arrays["grams"]
        place = grams.searchsorted(np.int32(gram))
        if place == len(grams) or grams[place] != gram:
            return np.empty(0, np.int32)
        start, end = self._arrays["gram_starts"][place : place + 2]
        words = self._arrays.lazy("gram_words")
        words.ensure(start, end)
        return words.values[start:end]

    def _number(self, word: str) -> int | None:
        number, is_found = first_from(self._data, self._bounds, word.encode())
        return number if is_found else None

    def _first_from(self, data: bytes) -> int:
        return first_from(self._data, self._bounds, data)[0]

    @functools.cached_property
    def _strings(self) -> pa.Array:
        buffers = [None, pa.py_buffer(self._bounds), pa.py_buffer(self._text)]
        return pa.Array.from_buffers(pa.string(), len(self.dfs), buffers)


class CommonPart(Part):
    """Its scans and grams cover only the words that `least` documents have."""

    def __init__(self, arrays: Prefixed, least: int) -> None:
        super().__init__(arrays)
        self._least = least
        self._numbers = np.flatnonzero(self.dfs >= least)
        self._sounds, self.signatures, self.lengths = (
            arrays[name][self._numbers] for name in ("sounds", "signatures", "lengths")
        )
        self._grams: dict[int, np.ndarray] = {}

    def with_sound(self, code: int) -> np.ndarray:
        return self._numbers[self._sounds == code]

    def scanned(self, places: np.ndarray) -> np.ndarray:
        return self._numbers[places]

    def _with_gram(self, gram: int) -> np.ndarray:
        if gram not in self._grams:
            if not len(numbers := super()._with_gram(gram)):
                return numbers
            self._grams[gram] = numbers[self.dfs.take(numbers) >= self._least]
        return self._grams[gram]
