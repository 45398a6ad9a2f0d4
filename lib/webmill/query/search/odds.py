"""How well each language of a mixed store suits a query. See `text.language_odds` for the sums."""

import math
import re

import numpy as np

from webmill.postings.field import lift
from webmill.query.search import syntax
from webmill.query.search.lexer import tokens
from webmill.query.search.parser import parse
from webmill.settings.filters import filter_names
from webmill.store.collection import Collection
from webmill.store.languages import Languages
from webmill.text import language_odds
from webmill.text.language import current_code
from webmill.text.spellings import bare

Weighed = tuple[np.ndarray, int, float]
"""For each language, its weight and a bound on the query's total idf in it; the likeliest
language; and the greatest product of the two among the others."""

_PLAIN = re.compile(r'[A-Za-z0-9 ]*|"[A-Za-z0-9 ]*"')


class Odds:
    """Safe across threads."""

    def __init__(self, collection: Collection) -> None:
        self.languages, size = Languages(collection), collection.size
        self._filters = filter_names(collection.settings)
        self._analyser = self.languages.analyser("none")
        arrays = collection.arrays(
            collection.artifact("variants").file(language_odds.LANGUAGE_WORDS)
        )
        sizes = self.languages.sizes.items()
        facts = np.array([(own, lift(own, size), code == "en") for code, own in sizes])
        self._tables = arrays["hashes"], arrays["languages"], arrays["dfs"], facts
        self._shape = len(facts), 4

    def of(self, text: str) -> Weighed:
        """For plain words."""
        if _PLAIN.fullmatch(text):  # In Turkish, I is no i.
            return self._weighed(text.strip('"').lower(), "I" not in text)
        return self._weighed(self._bare_words(text), False)

    def of_operators(self, text: str, addressed: np.ndarray) -> Weighed:
        """As `of`, for a query that may have operators, or be the address of a page."""
        asked = (t.node for t in tokens(text, self._filters) if t.sign != "-" and t.field != "url")
        weights = self.of(" ".join(n.text for n in asked if isinstance(n, syntax.Text)))[0][:, 0]
        for doc_id in addressed.tolist():
            weights[:] = language_odds.FAINTEST
            weights[self.languages.codes.index(self.languages.of(doc_id))] = 1
        if (kept := weights * self._named(parse(text, self._filters).tree)).any():
            weights = kept / kept.max()
        # A word may be scored twice: alone, and in a phrase with its neighbour.
        bounds = 2 * self._weighed(self._bare_words(text), False)[0][:, 1]
        return np.column_stack([weights, bounds]), int(weights.argmax()), math.inf

    def _weighed(self, words: str, are_bare: bool) -> Weighed:
        out = np.empty(self._shape)
        return out[:, :2], *language_odds.weigh(f"{words} ".encode(), are_bare, *self._tables, out)

    def _named(self, tree: syntax.Group) -> np.ndarray:
        """True for the language that `lang:` confines the whole query to."""
        named = [current_code(n.code) for n in tree.wanted if isinstance(n, syntax.Language)]
        return np.isin(self.languages.codes, named)

    def _bare_words(self, text: str) -> str:
        return bare(" ".join(self._analyser.words(text)))
