"""How many pages have some words in a row, for one query's did-you-mean, at a bounded cost.

A count costs about as many steps as its rarest word has pages. To choose among spellings, an
estimate from a sample of those pages will do. To say that a real word is wrong takes exact counts,
and those share a budget. Both depend on the pages alone, and not on their layout.
"""

import math
from collections.abc import Sequence

from webmill.query.checkpoints import checkpoint
from webmill.query.search.context import SearchContext

_SAMPLE = 4000
_BUDGET = 150_000


class OverBudgetError(Exception):
    pass


class PhraseCounts:
    """A word may be several, with spaces between them."""

    def __init__(self, context: SearchContext) -> None:
        self._index, self._variants = context.index, context.variants
        self._terms: dict[str, str] = {}
        self._counts: dict[tuple[str, ...], int] = {}
        self._paid: set[tuple[str, ...]] = set()
        self._left = _BUDGET

    def term(self, word: str) -> str:
        if word not in self._terms:
            self._terms[word] = self._variants.spellings(word).term()
        return self._terms[word]

    def at_most(self, words: Sequence[str]) -> int:
        """The pages of the rarest word."""
        return min(map(self._index.df, self._terms_of(words)))

    def estimate(self, words: Sequence[str]) -> int:
        terms = self._terms_of(words)
        if (stride := math.ceil(self.at_most(words) / _SAMPLE)) <= 1:
            return self._count(terms)
        checkpoint()
        docs, _ = self._index.postings(min(terms, key=self._index.df))
        return stride * len(self._index.phrase(terms, within=docs[::stride])[0])

    def exact(self, words: Sequence[str]) -> int:
        return self._count(self._paid_for(words))

    def occurs(self, words: Sequence[str]) -> bool:
        if (terms := self._paid_for(words)) not in self._counts:
            checkpoint()
            if self._index.has_phrase(terms):
                return True
            self._counts[terms] = 0
        return self._counts[terms] > 0

    def together(self, words: Sequence[str]) -> int:
        """The pages that have all the words, anywhere."""
        self._spend(words)
        return len(self._index.conjunction(self._terms_of(words)))

    def _count(self, terms: tuple[str, ...]) -> int:
        if terms not in self._counts:
            checkpoint()
            self._counts[terms] = len(self._index.phrase(terms)[0])
        return self._counts[terms]

    def _paid_for(self, words: Sequence[str]) -> tuple[str, ...]:
        if (terms := self._terms_of(words)) not in self._counts and terms not in self._paid:
            self._spend(words)
            self._paid.add(terms)
        return terms

    def _spend(self, words: Sequence[str]) -> None:
        if (cost := self.at_most(words)) > self._left:
            raise OverBudgetError
        self._left -= cost

    def _terms_of(self, words: Sequence[str]) -> tuple[str, ...]:
        return tuple(map(self.term, " ".join(words).split()))
