"""Did you mean: the likeliest query, given the one that was typed.

A candidate is one of the collection's words that is within two edits of the typed word, shares many
of its k-grams, or has its Soundex code. Its log-odds are

    commonness * ln(documents that have it) - slip * weighted edit distance + context

where context rewards a word that stands beside its neighbours somewhere in the collection. A word
that the collection has is changed only on strong evidence: it is rare beside a common spelling, or
it is never seen among its neighbours while a word one edit away is (`flew form heathrow`).
"""

import math
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from webmill.query.search import syntax
from webmill.query.search.lexer import tokens
from webmill.query.search.word_list import Word
from webmill.text.analyser import Span
from webmill.text.characters import is_unspaced
from webmill.text.edit_costs import edit_cost

if TYPE_CHECKING:
    from webmill.query.snapshot import Snapshot

_SLIP = 7.0  # An arbitrary edit makes a word about a thousand times less likely.
_COMMONNESS = 0.7  # Below 1, since queries have more rare words than pages do.
_CONTEXT = 2.5
_DOUBT = 1.5  # What a correction must win by, when the collection has the word that was typed.
_RARE_SHARE = 1 / 1000
_GRAM_OVERLAP = 0.25
_SPLIT_COST = 0.7
_CANDIDATES = 40
_CONTENDERS = 8
_ENDING = re.compile(r"(s|ed|ing)$")
_SHORTEST, _LONGEST = 3, 40
_MAX_WORDS = 32


class _Candidate(NamedTuple):
    odds: float
    text: str


class Speller:
    def __init__(self, snapshot: "Snapshot") -> None:
        self._index = snapshot.index
        self._analyser = snapshot.index.analyser
        self._words = snapshot.searcher.words

    def suggest(self, query: str) -> str | None:
        """The query with its misspelt words replaced and all else as typed, or None."""
        spans = self._spans(query)
        words = [span.word for span in spans]
        dfs = [self._words.df(word) for word in words]
        # The rarest go first, so that a word is judged beside neighbours that are already mended.
        for place in sorted(range(len(words)), key=dfs.__getitem__):
            if _is_spelt(words[place]):
                before, after = words[max(place - 1, 0) : place], words[place + 1 : place + 2]
                words[place] = self._mended(words[place], dfs[place], before, after)
        mended = query
        for span, word in reversed(list(zip(spans, words, strict=True))):
            if word != span.word:
                typed = query[span.start : span.end]
                mended = mended[: span.start] + _cased_like(typed, word) + mended[span.end :]
        return None if mended == query else mended

    def _spans(self, query: str) -> list[Span]:
        """The words that are searched for as they are spelt."""
        return [
            Span(word, token.start + start, token.start + end)
            for token in tokens(query)
            if isinstance(token.node, syntax.Text) and token.field != "url" and not token.notice
            if "://" not in token.node.text
            for word, start, end in self._analyser.spans(query[token.start : token.end])
        ][:_MAX_WORDS]

    def _mended(self, word: str, df: int, before: list[str], after: list[str]) -> str:
        if df and self._beside(word, before, after):
            return word
        if df <= max(1, self._index.size * _RARE_SHARE):
            likeliest = self._likeliest(word, df, before, after)
            if likeliest != word or not df:
                return likeliest
        return self._fitting(word, before, after)

    def _likeliest(self, word: str, df: int, before: list[str], after: list[str]) -> str:
        contenders = sorted(self._candidates(word, df), reverse=True)[:_CONTENDERS]
        if df:
            contenders.append(_Candidate(_prior(df) + _DOUBT, word))
        judged = [
            _Candidate(odds + _CONTEXT * self._beside(text, before, after), text)
            for odds, text in contenders
        ]
        likeliest = max(judged).text if judged else word
        return word if self._is_inflected(word, likeliest) else likeliest

    def _is_inflected(self, word: str, likeliest: str) -> bool:
        """Whether it is only a regular form of one of the collection's words, and so is found."""
        stem, base = self._analyser.stem, _ENDING.sub("", word)
        if stem(likeliest) == stem(word):
            return base == _ENDING.sub("", likeliest)
        return base != word and stem(base) == stem(word) and self._words.df(base) > 0

    def _candidates(self, word: str, df: int) -> list[_Candidate]:
        from rapidfuzz.distance.OSA import distance

        near = self._words.within(word, 1 if df or len(word) <= 4 else 2, 10 * _CANDIDATES).words
        if not df and len(word) > 4:
            near += self._words.sharing_grams(word, _GRAM_OVERLAP, 5 * _CANDIDATES).words
            near += self._words.sounding_like(word, 5 * _CANDIDATES).words
        distinct = {
            Word(text, count, distance(word, text))
            for text, count, _ in near
            if text != word and text.isalpha()
        }
        # The weighted distance is slow, so the plain one chooses the words that it is taken for.
        likely = sorted(distinct, key=lambda w: (_SLIP * 0.6 * w.edits - _prior(w.df), w.text))
        costed = [(each, edit_cost(word, each.text)) for each in likely[:_CANDIDATES]]
        candidates = [
            _Candidate(_prior(each.df) - _SLIP * cost, each.text)
            for each, cost in costed
            if cost <= _greatest_cost(word)
        ]
        return candidates if df else candidates + self._splits(word)

    def _splits(self, word: str) -> list[_Candidate]:
        """The word as two that were run together."""
        pairs = [(word[:cut], word[cut:]) for cut in range(2, len(word) - 1)]
        return [
            _Candidate(_prior(count) - _SLIP * (1 + _SPLIT_COST), " ".join(pair))
            for pair in pairs
            if all(map(self._words.df, pair)) and (count := self._phrase_df(pair))
        ]

    def _fitting(self, word: str, before: list[str], after: list[str]) -> str:
        """A word one edit away that makes a known phrase of its neighbours, else `word`."""
        if not before and not after:
            return word
        needed = 1
        if not (before and after):
            # One neighbour is weak evidence: keywords need not stand side by side.
            together = self._index.conjunction(self._stems([*before, word, *after]), "body")
            needed = 2 + 10 * len(together)
        stem = self._analyser.stem(word)
        fits = [
            _Candidate(_prior(count) - _SLIP * edit_cost(word, text), text)
            for text, df, _ in self._words.within(word, 1, _CANDIDATES).words
            if df >= needed and text.isalpha() and self._analyser.stem(text) != stem
            if (count := self._phrase_df([*before, text, *after])) >= needed
        ]
        return max(fits).text if fits else word

    def _beside(self, word: str, before: list[str], after: list[str]) -> float:
        """How strongly the collection puts the word beside these neighbours; 0 if it never does."""
        pairs = [[other, word] for other in before] + [[word, other] for other in after]
        counts = [self._phrase_df(pair) for pair in pairs]
        return sum(1 + math.log(count) / 4 for count in counts if count)

    def _phrase_df(self, words: Sequence[str]) -> int:
        return len(self._index.phrase(self._stems(words), "body")[0])

    def _stems(self, words: Sequence[str]) -> list[str]:
        return self._analyser.stems(" ".join(words).split())


def _prior(df: int) -> float:
    return _COMMONNESS * math.log(df)


def _is_spelt(word: str) -> bool:
    """Names with digits, very short words and ideographs have no spelling to mend."""
    return _SHORTEST <= len(word) <= _LONGEST and word.isalpha() and not is_unspaced(word)


def _greatest_cost(word: str) -> float:
    return min(0.6 + len(word) / 5, 2.6)


def _cased_like(typed: str, word: str) -> str:
    if typed.isupper() and word not in ("and", "or", "not"):
        return word.upper()
    return word.capitalize() if typed.istitle() else word
