"""Text to words and terms, the same way for documents and queries.

A word is a token (see `tokens`) that has been folded (see `characters`). A term is the Snowball
stem of a word. Words with a digit, an underscore or a sign in them are names, and are not stemmed.
Stop words are listed here but never dropped, so the position of a word is its number in the text.
"""

import re
import threading
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np
import Stemmer

from webmill.errors import UserError, nearest
from webmill.text.characters import word_of
from webmill.text.stop_words import stop_words
from webmill.text.tokens import scan

_SNOWBALL = (
    "ar ca cs da de el en eo es et eu fa fi fr ga hi hu hy id it lt ne nl no pl pt ro ru sr st sv "
    "ta tr yi"
)
STEMMED_LANGUAGES = frozenset(_SNOWBALL.split())
UNSTEMMED_LANGUAGES = frozenset(["none", "ja", "ko", "th", "zh"])

_NAME = re.compile(r"[0-9_+#]")
_PLAIN = re.compile(r"[A-Za-z0-9 ]*")
_SCHEME = re.compile(r"^https?://", re.IGNORECASE)


class Span(NamedTuple):
    """A word, and the characters `text[start:end]` that spell it."""

    word: str
    start: int
    end: int


class Analyser:
    """Safe across threads, and picklable."""

    def __init__(self, language: str) -> None:
        languages = sorted(STEMMED_LANGUAGES | UNSTEMMED_LANGUAGES)
        if language not in languages:
            advice = nearest(language, languages) or f"Choose from: {', '.join(languages)}."
            raise UserError(f"text.language is {language}, which has no stemmer.\n{advice}")
        self.language = language
        self.stop_words = stop_words(language)
        self._stemmer = Stemmer.Stemmer(language, 0) if language in STEMMED_LANGUAGES else None
        self._stemming = threading.Lock()

    @property
    def identity(self) -> str:
        """For fingerprints: segments made under other stems or Unicode tables are not reused."""
        return f"{self.language} {Stemmer.version()} {unicodedata.unidata_version}"

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return Analyser, (self.language,)

    def words(self, text: str) -> list[str]:
        """The folded, unstemmed words of `text`, in order."""
        if len(text) <= 128 and _PLAIN.fullmatch(text):  # Most queries.
            return text.lower().split()
        data, spans = _scanned(text)
        return [word_of(data[start:end].decode()) for start, end in spans.tolist()]

    def terms(self, text: str) -> list[str]:
        return self.stems(self.words(text))

    def stem(self, word: str) -> str:
        return self.stems([word])[0]

    def stems(self, words: Sequence[str]) -> list[str]:
        if self._stemmer is None:
            return list(words)
        stem, is_name = self._stemmer.stemWord, _NAME.search
        with self._stemming:
            return [word if is_name(word) else stem(word) or word for word in words]

    def spans(self, text: str) -> list[Span]:
        ranges = self.ranges(text).tolist()
        return [Span(word_of(text[start:end]), start, end) for start, end in ranges]

    def ranges(self, text: str) -> np.ndarray:
        """The (start, end) characters of the word at each position, with no work per word."""
        data, spans = _scanned(text)
        if len(data) == len(text):
            return spans
        continuations = np.flatnonzero(np.frombuffer(data, np.uint8) & 0xC0 == 0x80)
        return spans - np.searchsorted(continuations, spans)


def _scanned(text: str) -> tuple[bytes, np.ndarray]:
    data = text.encode(errors="replace")
    spans, _ = scan(np.frombuffer(data, np.uint8), np.array([0, len(data)], np.int64))
    return data, spans


def address_text(address: str) -> str:
    """A URL or a path as text to analyse: no scheme, no escapes, and underscores as spaces."""
    return unquote(_SCHEME.sub("", address)).replace("_", " ")
