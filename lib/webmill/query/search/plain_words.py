"""A fast path for a query of plain words or of one phrase, which needs no parsing."""

import re
from typing import NamedTuple

from webmill.query.search.clauses import Clause, Option
from webmill.query.search.context import SearchContext
from webmill.query.search.lexer import may_have_syntax, quoted_whole
from webmill.query.search.ranking import Query
from webmill.query.search.variants import TYPED_SHARE, Forms
from webmill.text.characters import is_unspaced

_SMALL_LETTERS = re.compile("[a-z]{1,64}")
_REMEMBERED = 50_000
_LONGEST_REMEMBERED = 64


class _Chunk(NamedTuple):
    scored: tuple[str, ...]
    sequence: tuple[str, ...]
    has_syntax: bool
    forms: tuple[Forms, ...] = ()
    """Of each word, if one has variants. Their blends are not kept, since they hold postings."""


class PlainWords:
    """Caches the analysis of each run of characters between spaces."""

    def __init__(self, context: SearchContext) -> None:
        self._analyser, self._variants = context.index.analyser, context.variants
        self._hidden, self._df = context.hidden, context.index.df
        self._known: dict[str, _Chunk] = {}

    def query(self, text: str, syntax: bool) -> Query | None:
        """None if the query needs the planner."""
        if syntax and '"' in text:
            return None
        scored: list[str] = []
        sequence: list[str] = []
        known = self._known
        for chunk in text.split():
            entry = known.get(chunk) or self._analyse(chunk)
            if entry is None or (syntax and entry[2]):
                return None
            if entry[3]:
                return self._with_variants(text, syntax)
            scored += entry[0]
            sequence += entry[1]
        fields = tuple(scored or sequence), None, None, self._hidden, (), tuple(sequence), text
        return tuple.__new__(Query, fields)  # Quicker than Query(*fields).

    def analysed(self, chunk: str) -> _Chunk | None:
        """None if it needs the planner."""
        return self._known.get(chunk) or self._analyse(chunk)

    def phrase(self, text: str) -> Query | None:
        """For a ranker that finds just the documents of its clauses. None unless it is a phrase."""
        words = self._analyser.words(quoted_whole(text) or "")
        if len(words) < 2 or any(map(_is_lone, words)):
            return None
        forms = list(map(self._variants.spellings, words))
        terms = tuple([each.term() for each in forms])
        if not any(each.typed for each in forms):
            return Query(terms, None, None, self._hidden, (_phrase(terms, 1.0),), terms, text)
        typed = tuple([each.typed or term for each, term in zip(forms, terms, strict=True)])
        clauses = _phrase(terms, 1 - TYPED_SHARE), _phrase(typed, TYPED_SHARE)
        weights = tuple([clause.weight for clause in clauses for _ in terms])
        return Query(terms + typed, weights, None, self._hidden, clauses, terms, text)

    def lacks(self, phrase: str) -> bool:
        """Whether a word of a phrase is in no page, as in most of a store's languages."""
        words = self._analyser.words(phrase)
        for word in sorted(words, key=len) if words[1:] else ():  # Short ones are asked again.
            found = self._variants.spellings(word)
            if found.is_sole and not self._df(found.members[0][0]):
                return True
        return False

    def _with_variants(self, text: str, syntax: bool) -> Query | None:
        words: list[tuple[str, str | None, bool]] = []  # A term, as typed, and if it is scored.
        stops = self._analyser.stop_words
        for chunk in text.split():
            entry = self.analysed(chunk)
            if entry is None or (syntax and entry.has_syntax):
                return None
            words += [(term, None, term in entry.scored) for term in entry.sequence]
            words += [(each.term(), each.typed, each.word not in stops) for each in entry.forms]
        terms, weights = [], []
        for term, typed, _ in [each for each in words if each[2]] or words:
            terms += [term, typed] if typed else [term]
            weights += [1 - TYPED_SHARE, TYPED_SHARE] if typed else [1.0]
        sequence = [term for term, _, _ in words]
        return Query(tuple(terms), tuple(weights), None, self._hidden, (), tuple(sequence), text)

    def _forms(self, chunk: str) -> list[Forms]:
        word, of = self._analyser.word, self._variants.of
        return [of(token, word(token)) for token in self._analyser.tokens(chunk)]

    def _analyse(self, chunk: str) -> _Chunk | None:
        stops = self._analyser.stop_words
        if _SMALL_LETTERS.fullmatch(chunk) and (term := self._variants.sole_term(chunk)):
            entry = tuple.__new__(_Chunk, (() if chunk in stops else (term,), (term,), False, ()))
        else:
            forms = self._forms(chunk)
            if any(_is_lone(each.word) for each in forms):
                return None
            if all(each.is_sole for each in forms):
                scored = tuple([each.term() for each in forms if each.word not in stops])
                entry = _Chunk(scored, tuple(map(Forms.term, forms)), may_have_syntax(chunk))
            else:
                entry = _Chunk((), (), may_have_syntax(chunk), tuple(forms))
        if len(chunk) <= _LONGEST_REMEMBERED:
            if len(self._known) >= _REMEMBERED:
                self._known.clear()
            self._known[chunk] = entry
        return entry


def _phrase(terms: tuple[str, ...], weight: float) -> Clause:
    return Clause(f'"{" ".join(terms)}"', (Option(terms),), weight=weight)


def _is_lone(word: str) -> bool:
    """A single character of a script without spaces, which is found inside pairs."""
    return len(word) == 1 and is_unspaced(word)
