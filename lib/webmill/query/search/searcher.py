"""Search, did-you-mean and completion on one snapshot."""

import math
import os
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from webmill.errors import UserError, nearest
from webmill.lru import Lru
from webmill.postings.scoring import DEFAULT_B, DEFAULT_K1
from webmill.query.arguments import counted
from webmill.query.search import doc_sets
from webmill.query.search.bm25 import Bm25
from webmill.query.search.collapsing import Copies, shown
from webmill.query.search.feedback import PSEUDO_RELEVANT, Feedback
from webmill.query.search.filters import noindex_mask
from webmill.query.search.hit_keys import HitKeys
from webmill.query.search.hits import Answer, Hits
from webmill.query.search.parser import parse, plain
from webmill.query.search.plain_words import PlainWords
from webmill.query.search.planner import Planner
from webmill.query.search.ranking import Query, Ranker, Ranking
from webmill.query.search.synonyms import Synonyms, read_synonyms
from webmill.query.search.tfidf import TfIdf
from webmill.query.search.web import Web
from webmill.query.search.word_list import WordList

if TYPE_CHECKING:
    from webmill.query.search.completion import Completer
    from webmill.query.snapshot import Snapshot

RANKERS = ("web", "bm25", "tfidf", "lsi", "hybrid")

_LATENT = ("lsi", "hybrid")
_CACHE_BYTES = 32 << 20
_NOTHING = Ranking(doc_sets.EMPTY, np.empty(0))


class Searcher:
    """Safe across threads."""

    def __init__(self, snapshot: "Snapshot") -> None:
        snapshot.collection.require_text()
        self._snapshot = snapshot
        self._size = snapshot.collection.size
        self._plain = PlainWords(snapshot.index.analyser)
        self.keys = HitKeys(snapshot.collection)
        self._planner = Planner(snapshot)
        self._rankers: dict[str, Ranker] = {}
        self._cache: Lru[Answer] = Lru(_CACHE_BYTES)

    def search(
        self,
        query: str,
        k: int = 10,
        ranker: str = "web",
        collapse: bool = True,
        syntax: bool = True,
        *,
        offset: int = 0,
        synonyms: str | os.PathLike[str] | None = None,
        feedback: bool = False,
        relevant: Sequence[str] = (),
        irrelevant: Sequence[str] = (),
        k1: float = DEFAULT_K1,
        b: float = DEFAULT_B,
        approximate: bool = False,
        cache: bool = True,
    ) -> Hits:
        """The `k` hits that follow the first `offset`.

        `collapse` shows one page of each set of near-duplicates, and `syntax=False` reads the query
        as plain words. `synonyms` names a file of them. `relevant` and `irrelevant` are the keys
        of pages to move the query towards and away from; `feedback` takes its own first hits as
        relevant. `k1`, `b` and `approximate` belong to the ranker `bm25`. `cache=False` neither
        reads nor fills the result cache.
        """
        if type(k) is not int or type(offset) is not int or k < 0 or offset < 0:
            k, offset = counted("k", k), counted("offset", offset)
        if type(query) is not str or not query.isascii():
            query = _encodable(query)
        scorer = self._rankers.get(ranker) or self._new_ranker(ranker)
        if k1 != DEFAULT_K1 or b != DEFAULT_B or approximate:
            scorer = self._tuned(ranker, k1, b, approximate)
        rules = None if synonyms is None else read_synonyms(synonyms, self._snapshot.index.analyser)
        marked = (self._ids(relevant), self._ids(irrelevant)) if relevant or irrelevant else None

        if cache:
            options = (k, offset, ranker, collapse, syntax, rules, feedback, marked)
            key = (query, *options, k1, b, approximate)
            if answer := self._cache.get(key):
                return Hits(self._snapshot, answer)

        planned = self._plain.query(query, syntax, self.hidden) if rules is None else None
        notices: tuple[str, ...] = ()
        if planned is None:
            lexical = ranker == "bm25" and not feedback and not marked
            planned, notices = self._plan(query, syntax, rules, lexical, ranker == "web")
        if marked or feedback:
            planned = self._with_feedback(planned, scorer, marked or ((), ()), feedback)
        ranking = _NOTHING
        if k and offset < self._size:
            ranking = shown(self._snapshot, scorer, planned, min(offset + k, self._size), collapse)
            if offset:
                ranking = Ranking(ranking.docs[offset:].copy(), ranking.scores[offset:].copy())
        answer = tuple.__new__(Answer, (ranking, planned, scorer, collapse, offset, notices))
        if cache:
            self._cache.put(key, answer, answer.nbytes)
        return Hits(self._snapshot, answer)

    def suggest(self, query: str) -> str | None:
        """The query with its spelling mended, or None if it seems right."""
        from webmill.query.search.spelling import Speller

        return Speller(self._snapshot).suggest(_encodable(query))

    def complete(self, prefix: str, k: int = 10) -> list[str]:
        """Up to `k` whole queries that finish one being typed, likeliest first."""
        return self._completer.complete(_encodable(prefix), counted("k", k))

    @property
    def rankers(self) -> list[str]:
        """The rankers whose stages were built."""
        latent = self._snapshot.collection.has("lsi")
        return [name for name in RANKERS if latent or name not in _LATENT]

    @cached_property
    def words(self) -> WordList:
        return WordList(self._snapshot.collection)

    @cached_property
    def copies(self) -> Copies:
        return Copies(self._snapshot.collection)

    @cached_property
    def hidden(self) -> np.ndarray | None:
        return noindex_mask(self._snapshot.collection)

    @cached_property
    def _completer(self) -> "Completer":
        from webmill.query.search.completion import Completer

        return Completer(self._snapshot)

    def _plan(
        self, text: str, syntax: bool, synonyms: Synonyms | None, lexical: bool, anchored: bool
    ) -> tuple[Query, tuple[str, ...]]:
        if lexical and syntax and not synonyms and (one := self._plain.phrase(text, self.hidden)):
            return one, ()
        parsed = parse(text) if syntax else plain(text)
        query, notices = self._planner.plan(parsed, synonyms, lexical=lexical, anchored=anchored)
        return query._replace(hidden=self.hidden, text=text), notices

    def _with_feedback(
        self, query: Query, ranker: Ranker, marked: tuple[tuple[int, ...], ...], pseudo: bool
    ) -> Query:
        relevant, irrelevant = marked
        if pseudo and self._size:
            count = min(PSEUDO_RELEVANT, self._size)
            first = shown(self._snapshot, ranker, query, count, collapse=True).docs.tolist()
            relevant += tuple(doc for doc in first if doc not in relevant + irrelevant)
        return Feedback(self._snapshot).expand(query, relevant, irrelevant)

    def _ids(self, keys: Sequence[str]) -> tuple[int, ...]:
        ids = []
        for key in [keys] if isinstance(keys, str) else keys:
            doc_id = self._snapshot.collection.find(key) if isinstance(key, str) else None
            if doc_id is None:
                raise UserError(
                    f"no document has the key {key!r}.\nMark pages by their hits' keys."
                )
            ids.append(doc_id)
        return tuple(ids)

    def _new_ranker(self, name: str) -> Ranker:
        if name not in RANKERS:
            raise UserError(f"there is no ranker {name}.\n{nearest(str(name), RANKERS)}")
        ranker: Ranker
        if name in _LATENT:
            from webmill.query.lsi_rankers import HybridRanker, LsiRanker

            ranker = LsiRanker(self._snapshot) if name == "lsi" else HybridRanker(self._snapshot)
        elif name == "web":
            ranker = Web(self._snapshot)
        else:
            ranker = Bm25(self._snapshot) if name == "bm25" else TfIdf(self._snapshot)
        return self._rankers.setdefault(name, ranker)

    def _tuned(self, ranker: str, k1: float, b: float, approximate: bool) -> Ranker:
        if ranker != "bm25":
            raise UserError(
                f"k1, b and approximate do not apply to the ranker {ranker}.\nChoose bm25."
            )
        if not (0 <= k1 < math.inf and 0 <= b <= 1):
            raise UserError(f"k1 is {k1} and b is {b}.\nGive k1 from 0 up, and b from 0 to 1.")
        return Bm25(self._snapshot, float(k1), float(b), approximate)


def _encodable(query: object) -> str:
    """A lone surrogate, which is what a shell makes of a stray byte, becomes a space."""
    if not isinstance(query, str):
        raise UserError(f"a query is a string, not {type(query).__name__}.")
    return "".join(" " if "\ud800" <= each <= "\udfff" else each for each in query)
