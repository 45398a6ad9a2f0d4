"""Text to words and terms in one language, the same way for documents and queries.

A word is a token (see `tokens`) in lower case, with its accents (see `spellings`). A term is the
Snowball stem of a word. Words with a digit, an underscore or a sign in them are names, and are not
stemmed. Stop words are listed here but never dropped, so the position of a word is its number in
the text.
"""

import functools
import re
import threading
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np
import Stemmer

from webmill.errors import UserError, nearest
from webmill.text.characters import fold, trimmed, words_of
from webmill.text.spellings import DOTTED_I, spelt, unified
from webmill.text.stop_words import KIN, format_1_stop_words, stop_words
from webmill.text.tokens import scan

_SNOWBALL = (
    "ar ca cs da de el en eo es et eu fa fi fr ga hi hu hy id it lt ne nl no pl pt ro ru sr st sv "
    "ta tr yi"
)
STEMMED_LANGUAGES = frozenset(_SNOWBALL.split())
UNSTEMMED_LANGUAGES = frozenset(["none", "ja", "ko", "th", "uk", "vi", "zh"])
AUTO = "auto"

RULES = f"{Stemmer.version()} {unicodedata.unidata_version}"
"""For fingerprints: segments made under other stems or Unicode tables are not reused."""

_NAME = re.compile(r"[0-9_+#]")
_PLAIN = re.compile(r"[A-Za-z0-9 ]*")
_SCHEME = re.compile(r"^https?://", re.IGNORECASE)


class Span(NamedTuple):
    """A word, and the characters `text[start:end]` that spell it."""

    word: str
    start: int
    end: int


def require_language(setting: str) -> None:
    """Raise UserError unless this is a value that `text.language` may have."""
    languages = [AUTO, *sorted(STEMMED_LANGUAGES | UNSTEMMED_LANGUAGES)]
    if setting not in languages:
        advice = nearest(setting, languages) or f"Choose from: {', '.join(languages)}."
        raise UserError(f"text.language is {setting}, which has no stemmer.\n{advice}")


class Analyser:
    """For any language: without a stemmer, a word is its own term. Thread-safe and picklable."""

    def __init__(self, language: str, folds: bool = False) -> None:
        """`folds` gives the analyser of format 1, whose words lose their accents at once."""
        self.language, self.folds = language, folds
        self.stop_words = format_1_stop_words(language) if folds else _spellings_of_stops(language)
        stemmed = KIN.get(language, language)
        self._stemmer = Stemmer.Stemmer(stemmed, 0) if stemmed in STEMMED_LANGUAGES else None
        self._stemming = threading.Lock()
        self._spell = fold if folds else functools.partial(spelt, language=language)
        self._dotted = language in DOTTED_I and not folds

    @functools.cached_property
    def stop_terms(self) -> frozenset[str]:
        return frozenset(self.stems(sorted(self.stop_words)))

    def __reduce__(self) -> tuple[Any, ...]:
        return Analyser, (self.language, self.folds)

    def words(self, text: str) -> list[str]:
        """The unstemmed words of `text`, in order."""
        if len(text) <= 128 and _PLAIN.fullmatch(text) and not self._dotted:  # Most queries.
            return text.lower().split()
        return [self.word(token) for token in self.tokens(text)]

    def tokens(self, text: str) -> list[str]:
        """The words of `text` as they are written."""
        if len(text) <= 128 and _PLAIN.fullmatch(text):
            return text.split()
        data, spans = self._scanned(text)
        return [data[start:end].decode() for start, end in spans.tolist()]

    def word(self, token: str) -> str:
        if token.isascii() and token.isalnum() and not self._dotted:
            return trimmed(token.lower())
        return trimmed(self._spell(token))

    def words_of(self, lines: bytes) -> bytes:
        """The `word` of each token, where a line feed ends each."""
        return words_of(lines, self._spell, b".,'I" if self._dotted else b".,'")

    def terms(self, text: str) -> list[str]:
        return self.stems(self.words(text))

    def stem(self, word: str) -> str:
        if self._stemmer and word.isalpha() and word.isascii():  # Most words of queries.
            with self._stemming:
                return self._stemmer.stemWord(word) or word
        return self.stems([word])[0]

    def stems(self, words: Sequence[str]) -> list[str]:
        if not self.folds:
            words = [word if word.isascii() else unified(word, self.language) for word in words]
        if self._stemmer is None:
            return list(words)
        stem, is_name = self._stemmer.stemWord, _NAME.search
        with self._stemming:
            return [stem(w) or w if w.isalpha() or not is_name(w) else w for w in words]

    def spans(self, text: str) -> list[Span]:
        ranges = self.ranges(text).tolist()
        return [Span(self.word(text[start:end]), start, end) for start, end in ranges]

    def ranges(self, text: str) -> np.ndarray:
        """The (start, end) characters of the word at each position, with no work per word."""
        data, spans = self._scanned(text)
        if len(data) == len(text):
            return spans
        continuations = np.flatnonzero(np.frombuffer(data, np.uint8) & 0xC0 == 0x80)
        return spans - np.searchsorted(continuations, spans)

    def _scanned(self, text: str) -> tuple[bytes, np.ndarray]:
        data = text.encode(errors="replace")
        bounds = np.array([0, len(data)], np.int64)
        return data, scan(np.frombuffer(data, np.uint8), bounds, not self.folds)[0]


def _spellings_of_stops(language: str) -> frozenset[str]:
    stops = stop_words(language)
    return stops | {unified(word, language) for word in stops}


def address_text(address: str) -> str:
    """A URL or a path as text to analyse: no scheme, no escapes, and underscores as spaces."""
    return unquote(_SCHEME.sub("", address)).replace("_", " ")
