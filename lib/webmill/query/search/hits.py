"""A page of results. Only ids and scores are known at first: the rest is read when it is used."""

import functools
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np

from webmill.query.arguments import counted
from webmill.query.display import data_frame, hits_html
from webmill.query.search.context import SearchContext
from webmill.query.search.doc_sets import EMPTY
from webmill.query.search.facets import Facet, facets
from webmill.query.search.matches import MOST_DOCUMENTS
from webmill.query.search.ranking import Part, Query, Ranker, Ranking
from webmill.query.search.sections import link
from webmill.query.search.snippets import Snippet, Snippets
from webmill.query.search.stored_fields import Stored, StoredFields

if TYPE_CHECKING:
    import pandas


# Generous allowances, in bytes, for the Python objects around an answer's arrays.
_PER_ANSWER = 2048
_PER_TERM = 256
_PER_CHARACTER = 8


class Answer(NamedTuple):
    """What a search worked out, and what the result cache keeps."""

    ranking: Ranking
    query: Query
    ranker: Ranker
    collapse: bool
    offset: int
    notices: tuple[str, ...]

    @property
    def nbytes(self) -> int:
        query = self.query
        arrays = [*self.ranking, *(a for clause in query.clauses for a in clause.counts or ())]
        arrays += [a for c in query.clauses for found in list(c.found.values()) for a in found]
        if query.allowed is not None:
            arrays.append(query.allowed)
        # A view keeps the whole of the array that it was cut from.
        held = sum(getattr(array.base, "nbytes", array.nbytes) for array in arrays)
        terms = len(query.terms) + len(query.sequence)
        return held + _PER_ANSWER + _PER_TERM * terms + _PER_CHARACTER * len(query.text)


class Hits(Sequence["Hit"]):
    """The hits of one search, best first."""

    _all: np.ndarray | None = None

    def __init__(self, context: SearchContext, answer: Answer) -> None:
        self._context = context
        self._answer = answer

    def __len__(self) -> int:
        return len(self._answer.ranking.docs)

    @overload
    def __getitem__(self, place: int) -> "Hit": ...
    @overload
    def __getitem__(self, place: slice) -> list["Hit"]: ...
    def __getitem__(self, place: int | slice) -> "Hit | list[Hit]":
        return list(self)[place] if isinstance(place, slice) else self._hit(range(len(self))[place])

    def __iter__(self) -> Iterator["Hit"]:
        docs, scores = self._answer.ranking
        ranks = range(self._answer.offset + 1, self._answer.offset + 1 + len(docs))
        return map(Hit, [self] * len(docs), ranks, docs.tolist(), scores.tolist())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return "[" + ",\n ".join(map(repr, self)) + "]"

    def _repr_html_(self) -> str:
        return hits_html(self, self.notices)

    def to_pandas(self) -> "pandas.DataFrame":
        """A row per hit."""
        columns = (
            "rank",
            "key",
            "doc_id",
            "score",
            "title",
            "url",
            "snippet",
            "folded",
            "published_at",
            "section",
            "link",
        )
        return data_frame(([getattr(hit, name) for name in columns] for hit in self), columns)

    @property
    def doc_ids(self) -> np.ndarray:
        return self._answer.ranking.docs.astype(np.int64)

    @property
    def scores(self) -> np.ndarray:
        return self._answer.ranking.scores.copy()

    @property
    def notices(self) -> tuple[str, ...]:
        """What the user should be told, such as that a wildcard went past its limit."""
        return self._answer.notices

    @property
    def total(self) -> int:
        """The number of hits on all pages. This reads every list of the query."""
        return len(self._all_docs())

    def facets(self, k: int = 10) -> dict[str, list[Facet]]:
        """The `k` commonest hosts, languages, years and values of each filter among all hits."""
        context = self._context
        return facets(context.filters, self._all_docs(), context.collection.size, counted("k", k))

    def _all_docs(self) -> np.ndarray:
        """Not a cached_property, whose one lock would make all searches wait for a slow count."""
        if self._all is None:
            answer, context, docs = self._answer, self._context, EMPTY
            if context.collection.size:
                addressed = context.addressed(answer.query.text)
                docs = answer.ranker.matches(answer.query, context.index, addressed)
            self._all = context.copies.one_of_each(docs) if answer.collapse else docs
        return self._all

    def _hit(self, place: int) -> "Hit":
        docs, scores = self._answer.ranking
        return Hit(self, self._answer.offset + place + 1, int(docs[place]), float(scores[place]))

    def _stored(self, doc_id: int) -> Stored:
        if doc_id not in self._rows:
            self._rows[doc_id] = self._context.shared(StoredFields).of(doc_id)
        return self._rows[doc_id]

    def _snippet(self, hit: "Hit") -> Snippet:
        doc_id, context, answer = hit.doc_id, self._context, self._answer
        if doc_id not in self._made:
            stored = self._stored(doc_id)
            language = context.index.languages.analysed_as(stored.language)
            first = (hit.rank - answer.offset - 1) // MOST_DOCUMENTS * MOST_DOCUMENTS
            if (batch := (language, first)) not in self._snippets:
                query = answer.ranker.query_in(answer.query, language)
                docs = answer.ranking.docs[first : first + MOST_DOCUMENTS]
                self._snippets[batch] = Snippets(context.of(language), query, docs)
            self._made[doc_id] = self._snippets[batch].of(doc_id, stored)
        return self._made[doc_id]

    @functools.cached_property
    def _rows(self) -> dict[int, Stored]:
        return {}

    @functools.cached_property
    def _made(self) -> dict[int, Snippet]:
        return {}

    @functools.cached_property
    def _snippets(self) -> dict[tuple[str, int], Snippets]:
        return {}


class Hit:
    """One result. `rank` counts from 1, across pages."""

    __slots__ = ("_hits", "doc_id", "rank", "score")

    def __init__(self, hits: Hits, rank: int, doc_id: int, score: float) -> None:
        self._hits = hits
        self.rank = rank
        self.doc_id = doc_id
        self.score = score

    @property
    def key(self) -> str:
        return self._hits._context.keys.of(self.doc_id)

    @property
    def title(self) -> str:
        return self._hits._stored(self.doc_id).title

    @property
    def url(self) -> str | None:
        return self._hits._stored(self.doc_id).url

    @property
    def published_at(self) -> datetime | None:
        """When the page says that it was published."""
        return self._hits._stored(self.doc_id).published_at

    @property
    def snippet(self) -> str:
        """A passage around the query's words: plain text, on one line."""
        return self._hits._snippet(self).text

    @property
    def highlights(self) -> tuple[tuple[int, int], ...]:
        """Where the query's words are in the snippet, as (start, end) characters."""
        return self._hits._snippet(self).highlights

    @property
    def section(self) -> str | None:
        """The heading above the passage that the snippet shows."""
        return self._hits._snippet(self).section

    @property
    def link(self) -> str:
        """The URL, else the key, with the fragment that leads to that section if it has one."""
        stored = self._hits._stored(self.doc_id)
        return link(stored.url or stored.key, self._hits._snippet(self).fragment)

    @property
    def folded(self) -> int:
        """The number of near-duplicates that this hit stands for."""
        if not self._hits._answer.collapse:
            return 0
        return self._hits._context.copies.of(self.doc_id)

    def explain(self) -> list[Part]:
        """The (label, value) parts that add up to the score."""
        answer = self._hits._answer
        return answer.ranker.explain(answer.query, self.doc_id)

    def as_dict(self) -> dict[str, Any]:
        stored, snippet = self._hits._stored(self.doc_id), self._hits._snippet(self)
        return {
            "rank": self.rank,
            "key": stored.key,
            "doc_id": self.doc_id,
            "score": self.score,
            "title": stored.title,
            "url": stored.url,
            "snippet": snippet.text,
            "highlights": snippet.highlights,
            "folded": self.folded,
            "published_at": stored.published_at and stored.published_at.isoformat(),
            "section": snippet.section,
            "link": link(stored.url or stored.key, snippet.fragment),
        }

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Hit) and (self.key, self.score) == (other.key, other.score)

    def _repr_html_(self) -> str:
        return hits_html([self])

    def __hash__(self) -> int:
        return hash(self.key)

    def __repr__(self) -> str:
        return f"Hit(key={self.key!r}, score={self.score:.4f}, title={self.title!r})"
