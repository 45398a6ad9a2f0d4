"""A column of strings that documents share, such as hosts or categories: to select and to count."""

import math
import re
from collections.abc import Callable
from functools import cached_property

import numpy as np
import pyarrow as pa

from webmill.query.search.lexer import QUOTES
from webmill.text.characters import fold

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?")
_NO_QUOTES = str.maketrans(QUOTES, " " * len(QUOTES))


class Labels:
    """Document `docs[i]` has the value `names[numbers[i]]`. Without `docs`, that is document i."""

    def __init__(
        self, names: list[str], numbers: np.ndarray, docs: np.ndarray | None = None
    ) -> None:
        self.names, self._numbers, self._docs = names, numbers, docs

    @classmethod
    def of_column(cls, column: pa.ChunkedArray) -> "Labels":
        """In lower case, and empty for a null."""
        names, numbers = _encoded(column)
        return cls([name.lower() for name in names], numbers)

    def docs(self, wanted: Callable[[str], bool]) -> np.ndarray:
        return self._docs_with(np.array([wanted(name) for name in self.names], bool))

    def counts(self, hits: np.ndarray, size: int) -> np.ndarray:
        """For each name, how many of `hits` have it. There are `size` documents."""
        counted = hits
        if self._docs is not None:
            is_hit = np.zeros(size, bool)
            is_hit[hits] = True
            counted = is_hit[self._docs]
        return np.bincount(self._numbers[counted], minlength=len(self.names))

    def _docs_with(self, is_wanted: np.ndarray) -> np.ndarray:
        found = np.flatnonzero(is_wanted[self._numbers])
        return found if self._docs is None else np.unique(self._docs[found])


class Values(Labels):
    """Of a listed filter. Values that differ in case, accents or quotes are one, named alike."""

    def __init__(self, docs: np.ndarray, values: pa.ChunkedArray) -> None:
        spellings, numbers = _encoded(values)
        uses = np.bincount(numbers, minlength=len(spellings)).tolist()
        self._number_of: dict[str, int] = {}
        names: list[str] = []
        merged = np.empty(len(spellings), np.int64)
        for old in sorted(range(len(spellings)), key=lambda old: (-uses[old], spellings[old])):
            merged[old] = self._number_of.setdefault(_key(spellings[old]), len(names))
            if merged[old] == len(names):
                names.append(spellings[old])
        pairs = np.unique(docs.astype(np.int64) << 32 | merged[numbers])
        super().__init__(names, pairs.astype(np.int32), (pairs >> 32).astype(np.int32))

    def equal_to(self, value: str) -> np.ndarray:
        """If no page spells a number so, another spelling will do: `2020` finds `2020.0`."""
        if (number := self._number_of.get(_key(value))) is None:
            return self._docs_with(self._as_numbers == _number(_key(value)))
        return self._docs_with(np.arange(len(self.names)) == number)

    def between(self, low: str, high: str) -> np.ndarray:
        """Both ends are included, and an empty one is open.

        Numbers are compared as numbers. Anything else is compared as text, with as much of it as
        `high` is long, so that `2023` takes in `2023-12-31`. Only what starts with a digit can lie
        between numbers.
        """
        low, high = _key(low), _key(high)
        least, most = _number(low or "-1e999"), _number(high or "1e999")
        numbers, keys = self._as_numbers, list(self._number_of)
        is_numeric = not math.isnan(least) and not math.isnan(most)
        is_wanted = (numbers >= least) & (numbers <= most)
        for at in np.flatnonzero(np.isnan(numbers)).tolist() if is_numeric else range(len(keys)):
            key = keys[at]
            is_within = key >= low and key[: len(high)] <= high
            is_wanted[at] = is_within and (not is_numeric or key[:1].isdigit())
        return self._docs_with(is_wanted)

    @cached_property
    def _as_numbers(self) -> np.ndarray:
        return np.array([_number(key) for key in self._number_of], float)


def _encoded(column: pa.ChunkedArray) -> tuple[list[str], np.ndarray]:
    encoded = column.combine_chunks().dictionary_encode(null_encoding="encode")
    return [each or "" for each in encoded.dictionary.to_pylist()], np.from_dlpack(encoded.indices)


def _key(value: str) -> str:
    return " ".join(fold(value).translate(_NO_QUOTES).split())


def _number(key: str) -> float:
    return float(key) if _NUMBER.fullmatch(key) else math.nan
