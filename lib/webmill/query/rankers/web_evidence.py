"""The weights of `web`, and what the index holds of one query in each field."""

import functools
from typing import NamedTuple

import numpy as np

from webmill.lru import Lru
from webmill.postings.blends import Blend
from webmill.postings.evidence import Evidence, Found, Norm, Source, counted, stored
from webmill.postings.phrases import ANYWHERE
from webmill.postings.strands import ANCHOR, BONUS, POSTING, TITLE
from webmill.postings.tallies import Model
from webmill.query.index import as_mask
from webmill.query.search import doc_sets
from webmill.query.search.clauses import Clause, importance, occurrences
from webmill.query.search.context import SearchContext
from webmill.query.search.ranking import Query

K1 = 1.2
# The title and the headings are also in the body, so their weights are on top of that.
FIELDS = {
    "body": Norm(1.0, 0.5),
    "title": Norm(1.0, 0.5, TITLE),
    "heading": Norm(2.0, 0.3),
    "anchor": Norm(1.0, 0.2, ANCHOR),
    "url": Norm(0.5, 0.5),
}
BOOSTS = {
    "all words": 0.1,
    "title": 0.25,
    "title, as one word": 1.0,
    "title, as spelt": 0.15,
    "anchor text": 0.4,
    "authority": 0.2,
    "phrase": 0.1,
    "phrase in title": 0.1,
    "phrase in anchor text": 0.1,
    "pairs": 0.15,
    "pairs in title": 0.05,
    "pairs in anchor text": 0.05,
    "near": 0.1,
    "start of title": 0.25,
    "end of address": 0.2,
    "exact address": 3.0,
    "canonical page": 0.01,
}
_ANCHOR_PIVOT = 3.0  # The count of a word in anchor text that earns half the boost.
_MOST_JOINED = 4  # Words that may be one name in a title: `thread pool executor`.
_KERNEL_FEATURES = ("all words", "title", "anchor text", "authority")
_MAKE_HITS = ("body", "anchor")  # A word in an address only helps a hit.
_BONUS = Norm(1.0, 0.0, BONUS)
_CACHE_BYTES = 32 << 20
_BYTES_PER_SOURCE = 512
_REMEMBERED_WORDS = 20_000


class _Weighed(NamedTuple):
    weight: float
    label: str
    sources: list[Source | None]
    title: str | np.ndarray | None  # A term or the documents; None if it may not stand in a title.
    anchored: bool


class _Terms:
    """What the fields of one language hold of the terms asked for last. Safe across threads."""

    def __init__(self, context: SearchContext) -> None:
        self._index, self._variants = context.index, context.variants
        self._cache: Lru[tuple[float, list[Source | None]]] = Lru(_CACHE_BYTES)
        self.stems = functools.lru_cache(_REMEMBERED_WORDS)(self._stems)

    def weighed(self, term: str, weight: float, label: str, field: str) -> _Weighed | None:
        if field != "body" or type(term) is not str:
            found = self._read(term, field)
        elif (known := self._cache.get(term)) is not None:
            found = known
        else:
            found = self._read(term, field)
            size = sum([_size(each) for each in found[1] if each], _BYTES_PER_SOURCE)
            self._cache.put(term, found, size)
        if not found[1]:
            return None
        title, anchored = term if field in ("body", "title") else None, field in _MAKE_HITS
        return tuple.__new__(_Weighed, (weight * found[0], label, found[1], title, anchored))

    def _read(self, term: str, field: str) -> tuple[float, list[Source | None]]:
        index, (fields, deciding) = self._index, _searched(field)
        if not (df := index.df(term, deciding[0]) or index.df(term, deciding[-1])):
            return 0.0, []
        sources = []
        for name in fields:
            own, how = index.field(name), (FIELDS[name], name in deciding)
            if name != "anchor":
                tier = index.tiers.of(term) if name == "body" else None
                sources.append(stored(own, term, *how, tier))
            elif own.entry(term).df:
                sources.append(counted(index.field("body"), own, *own.postings(term), *how))
        return index.idf(df), sources

    def _stems(self, word: str) -> tuple[str, str]:
        """The word's own, and that of its first spelling."""
        return self._index.analyser.stem(word), self._variants.spellings(word).members[0][0]


class WebEvidence:
    """`mass` is the query's total idf: a feature is worth that times its boost."""

    def __init__(self, context: SearchContext, query: Query) -> None:
        self._index = index = context.index
        self._allowed, self._hidden = query.allowed, as_mask(query.hidden)
        self._terms = terms = context.own(_Terms)
        if query.clauses:
            found = list(map(self._weighed, query.clauses))
        else:
            found = [terms.weighed(t, w, t, "body") for t, w in query.weighted_terms().items()]
        self._asked = [each for each in found if each]
        self._clauses = sorted(self._asked, key=lambda each: -each[0])
        self.mass = mass = sum([each.weight for each in self._clauses]) or 1.0
        self.typed = self._typed_words(query)
        self.title_terms = [each.title for each in self._clauses if isinstance(each.title, str)]

        self._evidence = Evidence(index.field("body"), index.statics)
        self._bonuses: list[str] = []
        if len(addressed := context.addressed(query.text)):
            self._add_bonus("exact address", addressed, np.ones(1))
        if 1 < len(self.typed) <= _MOST_JOINED:
            joined = index.analyser.stem("".join(self.typed))
            if index.df(joined, "title"):
                named, _ = index.postings(joined, "title")
                self._add_bonus("title, as one word", named, index.lengths("title")[named] ** -0.5)
        for each in self._clauses:
            self._evidence.add(each.weight, each.sources)
        all_words, title, anchor, static = [BOOSTS[name] * mass for name in _KERNEL_FEATURES]
        count, anchored = len(self._clauses), sum([each.anchored for each in self._clauses])
        boosts = all_words * (count > 1), title, anchor, static
        self._model = Model(K1, mass, count, *boosts, _ANCHOR_PIVOT * anchored)

    def top_k(self, k: int, approximate: bool) -> Found:
        """The best hits before reranking."""
        return self._evidence.top_k(self._model, k, self._hidden, self._allowed, approximate)

    def features(
        self, docs: np.ndarray
    ) -> tuple[list[tuple[str, float, np.ndarray]], dict[str, np.ndarray]]:
        """For the sorted `docs`: each clause's label, weight and saturations; and the features."""
        columns, first = self._evidence.features(self._model, docs).T, len(self._bonuses)
        own = {id(each): columns[n] for n, each in enumerate(self._clauses, first)}
        features = dict(zip(_KERNEL_FEATURES, columns[first + len(own) :], strict=True))
        features["all words"] *= len(own) > 1
        features |= zip(self._bonuses, columns, strict=False)
        return [(str(each.label), each.weight, own[id(each)]) for each in self._asked], features

    def in_title(self, docs: np.ndarray) -> np.ndarray:
        """Those of the sorted `docs` whose titles have every clause that may stand in a title."""
        terms, titles = self.title_terms, self._index.field("title")
        for each in self._clauses:
            if isinstance(each.title, np.ndarray):
                docs = docs[doc_sets.contains(each.title, docs)]
        return titles.matches(terms, ANYWHERE, docs)[0] if terms else docs

    def _weighed(self, clause: Clause) -> _Weighed | None:
        if term := clause.term:
            return self._terms.weighed(term, clause.weight, clause.label, clause.field)
        index, (fields, deciding) = self._index, _searched(clause.field)
        counts = {name: occurrences(index, clause, name) for name in fields}
        if not (found := [docs for name in deciding if len(docs := counts[name].docs)]):
            return None
        sources = [
            counted(index.field("body"), index.field(name), *own, FIELDS[name], name in deciding)
            for name, own in counts.items()
        ]
        weight = importance(index, clause, found[0])
        title = counts["title"].docs if "title" in counts else None
        return _Weighed(weight, clause.label, sources, title, "anchor" in counts)

    def _add_bonus(self, name: str, docs: np.ndarray, values: np.ndarray) -> None:
        """A clause that adds its values, from 0 to 1, times its boost."""
        body = self._index.field("body")
        source = counted(body, body, docs, values, _BONUS, name == "exact address")
        self._evidence.add(BOOSTS[name] * self.mass, [source])
        self._bonuses.append(name)

    def _typed_words(self, query: Query) -> list[str]:
        """The unstemmed words that are scored, without the names and values of operators."""
        is_plain = Blend not in map(type, query.terms)
        scored, stems = set(query.terms if is_plain else query.weighted_stems()), self._terms.stems
        words = self._index.analyser.words(query.text)
        return [word for word in words if not scored.isdisjoint(stems(word))]


def _searched(field: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The fields in which a clause of this field is scored, and those in which it makes a hit."""
    return (tuple(FIELDS), _MAKE_HITS) if field == "body" else ((field,), (field,))


def _size(source: Source) -> int:
    return _BYTES_PER_SOURCE + (len(source.lists) or POSTING.itemsize * source.postings[-1])
