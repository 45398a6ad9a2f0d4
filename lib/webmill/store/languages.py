"""The languages that a snapshot is analysed in, and the shards of the index for each.

Every document is in one language, and every language has shards and statistics of its own. A file
of the index holds the shards of all the languages of its segment, as arrays named `de/postings`.
In format 1 there is one language, and no such prefix.
"""

import functools
from collections import Counter
from typing import Any

import numpy as np

from webmill.postings.shard import Shard
from webmill.store.arrays import Arrays
from webmill.store.collection import SEGMENT_MAP, Collection
from webmill.store.segment import Segment
from webmill.text.analyser import AUTO, Analyser

UNKNOWN_AS = "en"
"""The language that pages are analysed in if no page of the collection shows its own."""


@functools.cache
def analyser_of(language: str, folds: bool = False) -> Analyser:
    return Analyser(language, folds)


class Languages:
    """`sizes` has the number of documents in each language, commonest first."""

    def __init__(self, collection: Collection) -> None:
        self._collection = collection
        self._setting = collection.settings.text.language
        shards = collection.artifacts_of("index")
        self.folds = bool(shards) and "languages" not in shards[0].stats
        sizes = Counter({self._setting: collection.size})
        if self._setting == AUTO:
            sizes = Counter()
            for language, size in collection.artifact("documents").stats["languages"].items():
                sizes[self.analysed_as(None if language == "unknown" else language)] += size
        self.sizes = dict(sorted(sizes.items(), key=lambda each: (-each[1], each[0])))
        self.codes = list(self.sizes)
        self.main, self.mixed = self.codes[0], len(self.codes) > 1

    def analysed_as(self, language: str | None) -> str:
        """What a value of the column `documents.language` comes to."""
        return (language or UNKNOWN_AS) if self._setting == AUTO else self._setting

    def analyser(self, language: str | None = None) -> Analyser:
        """By default, that of the commonest language."""
        return analyser_of(language or self.main, self.folds)

    def of(self, doc_id: int) -> str:
        if not self.mixed:
            return self.main
        return self.analysed_as(self._collection.rows([doc_id], ["language"])[0]["language"])

    def numbers(self, segment: Segment) -> np.ndarray:
        """The place in `codes` of each row's language. That of a dead row means nothing."""
        if not self.mixed:
            return np.zeros(segment.rows, np.uint8)
        stored = self._collection.arrays(self._collection.files(SEGMENT_MAP)[segment.number])
        codes, places = np.unique(stored["languages"].astype(str), return_inverse=True)
        numbers = {code: number for number, code in enumerate(self.codes)}
        return np.array([numbers.get(self.analysed_as(c), 0) for c in codes], np.uint8)[places]


class Prefixed:
    """The arrays of one language, in a file that has those of several."""

    def __init__(self, arrays: Arrays, prefix: str) -> None:
        self._arrays, self._prefix = arrays, prefix

    def __getitem__(self, name: str) -> np.ndarray:
        return self._arrays[self._prefix + name]

    def lazy(self, name: str) -> Any:
        return self._arrays.lazy(self._prefix + name)


def prefixed(shards: dict[str, dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """The arrays of one file, from those of each language's shard."""
    return {f"{code}/{name}": each for code in shards for name, each in shards[code].items()}


def segment_shard(
    collection: Collection, segment: Segment, field: str, language: str, ids: np.ndarray
) -> Shard | None:
    """None if no row is in the language. `ids` has what each of the segment's rows is called."""
    artifact = collection.segment_artifact("index", segment)
    if language not in artifact.stats.get("languages", [language]):
        return None
    arrays = collection.arrays(artifact.file(f"{field}_index"))
    if "languages" not in artifact.stats:
        return Shard(arrays, ids)
    own = Prefixed(arrays, f"{language}/")
    return Shard(own, ids[own["rows"]])


def language_arrays(collection: Collection, kind: str, name: str, language: str) -> list[Prefixed]:
    """A language's share of each file of an artifact whose stats list the `languages` of each."""
    artifact = collection.artifact(kind)
    listed = artifact.stats.get("languages")
    return [
        Prefixed(collection.arrays(file), "" if listed is None else f"{language}/")
        for number, file in enumerate(artifact.files_of(name))
        if listed is None or language in listed[number]
    ]
