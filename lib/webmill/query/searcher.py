"""Search, did-you-mean and completion on one snapshot."""

import functools
import os
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from webmill.errors import UserError
from webmill.lru import Lru
from webmill.postings.scoring import DEFAULT_B, DEFAULT_K1
from webmill.query.arguments import counted
from webmill.query.rankers import DEFAULT_RANKER, RANKERS, open_ranker
from webmill.query.rankers.plain_bm25 import PlainBm25, is_plain
from webmill.query.search import doc_sets
from webmill.query.search.collapsing import shown
from webmill.query.search.context import SearchContext
from webmill.query.search.feedback import PSEUDO_RELEVANT, Feedback
from webmill.query.search.flags import exclusion_notices
from webmill.query.search.hits import Answer, Hits
from webmill.query.search.lexer import may_have_operators, quoted_whole
from webmill.query.search.odds import Odds
from webmill.query.search.parser import parse, plain
from webmill.query.search.plain_words import PlainWords
from webmill.query.search.planner import Planner
from webmill.query.search.ranking import Query, Ranker, Ranking
from webmill.query.search.readings import Reading, Readings
from webmill.query.search.softening import Softening, softened
from webmill.query.search.synonyms import read_synonyms

if TYPE_CHECKING:
    from webmill.query.learning.model import Model, ModelOrPath
    from webmill.query.search.completion import Completer
    from webmill.query.search.logged_queries import LoggedQueries

_CACHE_BYTES = 32 << 20
_NO_TERMS = Query(())[:-1]
_NOTHING = Ranking(doc_sets.EMPTY, np.empty(0))


class _Asked(NamedTuple):
    """All that decides how a query is read and scored."""

    text: str
    ranker: "str | Model"
    syntax: bool
    synonyms: str | os.PathLike[str] | None
    feedback: bool
    marked: tuple[tuple[int, ...], ...] | None
    tuning: tuple[float, float, bool] | None
    softening: Softening | None = None


class _Language:
    """Reads queries in one language."""

    def __init__(self, context: SearchContext) -> None:
        self._context = context
        self.plain, self._planner = context.own(PlainWords), Planner(context)
        self._rankers: dict[str | Model, Ranker] = {}

    def read(self, asked: _Asked) -> Reading:
        text, name, syntax, synonyms, feedback, marked, tuning, softening = asked
        ranker = self._rankers.get(name) or self._open(name)
        if tuning:
            ranker = _tuned(str(name), ranker, *tuning)
        query = self.plain.query(text, syntax) if synonyms is None and not softening else None
        notices: tuple[str, ...] = ()
        if query is None:
            query, notices = self._plan(asked, ranker)
        if marked or feedback:
            query = self._with_feedback(query, ranker, marked or ((), ()), feedback)
        return ranker, query, notices

    def _open(self, name: "str | Model") -> Ranker:
        if isinstance(name, str):
            return self._rankers.setdefault(name, open_ranker(name, self._context))
        from webmill.query.learning.ranker import Learned

        return self._rankers.setdefault(name, Learned(self._context, name))

    def _plan(self, asked: _Asked, ranker: Ranker) -> tuple[Query, tuple[str, ...]]:
        text, analyser = asked.text, self._context.index.analyser
        rules = None if asked.synonyms is None else read_synonyms(asked.synonyms, analyser)
        lexical = ranker.matches_clauses_only and not asked.feedback and not asked.marked
        is_literal = asked.syntax and not rules and not asked.softening
        if lexical and is_literal and (one := self.plain.phrase(text)):
            return one, ()
        parsed = parse(text, self._context.filters.names) if asked.syntax else plain(text)
        if asked.softening:
            parsed = parsed._replace(tree=asked.softening(parsed.tree, analyser))
        anchored = ranker.matches_anchor_text
        query, notices = self._planner.plan(parsed, rules, lexical=lexical, anchored=anchored)
        return query._replace(hidden=self._context.hidden, text=text), notices

    def _with_feedback(
        self, query: Query, ranker: Ranker, marked: tuple[tuple[int, ...], ...], pseudo: bool
    ) -> Query:
        relevant, irrelevant = marked
        if pseudo:
            count = min(PSEUDO_RELEVANT, self._context.index.size)
            first = shown(ranker, query, count, self._context.copies).docs.tolist()
            relevant += tuple(doc for doc in first if doc not in relevant + irrelevant)
        return Feedback(self._context).expand(query, relevant, irrelevant)


class Searcher:
    """Safe across threads."""

    def __init__(self, context: SearchContext) -> None:
        self.context = context
        self.collection = context.collection
        self._size = context.collection.size
        self._languages: dict[str, _Language] = {}
        self._main, self._mixed = context.index.language, context.index.languages.mixed
        self._cache: Lru[Answer] = Lru(_CACHE_BYTES)

    def search(
        self,
        query: str,
        k: int = 10,
        ranker: str = DEFAULT_RANKER,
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
        soft: bool = False,
        model: "ModelOrPath | None" = None,
        cache: bool = True,
    ) -> Hits:
        """The `k` hits that follow the first `offset`.

        `collapse` shows one page of each set of near-duplicates, and `syntax=False` reads the query
        as plain words. `synonyms` names a file of them. `relevant` and `irrelevant` are the keys
        of pages to move the query towards and away from; `feedback` takes its own first hits as
        relevant. `k1` and `b` belong to the ranker `bm25`, and `approximate` stops it or `web`
        after the first tier. If quotes or required words leave no hit, `soft` gives pages with
        some of the words, and a notice. `model` names a file of `webmill train`, to rank by.
        `cache=False` neither reads nor fills the result cache.
        """
        if type(k) is not int or type(offset) is not int or k < 0 or offset < 0:
            k, offset = counted("k", k), counted("offset", offset)
        if type(query) is not str or not query.isascii():
            query = _encodable(query)
        tuning = (k1, b, approximate) if k1 != DEFAULT_K1 or b != DEFAULT_B or approximate else None
        marked = (self._ids(relevant), self._ids(irrelevant)) if relevant or irrelevant else None
        chosen = ranker if model is None else _model(model, ranker)

        if cache:
            analyser = self.context.index.analyser
            rules = None if synonyms is None else read_synonyms(synonyms, analyser)
            key = (
                query,
                k,
                offset,
                chosen,
                collapse,
                syntax,
                rules,
                feedback,
                marked,
                tuning,
                soft,
            )
            if answer := self._cache.get(key):
                return Hits(self.context, answer)

        is_simple = synonyms is None and not (feedback or marked or tuning)
        if chosen == "bm25" and is_simple and is_plain(query):
            scorer, planned = self._plain_bm25, tuple.__new__(Query, (*_NO_TERMS, query))
            ranking = self._page(scorer, planned, k, offset, collapse)
            answer = tuple.__new__(Answer, (ranking, planned, scorer, collapse, offset, ()))
        else:
            fields = (query, chosen, syntax, synonyms, feedback, marked, tuning, None)
            answer = self._answer(tuple.__new__(_Asked, fields), k, offset, collapse, soft)
        if cache:
            self._cache.put(key, answer, answer.nbytes)
        return Hits(self.context, answer)

    def reading(self, text: str, ranker: "str | Model", syntax: bool) -> tuple[Ranker, Query]:
        """The ranker of a query's likeliest language, and the query as it reads it."""
        asked = _Asked(_encodable(text), ranker, syntax, None, False, None, None)
        scorer, query, _ = self._reading(asked)
        return scorer.first[0] if isinstance(scorer, Readings) else scorer, query

    def suggest(self, query: str) -> str | None:
        """The query with its spelling corrected, or None if it seems right."""
        from webmill.query.search.spelling import Speller

        query = _encodable(query)
        (first, _), *others = self.context.likeliest_first(query)
        found = Speller(first, others).suggest(query)
        return self._logged.suggest(query, found) if self._logged else found

    def complete(self, prefix: str, k: int = 10) -> list[str]:
        """Up to `k` whole queries that finish one being typed, likeliest first."""
        prefix, k = _encodable(prefix), counted("k", k)
        found = self._completer.complete(prefix, k)
        return self._logged.complete(prefix, k, found) if self._logged else found

    @property
    def rankers(self) -> list[str]:
        """The rankers whose stages were built."""
        has = self.collection.has
        return [name for name, entry in RANKERS.items() if all(map(has, entry.needs))]

    @cached_property
    def _completer(self) -> "Completer":
        from webmill.query.search.completion import Completer

        return Completer(self.context)

    @cached_property
    def _logged(self) -> "LoggedQueries | None":
        if not self.collection.has("queries"):
            return None
        from webmill.query.search.logged_queries import LoggedQueries

        return LoggedQueries(self.context, lambda text: len(self.search(text, 1, cache=False)) > 0)

    @cached_property
    def _odds(self) -> Odds:
        return self.context.shared(Odds)

    @cached_property
    def _plain_bm25(self) -> PlainBm25:
        def read(text: str) -> Reading:
            return self._reading(_Asked(text, "bm25", False, None, False, None, None))

        return PlainBm25(self.context, read)

    def _answer(self, asked: _Asked, k: int, offset: int, collapse: bool, soft: bool) -> Answer:
        scorer, planned, notices = self._reading(asked)
        ranking = self._page(scorer, planned, k, offset, collapse)
        may_soften = soft and asked.syntax and not len(ranking.docs)
        if may_soften and (offered := self._softened(asked, (scorer, planned, notices))):
            scorer, planned, notices = offered
            ranking = self._page(scorer, planned, k, offset, collapse)
        if asked.syntax and "-" in asked.text:
            has_hits = functools.partial(self._has_hits, asked)
            notices += exclusion_notices(asked.text, has_hits, self.context.filters.names)
        return tuple.__new__(Answer, (ranking, planned, scorer, collapse, offset, notices))

    def _language(self, code: str) -> _Language:
        known = self._languages.get(code)
        return known or self._languages.setdefault(code, _Language(self.context.of(code)))

    def _read(self, asked: _Asked, language: str = "") -> Reading:
        return self._language(language or self._main).read(asked)

    def _lacks(self, phrase: str, language: str) -> bool:
        return self._language(language).plain.lacks(phrase)

    def _reading(self, asked: _Asked) -> Reading:
        if not self._mixed:
            return self._read(asked)
        text, _, syntax, synonyms, feedback, marked, _, softening = asked
        odds = self._odds
        if syntax and may_have_operators(text):
            weighed = odds.of_operators(text, self.context.addressed(text))
        else:
            weighed = odds.of(text)
        is_bounded = synonyms is None and not feedback and not marked
        phrase = quoted_whole(text) if syntax and is_bounded and not softening else None
        lacks = functools.partial(self._lacks, phrase) if phrase and phrase.isascii() else None
        readings = Readings(odds, weighed, functools.partial(self._read, asked), is_bounded, lacks)
        return readings, readings.first[1], readings.first[2]

    def _page(self, ranker: Ranker, query: Query, k: int, offset: int, collapse: bool) -> Ranking:
        if not k or offset >= self._size:
            return _NOTHING
        copies = self.context.copies if collapse else None
        ranking = shown(ranker, query, min(offset + k, self._size), copies)
        return Ranking(*(column[offset:].copy() for column in ranking)) if offset else ranking

    def _softened(self, asked: _Asked, strict: Reading) -> Reading | None:
        tree, index = parse(asked.text, self.context.filters.names).tree, self.context.index
        return softened(
            tree, strict, lambda how: self._reading(asked._replace(softening=how)), index
        )

    def _has_hits(self, like: _Asked, text: str) -> bool:
        asked = _Asked(text, "bm25", True, like.synonyms, False, None, None)
        ranker, query, _ = self._reading(asked)
        return len(ranker.rank(query, 1).docs) > 0

    def _ids(self, keys: Sequence[str]) -> tuple[int, ...]:
        ids = []
        for key in [keys] if isinstance(keys, str) else keys:
            doc_id = self.collection.find(key) if isinstance(key, str) else None
            if doc_id is None:
                raise UserError(
                    f"no document has the key {key!r}.\nMark pages by their hits' keys."
                )
            ids.append(doc_id)
        return tuple(ids)


def _model(model: "ModelOrPath", ranker: str) -> "Model":
    from webmill.query.learning.model import read_model

    if ranker != DEFAULT_RANKER:
        raise UserError(f"both a model and the ranker {ranker} were given.\nChoose one.")
    return read_model(model)


def _tuned(name: str, ranker: Ranker, k1: float, b: float, approximate: bool) -> Ranker:
    if (tuned := ranker.tuned(k1, b, approximate)) is None:
        remedy = "Choose bm25, or web for approximate alone."
        raise UserError(f"k1, b and approximate do not apply to the ranker {name}.\n{remedy}")
    return tuned


def _encodable(query: object) -> str:
    """A lone surrogate, which is what a shell makes of a stray byte, becomes a space."""
    if not isinstance(query, str):
        raise UserError(f"a query is a string, not {type(query).__name__}.")
    return "".join(" " if "\ud800" <= each <= "\udfff" else each for each in query)
