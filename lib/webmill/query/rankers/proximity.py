"""Features of word order and position, each from 0 to 1, for a few documents.

phrase          the whole query, stop words included, as it was typed
pairs           its two-word parts, each by its share of the idf
near            neighbouring scored words within a few words of each other, in any order
start of title  how early in the title the query stands
end of address  how late in the address its last word stands, as a file's name does
"""

import functools
import itertools
import struct
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from webmill.postings import reranking
from webmill.postings.blends import members_of
from webmill.postings.layout import LIST
from webmill.postings.word_order import END, KINDS, NEAR, PAIR, PHRASE, PROBE, START
from webmill.query.rankers.web_evidence import BOOSTS
from webmill.query.search.context import SearchContext
from webmill.query.search.ranking import Query


class _Measured(NamedTuple):
    names: Mapping[int, str]  # Of the boosts, by kind.
    middling: float  # The count at which a feature is half its greatest value,
    more: float = 0.0  # and what a field of the mean length adds: a long page has more chances.


FIELDS = {
    "title": _Measured(
        {PAIR: "pairs in title", PHRASE: "phrase in title", START: "start of title"}, 0.1
    ),
    "url": _Measured({END: "end of address"}, 1.0),
    "anchor": _Measured({PAIR: "pairs in anchor text", PHRASE: "phrase in anchor text"}, 2.0),
    "body": _Measured({PAIR: "pairs", NEAR: "near", PHRASE: "phrase"}, 1.05, 0.45),
}
"""The title comes first and the body last."""

_MAX_WORDS = 48
_CACHE_BYTES = 8 << 20
_BYTES_PER_WORD = 256
_NO_FEATURES = np.zeros((0, 0, KINDS))
_PACKED = struct.Struct("=4qd")

_Probe = tuple[int, int, int, float]  # Its kind, first, second and share: see `word_order`.


class Proximity:
    """Of one language. Safe across threads."""

    def __init__(self, context: SearchContext) -> None:
        self._index = index = context.index
        copies = context.copies
        self._canonical = copies.canonicals, BOOSTS["canonical page"] * copies.exist
        self._fields = [index.field(name) for name in FIELDS]
        self._records = np.zeros(len(FIELDS), reranking.FIELD)
        for number, (name, (names, middling, more)) in enumerate(FIELDS.items()):
            field = self._fields[number]
            places = (field if name == "anchor" else index.field("body")).place_table.ctypes.data
            worths = [BOOSTS[names[kind]] if kind in names else 0.0 for kind in range(KINDS)]
            counts = middling, more / field.mean_length
            self._records[number] = field.address, len(field.shards), places, *counts, worths
        size = _BYTES_PER_WORD + LIST.itemsize * sum(len(each.shards) for each in self._fields)
        self._stored = functools.lru_cache(_CACHE_BYTES // size)(self._word)

    def rerank(
        self,
        query: Query,
        title_terms: Sequence[str],
        mass: float,
        docs: np.ndarray,
        totals: np.ndarray,
        depth: int,
        features: np.ndarray = _NO_FEATURES,
    ) -> int:
        """See `reranking.rerank`. Returns a place before which no title has all `title_terms`."""
        sequence, scored = query.sequence[:_MAX_WORDS], query.terms
        terms = list(dict.fromkeys(sequence))
        numbers = list(map(terms.index, sequence))
        words = [self._stored(term) if type(term) is str else self._word(term) for term in terms]
        worths = [words[n][0] if term in scored else 0.0 for n, term in enumerate(terms)]
        packed: list[bytes] = []
        biwords: list[bytes] = []
        for kind, first, second, share in _probes(numbers, worths):
            number = -1
            if kind == PAIR and (own := self._index.biword(terms[first], terms[second])):
                number = len(biwords)
                biwords.append(own)
            packed.append(_PACKED.pack(kind, first, second, number, share))
        return reranking.rerank(
            self._records,
            np.frombuffer(b"".join([word[2] for word in words]), LIST),
            np.array([word[1] for word in words], np.int64),
            self._index.field("biword").address if biwords else 0,
            np.frombuffer(b"".join(biwords), LIST),
            np.array(numbers, np.int64),
            np.frombuffer(b"".join(packed), PROBE),
            sum([1 << n for n, term in enumerate(terms) if term in title_terms]),
            mass,
            *self._canonical,
            docs,
            totals,
            min(depth, len(docs)),
            features,
        )

    def features(self, query: Query, docs: np.ndarray) -> dict[str, np.ndarray]:
        """Of all the sorted `docs`."""
        found = np.zeros((len(FIELDS), len(docs), KINDS))
        if len(docs):
            self.rerank(
                query, (), 1.0, docs.astype(np.int32), np.zeros(len(docs)), len(docs), found
            )
        return {
            name: found[number, :, kind]
            for number, field in enumerate(FIELDS.values())
            for kind, name in field.names.items()
        }

    def _word(self, term: str) -> tuple[float, int, bytes]:
        """Its idf, the number of its members, and their lists in all the fields."""
        members, body = members_of(term), self._fields[-1]
        lists = [field.entry_with_positions(m).lists for m in members for field in self._fields]
        return body.idf(body.df(term)), len(members), b"".join(lists)


def _probes(sequence: list[int], worths: Sequence[float]) -> list[_Probe]:
    words = [n for n in sequence if worths[n]] or sequence
    count = len(distinct := dict.fromkeys(words))
    probes = [(kind, n, count, 1 / count) for kind in (START, END) for n in distinct]
    probes += _pairs(NEAR, words, worths)
    if len(sequence) == 2:  # The pair is the phrase.
        probes.append((PAIR, sequence[0], sequence[1], 1.0))
    elif len(sequence) > 2:
        probes += [*_pairs(PAIR, sequence, worths), (PHRASE, 0, 0, 1.0)]
    return probes


def _pairs(kind: int, words: Sequence[int], worths: Sequence[float]) -> list[_Probe]:
    """A pair is worth its commoner word, and one with a stop word a little."""
    values = {}
    for first, second in itertools.pairwise(words):
        low, high = sorted((worths[first], worths[second]))
        values[first, second] = low + high / 10
    whole = sum(values.values())
    return [(kind, *pair, value / whole) for pair, value in values.items() if value]
