"""Did you mean: the likeliest query, given the one that was typed.

A candidate is one of the collection's words that is within two edits of the typed word, shares many
of its k-grams, or has its Soundex code. Its log-odds are

    commonness * ln(documents that have it) - typo * weighted edit distance + context

where context rewards a word that stands beside its neighbours somewhere in the collection. A word
that the collection has is changed only on strong evidence: it is rare beside a common spelling, or
it is never seen among its neighbours while a word one edit away is (`flew form heathrow`).

The cost does not grow with the vocabulary: only the commonest words are scanned, and the others are
offered only if they are one edit away. A known word is left alone, with no search for candidates,
once it is seen among its neighbours, or if it and they are too common to count (`phrase_counts`).
"""

import contextlib
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from webmill.query.checkpoints import checkpoint
from webmill.query.search import syntax
from webmill.query.search.context import SearchContext
from webmill.query.search.lexer import tokens
from webmill.query.search.phrase_counts import OverBudgetError, PhraseCounts
from webmill.query.search.word_part import Word
from webmill.text.analyser import Span
from webmill.text.characters import is_unspaced
from webmill.text.edit_costs import edit_cost

_TYPO = 7.0  # An arbitrary edit makes a word about a thousand times less likely.
_COMMONNESS = 0.5  # Below 1, since queries have more rare words than pages do.
_CONTEXT = 2.5
_TYPO_IN_PAGES = 6.0
_SAFE_LENGTH = 7
_LEAST_RATIO = 8  # Below this, not even the cheapest typo accounts for a word.
_REGULAR_COST = 0.6  # Of adding a regular ending.
_RARE_SHARE = 1 / 1000
_GRAM_OVERLAP = 0.25
_SPLIT_COST = 1.3
_CANDIDATES = 40
_CONTENDERS = 8
_ENDING = re.compile(r"(s|ed|ing)$")
_SMALL_WORDS, _WORD = re.compile("[a-z ]{0,128}"), re.compile("[a-z]+")
_SHORTEST, _LONGEST = 3, 40
_MAX_WORDS = 32
_LIKELY = 0.5  # The least weight of a language whose words are offered.


class _Candidate(NamedTuple):
    text: str
    df: int
    cost: float

    def order(self, context: float = 0.0) -> tuple[float, str]:
        """A sort key that puts the likeliest candidate first."""
        return _TYPO * self.cost - _COMMONNESS * math.log(self.df) - _CONTEXT * context, self.text

    def accounts_for(self, word: str, df: int) -> bool:
        """Whether the pages with `word` are few enough to be typos of this one.

        It takes more for a short word, which is likelier to be close to another by chance.
        """
        doubt = max(_SAFE_LENGTH - len(word), 0)
        return math.log(self.df / df) > _TYPO_IN_PAGES * self.cost + doubt

    def is_typo_of_any(self, others: list["_Candidate"]) -> bool:
        """Collections have misspellings too, which must not be offered."""
        return any(
            _Candidate(text, df, edit_cost(self.text, text)).accounts_for(self.text, self.df)
            for text, df, _ in others
            if df > self.df * _LEAST_RATIO
        )


class Speller:
    """For the likeliest language. `others` are the rest, with how well they suit the query."""

    def __init__(
        self, context: SearchContext, others: Sequence[tuple[SearchContext, float]] = ()
    ) -> None:
        self._others = others
        self._counts = PhraseCounts(context)
        self._stem = self._counts.term
        self._filters = context.filters
        self._index = context.index
        self._analyser = context.index.analyser
        self._words = context.words

    def suggest(self, query: str) -> str | None:
        """The query with its misspelt words replaced and all else as typed, or None."""
        spans = self._spans(query)
        words = [span.word for span in spans]
        dfs = [self._words.df(word) for word in words]
        with contextlib.suppress(OverBudgetError):
            if len(words) > 1 and all(dfs) and self._counts.occurs(words):
                return None
        # The surest go first, so that a word is judged beside corrected neighbours:
        # unknown words, then those with two neighbours.
        ends = (0, len(words) - 1)
        spellers = [self] * len(words)
        for place in sorted(range(len(words)), key=lambda n: (dfs[n] > 0, n in ends, dfs[n])):
            if _is_spelt(word := words[place]):
                checkpoint()
                before, after = words[max(place - 1, 0) : place], words[place + 1 : place + 2]
                if dfs[place]:
                    with contextlib.suppress(OverBudgetError):
                        words[place] = self._corrected(word, dfs[place], before, after)
                else:
                    words[place], spellers[place] = self._for_unknown(word, before, after)
        corrected = query
        for span, word, speller in reversed(list(zip(spans, words, spellers, strict=True))):
            if word != span.word:
                typed = query[span.start : span.end]
                spelt = _cased_like(typed, " ".join(map(speller._words.spelt, word.split())))
                corrected = corrected[: span.start] + spelt + corrected[span.end :]
        return None if corrected == query else corrected

    def _spans(self, query: str) -> list[Span]:
        """The words that are searched for as they are spelt."""
        if _SMALL_WORDS.fullmatch(query):
            return [Span(word[0], *word.span()) for word in _WORD.finditer(query)][:_MAX_WORDS]
        return [
            Span(self._words.form(word), token.start + start, token.start + end)
            for token in tokens(query, self._filters.names)
            if isinstance(token.node, syntax.Text) and token.field != "url" and not token.notice
            if "://" not in token.node.text
            for word, start, end in self._analyser.spans(query[token.start : token.end])
        ][:_MAX_WORDS]

    def _for_unknown(self, word: str, before: list[str], after: list[str]) -> tuple[str, "Speller"]:
        """The best word of any likely language, and that language's speller."""
        # A word of another language is right, unless it is rare enough there to be a typo.
        if any(each.words.df(word) > each.index.members * _RARE_SHARE for each, _ in self._others):
            return word, self
        spellers = [self, *(Speller(each) for each, weight in self._others if weight >= _LIKELY)]
        # Where words have many forms, pages lack most of them, and the stem must do.
        if any(s._index.language != "en" and s._index.df(s._stem(word)) for s in spellers):
            return word, self
        found = [(c, s) for s in spellers if (c := s._likeliest(word, 0, before, after))]
        if not found:
            return word, self
        candidate, speller = min(found, key=lambda each: each[0].order())
        return candidate.text, speller

    def _corrected(self, word: str, df: int, before: list[str], after: list[str]) -> str:
        counts, phrase = self._counts, [*before, word, *after]
        if phrase[1:] and counts.occurs(phrase):
            return word
        beside = sum(map(counts.exact, _pairs(word, before, after))) if before and after else 0
        is_rare = not beside and df <= max(1, self._index.members * _RARE_SHARE)
        if is_rare and self._has_common_neighbour(word, df):
            likeliest = self._likeliest(word, df, before, after)
            if likeliest and likeliest.text != word:
                return likeliest.text
        if before and after:
            return self._fitting(word, before, after, needed=1 + beside)
        if before or after:
            # One neighbour is weak evidence: keywords need not stand side by side.
            return self._fitting(word, before, after, needed=2 + 10 * counts.together(phrase))
        return word

    def _has_common_neighbour(self, word: str, df: int) -> bool:
        """Whether a word one edit away could account for this one, by the cheapest typo."""
        least = df * _LEAST_RATIO
        return any(w.df > least for w in self._words.common(least).within(word, 1, 2).words)

    def _likeliest(
        self, word: str, df: int, before: list[str], after: list[str]
    ) -> _Candidate | None:
        candidates = sorted(self._candidates(word, df), key=_Candidate.order)[:_CONTENDERS]
        if df:
            candidates = [each for each in candidates if each.accounts_for(word, df)]
        candidates = [each for each in candidates if not each.is_typo_of_any(candidates)]
        stem, base = self._stem, _ENDING.sub("", word)
        if not df and stem(base) == stem(word) and (forms := self._words.df(base)):
            candidates.append(_Candidate(word, forms, _REGULAR_COST))
        if not candidates:
            return None
        found = candidates[0]
        if candidates[1:]:
            found = min(candidates, key=lambda c: c.order(self._beside(c.text, before, after)))
        # A regular form of one of the collection's words is found as it is.
        is_regular = stem(found.text) == stem(word) and _ENDING.sub("", found.text) == base
        return found._replace(text=word) if is_regular else found

    def _candidates(self, word: str, df: int) -> list[_Candidate]:
        from rapidfuzz.distance.OSA import distance

        common, edits = self._words.common(), 1 if df or len(word) <= 4 else 2
        near = common.within(word, edits, 10 * _CANDIDATES).words
        if not df and len(word) > 4:
            near += common.sharing_grams(word, _GRAM_OVERLAP, 5 * _CANDIDATES).words
            near += common.sounding_like(word, 5 * _CANDIDATES).words
            if common is not self._words:
                near += self._words.one_edit_from(word, _CANDIDATES).words
        distinct = {
            Word(text, count, distance(word, text))
            for text, count, _ in near
            if text != word and text.isalpha()
        }
        # The weighted distance is slow, so the plain one makes a shortlist first.
        likely = sorted(distinct, key=lambda w: _Candidate(w.text, w.df, 0.6 * w.edits).order())
        costed = (_Candidate(w.text, w.df, edit_cost(word, w.text)) for w in likely[:_CANDIDATES])
        candidates = [each for each in costed if each.cost <= _greatest_cost(word)]
        return candidates if df else candidates + self._splits(word)

    def _splits(self, word: str) -> list[_Candidate]:
        """The word as two that were run together."""
        pairs = [(word[:cut], word[cut:]) for cut in range(2, len(word) - 1)]
        return [
            _Candidate(" ".join(pair), count, _SPLIT_COST)
            for pair in pairs
            if all(map(self._words.df, pair)) and (count := self._counts.estimate(pair))
        ]

    def _fitting(self, word: str, before: list[str], after: list[str], needed: int) -> str:
        """A word one edit away that `needed` pages have among the neighbours, else `word`."""
        if self._counts.at_most([*before, *after]) < needed:
            return word
        stem = self._stem(word)
        fits = [
            _Candidate(text, count, edit_cost(word, text))
            for text, df, _ in self._words.common(needed).within(word, 1, _CANDIDATES).words
            if df >= needed and text.isalpha() and self._stem(text) != stem
            if (count := self._counts.exact([*before, text, *after])) >= needed
        ]
        return min(fits, key=_Candidate.order).text if fits else word

    def _beside(self, word: str, before: list[str], after: list[str]) -> float:
        """How strongly the collection puts the word beside these neighbours; 0 if it never does."""
        dfs = map(self._counts.estimate, _pairs(word, before, after))
        return sum(1 + math.log(df) / 4 for df in dfs if df)


def _pairs(word: str, before: list[str], after: list[str]) -> list[list[str]]:
    return [[other, word] for other in before] + [[word, other] for other in after]


def _is_spelt(word: str) -> bool:
    """Names with digits, very short words and ideographs have no spelling to correct."""
    return _SHORTEST <= len(word) <= _LONGEST and word.isalpha() and not is_unspaced(word)


def _greatest_cost(word: str) -> float:
    return min(0.6 + len(word) / 5, 2.6)


def _cased_like(typed: str, word: str) -> str:
    if typed.isupper() and word not in ("and", "or", "not"):
        return word.upper()
    return word.capitalize() if typed.istitle() else word
