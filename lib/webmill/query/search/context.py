"""What all searches of one snapshot read. Rankers, the planner and hits are handed this."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from webmill.codes.memory import read_only
from webmill.query.index import Index
from webmill.query.search import doc_sets
from webmill.query.search.collapsing import Copies
from webmill.query.search.filters import Filters, noindex_mask
from webmill.query.search.hit_keys import HitKeys
from webmill.query.search.lexer import may_have_operators
from webmill.query.search.odds import Odds
from webmill.query.search.variants import Variants
from webmill.query.search.word_list import WordList
from webmill.store.collection import Collection

if TYPE_CHECKING:
    from webmill.query.search.lsi_space import LatentSpace

Value = TypeVar("Value")


class SearchContext:
    """Of one language, like its index. Each part is read on first use. Safe across threads."""

    def __init__(
        self, collection: Collection, index: Index, first: "SearchContext | None" = None
    ) -> None:
        self.collection = collection
        self.index = index
        self._shared: dict[Any, Any] = first._shared if first else {}
        self._all: dict[str, SearchContext] = first._all if first else {index.language: self}
        self._own: dict[Any, Any] = {}
        self.keys = self.shared(HitKeys)

    def of(self, language: str) -> "SearchContext":
        """The context of another of the index's languages."""
        if language not in self._all:
            other = SearchContext(self.collection, self.index.of(language), self)
            self._all.setdefault(language, other)
        return self._all[language]

    def likeliest_first(self, text: str) -> list[tuple["SearchContext", float]]:
        """The context of each language, with how well it suits a query."""
        if not self.index.languages.mixed:
            return [(self, 1.0)]
        odds, is_plain = self.shared(Odds), not may_have_operators(text)
        weights, *_ = odds.of(text) if is_plain else odds.of_operators(text, doc_sets.EMPTY)
        weighed = zip(map(self.of, self.index.languages.codes), weights[:, 0].tolist(), strict=True)
        return sorted(weighed, key=lambda each: -each[1])

    def shared(self, read: Callable[[Collection], Value]) -> Value:
        """What `read` makes of the collection, once for all languages."""
        if read not in self._shared:
            self._shared.setdefault(read, read(self.collection))
        return self._shared[read]

    def own(self, make: Callable[["SearchContext"], Value]) -> Value:
        """What `make` makes of this language's context, once."""
        if make not in self._own:
            self._own.setdefault(make, make(self))
        return self._own[make]

    @cached_property
    def variants(self) -> Variants:
        return Variants(self.collection, self.index)

    @cached_property
    def words(self) -> WordList:
        return WordList(self.collection, self.index.analyser)

    @cached_property
    def copies(self) -> Copies:
        return self.shared(Copies)

    @cached_property
    def filters(self) -> Filters:
        return self.shared(Filters)

    @cached_property
    def noindex(self) -> np.ndarray | None:
        """True at each document that is marked noindex. None if there is none."""
        return self.shared(noindex_mask)

    @cached_property
    def hidden(self) -> np.ndarray | None:
        """As `noindex`, and true at each document of another language too."""
        if not self.index.languages.mixed:
            return self.noindex
        hidden, own = np.ones(self.index.size, bool), self.index.docs()
        hidden[own] = False if self.noindex is None else self.noindex[own]
        return read_only(hidden)

    @cached_property
    def space(self) -> "LatentSpace":
        from webmill.query.search.lsi_space import LatentSpace

        return self.shared(LatentSpace)

    def addressed(self, query: str) -> np.ndarray:
        """The page whose URL or path was pasted as the query, if there is one."""
        text = query.strip()
        if "/" in text and " " not in text:
            page = text.partition("#")[0]
            for key in (text, page, f"{page}/", f"https://{page}", f"http://{page}"):
                if (doc_id := self.collection.find(key)) is not None:
                    return np.array([doc_id])
        return doc_sets.EMPTY
