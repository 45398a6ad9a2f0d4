"""The search index of a snapshot, in terms and doc_ids. Rankers and the parser build on it.

Fields are `body` (the title, then the text), `title`, `heading`, `url` and `anchor`. Documents come
as sorted int32 doc_ids, and arrays may be shared: do not write to them. An unknown term matches
nothing, as does a field that was not built. A field is opened on first use. Safe across threads.

An Index is of one language: it finds that language's documents, by that language's statistics. The
one that a snapshot opens is of its commonest language, and `of` gives the others.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import TYPE_CHECKING

import numpy as np

from webmill.codes.memory import read_only
from webmill.lru import Lru
from webmill.postings.biwords import biword
from webmill.postings.blends import Blend, Phrase, members_of
from webmill.postings.field import NOTHING_HIDDEN, Biwords, Field
from webmill.postings.layout import VALUE_GAP
from webmill.postings.phrases import ANYWHERE
from webmill.postings.scoring import DEFAULT_B, DEFAULT_K1
from webmill.store.collection import Collection
from webmill.store.fields import Fields
from webmill.store.languages import Languages, language_arrays
from webmill.store.static_ranks import authority

if TYPE_CHECKING:
    from webmill.postings.evidence import Statics
    from webmill.postings.tiers import Tiers

_LIST_CACHE_BYTES = 64 << 20
_BYTES_PER_LIST = 768  # The key, and the Python objects around the arrays.
_FEWEST_FOR_BIWORD = 200  # The positions of a rarer word are read sooner than a pair is looked up.
_FEW_SPELLINGS = 32
_MERGED_PER_SPELLING = 50  # Postings that are merged in the time that a rare phrase is sought.
_RARE = 256
_WIDEST_SLOP = 2**31


class Index:
    """`size` is the number of all documents, and `members` of those in `language`."""

    def __init__(
        self, collection: Collection, language: str = "", first: "Index | None" = None
    ) -> None:
        collection.require_text()
        self._collection, self.size = collection, collection.size
        self.languages: Languages = first.languages if first else Languages(collection)
        self.language = language or self.languages.main
        self.members = self.languages.sizes[self.language]
        self.analyser = self.languages.analyser(self.language)
        self._fields: dict[str, Field] = {}
        self._open = Fields(collection, self.language, self.members).open
        self._authority: Callable[[], np.ndarray | None] = (
            first._authority if first else cache(lambda: authority(collection))
        )
        self._all: dict[str, Index] = first._all if first else {self.language: self}
        self._lists: Lru[tuple[np.ndarray, np.ndarray]] = (
            first._lists if first else Lru(_LIST_CACHE_BYTES)
        )

    def of(self, language: str) -> "Index":
        """The index of another of `languages.codes`."""
        known = self._all.get(language)
        return known or self._all.setdefault(language, Index(self._collection, language, self))

    def of_document(self, doc_id: int) -> "Index":
        return self.of(self.languages.of(doc_id))

    def field(self, name: str) -> Field:
        return self._fields.get(name) or self._fields.setdefault(name, self._open(name))

    def docs(self) -> np.ndarray:
        """The documents in this language, in no order."""
        ids = np.concatenate([shard.doc_ids for shard in self.field("body").shards])
        return ids[ids >= 0]

    def idf(self, df: int) -> float:
        """What a term that so many of the language's documents hold is worth."""
        return self.field("body").idf(df)

    def lengths(self, field: str = "body") -> np.ndarray:
        """The words that each document has in a field."""
        return self.field(field).lengths

    def mean_length(self, field: str = "body") -> float:
        """Over all the language's documents; 1 if none has a word there."""
        return self.field(field).mean_length

    def norms(self) -> np.ndarray:
        """The length of each body's vector of 1 + ln(frequency)."""
        return self.field("body").norms

    def df(self, term: str, field: str = "body") -> int:
        return self.field(field).df(term)

    def postings(self, term: str, field: str = "body") -> tuple[np.ndarray, np.ndarray]:
        """The documents that hold a term, and how often each does."""
        found = self._lists.get(key := (self.language, field, str(term)))
        if found is None:
            found = self.field(field).postings(term)
            for array in found:
                array.flags.writeable = False
            self._lists.put(key, found, 2 * found[0].nbytes + _BYTES_PER_LIST)
        return found

    def positions(self, term: str, field: str, docs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """In `docs[i]`, the term is at `positions[starts[i]:starts[i + 1]]`. `docs` rise."""
        return self.field(field).positions(term, docs)

    def conjunction(self, terms: Sequence[str], field: str = "body") -> np.ndarray:
        """The documents that hold every term."""
        return self.field(field).matches(terms, ANYWHERE, None)[0]

    def phrase(
        self,
        terms: Sequence[str],
        field: str = "body",
        slop: int = 0,
        within: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The documents, of `within` if given, that hold a phrase, and how often each does.

        With a slop, the terms may stand in any order within `len(terms) + slop` words.
        """
        if slop:
            widest = max(VALUE_GAP - len(terms), 0) if field == "anchor" else _WIDEST_SLOP
            return self.field(field).matches(terms, min(slop, widest), within)
        found = [self.as_spelt(each, field, within) for each in self.spelt_out(terms, field)]
        if len(found := [each for each in found if len(each[0])] or found[:1]) == 1:
            return found[0]
        docs, counts = map(np.concatenate, zip(*found, strict=True))
        order = docs.argsort(kind="stable")
        firsts = np.flatnonzero(np.diff(docs := docs[order], prepend=-1))
        return docs[firsts], np.add.reduceat(counts[order], firsts, dtype=np.int32)

    def as_spelt(
        self,
        terms: Phrase,
        field: str = "body",
        within: np.ndarray | None = None,
        most: int | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """As `phrase`, for one of those of `spelt_out`. It may stop at `most` documents."""
        is_plain = field == "body" and Blend not in map(type, terms)
        biwords = self._biwords(terms) if is_plain else None
        return self.field(field).matches(terms, 0, within, biwords, most)

    def has_phrase(self, terms: Sequence[str]) -> bool:
        """Whether any document's body has it."""
        return any(len(self.as_spelt(each, most=1)[0]) for each in self.spelt_out(terms))

    def spelt_out(self, terms: Sequence[str], field: str = "body") -> list[Phrase]:
        """Phrases that together occur where this one does, and spare merging long lists.

        Only the rare members of a blend stay blended. The first phrase has each blend's first
        member, unless there would be so many that it is this phrase itself.
        """
        if Blend not in map(type, terms):
            return [tuple(terms)]
        choices = [self._choices(term, field) for term in terms]
        merged = sum([self.df(each[0], field) for each in choices if each[1:]])
        if math.prod(map(len, choices)) > max(_FEW_SPELLINGS, merged // _MERGED_PER_SPELLING):
            return [tuple(terms)]
        return list(itertools.product(*choices))

    def top_k(
        self,
        terms: Sequence[str],
        k: int,
        k1: float = DEFAULT_K1,
        b: float = DEFAULT_B,
        weights: Sequence[float] | None = None,
        hidden: np.ndarray | None = None,
        approximate: bool = False,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The best documents by BM25 of the body, and their scores. Ties go by doc_id.

        Weights are not negative. `hidden` marks the documents to leave out. An `approximate` search
        stops after the first tier if that gives `k` hits.
        """
        body, hidden = self.field("body"), as_mask(hidden)
        if (
            approximate
            and k > 0
            and self.tiers.pay_for({t: body.df(t) for t in terms}, self.members)
        ):
            from webmill.postings import first_tier

            known, lists, totals = body.weigh(terms, weights)
            tiers, norm = (
                list(map(self.tiers.of, known)),
                (k1 * b / body.mean_length, k1 * (1.0 - b)),
            )
            found = first_tier.top_k(body, lists, totals, tiers, *norm, min(k, self.size), hidden)
            if len(found[0]) == k or not any(tiers):
                return found
        return body.top_k(terms, weights, k, k1, b, hidden)

    def top_phrase(
        self,
        terms: Sequence[str],
        k: int,
        k1: float = DEFAULT_K1,
        b: float = DEFAULT_B,
        hidden: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """As `top_k`, for one phrase scored as a term whose idf is the sum of its terms'."""
        if not all(map(self.df, terms)):
            return np.empty(0, np.int32), np.empty(0)
        biwords = self._biwords(terms)
        return self.field("body").top_phrase(terms, k, k1, b, as_mask(hidden), biwords)

    def biword(self, first: str, second: str) -> bytes:
        """The LISTs of two terms in a row, or nothing if no shard has them as a biword."""
        body = self.field("body")
        if type(first) is not str or type(second) is not str:
            return b""
        if min(body.entry(first).df, body.entry(second).df) < _FEWEST_FOR_BIWORD:
            return b""
        entry = self.field("biword").entry(biword(first, second))
        return entry.lists if entry.df else b""

    @cached_property
    def tiers(self) -> "Tiers":
        """Without the stage `tiers`, no term has one, and every search is exact."""
        from webmill.postings.tiers import Tiers

        parts = []
        if self._collection.has("tiers"):
            parts = language_arrays(self._collection, "tiers", "first_tier", self.language)
        return Tiers(parts, self.mean_length())

    @cached_property
    def statics(self) -> "Statics":
        from webmill.postings.evidence import Statics

        return Statics(self.field("body"), self._authority())

    def _choices(self, term: str, field: str) -> list[str]:
        own, *others = members_of(term)
        rare = [each for each in others if self.df(each, field) <= _RARE]
        if len(rare) < 2:
            return [own, *others]
        common = [each for each in others if each not in rare]
        return [own, *common, Blend(str(term), tuple([(each,) for each in rare]))]

    def _biwords(self, terms: Sequence[str]) -> Biwords | None:
        lists = [self.biword(*pair) for pair in dict.fromkeys(itertools.pairwise(terms))]
        return Biwords(self.field("biword").address, b"".join(lists)) if any(lists) else None


def as_mask(hidden: np.ndarray | None) -> np.ndarray:
    """Read-only, so that each kernel is compiled for one type of mask."""
    if hidden is None:
        return NOTHING_HIDDEN
    return read_only(hidden) if hidden.flags.writeable else hidden
