"""What each Unicode character is to the tokeniser, and how the spelling of a word is folded."""

import re
import unicodedata
from collections.abc import Callable

import numpy as np

MAX_WORD_LENGTH = 128
"""Characters of a word that count. A SHA-512 digest in hexadecimal just fits."""

UNKNOWN, SEPARATOR, UNSPACED, LETTER, DIGIT, MARK = range(6)

CLASSES = np.zeros(0x200000, np.uint8)
"""The class of each value that four bytes of UTF-8 can hold, filled by `classify` as needed."""

_PAGE = 128

# Scripts written without spaces: Thai and Lao, Myanmar, Hangul, Khmer, kana and Han.
_UNSPACED = re.compile(
    "[\u0e00-\u0eff\u1000-\u109f\u1100-\u115f\u1780-\u17ff\u3005-\u3007\u3040-\u30ff\u3131-\u318e"
    "\u31f0-\u31ff\u3400-\u9fff\uac00-\ud7a3\uf900-\ufaff\uff66-\uff9d\U00020000-\U0003ffff]"
)
# Soft hyphen, joiners, direction marks, Arabic tatweel and variation selectors.
_INVISIBLE = re.compile(
    "[\u00ad\u034f\u0640\u200c-\u200f\u2060\ufe00-\ufe0f\ufeff\U000e0100-\U000e01ef]"
)
# Letters that complete the one before: Hangul vowels and finals, and half-width voicing marks.
_COMPLETING = re.compile("[\u1160-\u11ff\uff9e\uff9f]")
# Accents, Hebrew points and Arabic vowel signs. The breve of Cyrillic short i makes another
# letter, which the Russian stemmer needs; Indic vowels and kana voicing marks stay too.
_ACCENTS = re.compile(
    "[\u0300-\u0305\u0307-\u036f\u0591-\u05c7\u064b-\u065f\u0670\u1ab0-\u1aff\u1dc0-\u1dff"
    "\u20d0-\u20ff]|(?<![\u0438\u0443])\u0306"
)
_UNDECOMPOSABLE = str.maketrans(
    {"æ": "ae", "œ": "oe", "ø": "o", "đ": "d", "ð": "d", "þ": "th", "ł": "l", "ħ": "h", "ı": "i"}
)


def fold(text: str) -> str:
    """`text` in lower case, without accents, ligatures, width variants or invisible characters."""
    if text.isascii():
        return text.lower()
    text = unicodedata.normalize("NFKD", _INVISIBLE.sub("", text))
    text = unicodedata.normalize("NFKD", text.casefold())
    return unicodedata.normalize("NFC", _ACCENTS.sub("", text).translate(_UNDECOMPOSABLE))


def word_of(token: str) -> str:
    """The word that a token spells."""
    return trimmed(fold(token))


def words_of(lines: bytes, spell: Callable[[str], str] = fold, special: bytes = b".") -> bytes:
    """The word of each token, where a line feed ends each. Most need only a lower case.

    `spell` is given the rest, a line each: those that are not ASCII or have a `special` byte.
    """
    data = np.frombuffer(lines, np.uint8)
    ends = np.flatnonzero(data == ord("\n"))
    unusual = np.diff(ends, prepend=-1) > MAX_WORD_LENGTH
    odd = data >= 0x80
    for byte in special:
        odd |= data == byte
    unusual[np.searchsorted(ends, np.flatnonzero(odd))] = True
    if not unusual.any():
        return lines.lower()
    starts, stops = np.append(0, ends + 1)[:-1][unusual].tolist(), ends[unusual].tolist()
    tokens = b"\n".join([lines[start:stop] for start, stop in zip(starts, stops, strict=True)])
    folded = spell(tokens.decode(errors="replace")).split("\n")
    lower, done = lines.lower(), 0
    pieces: list[bytes] = []
    for start, stop, word in zip(starts, stops, folded, strict=True):
        pieces += lower[done:start], trimmed(word).encode()
        done = stop
    return b"".join([*pieces, lower[done:]])


def trimmed(word: str) -> str:
    """An acronym loses its dots, so that U.S.A. is USA."""
    if word[1:2] == "." and word[0].isalpha():
        word = word.replace(".", "")
    return word[:MAX_WORD_LENGTH]


def classify(code: int) -> None:
    """Fill `CLASSES` around one code point. Classifying all of Unicode would take seconds."""
    first = code - code % _PAGE
    CLASSES[first : first + _PAGE] = [
        _class_of(chr(point)) if point <= 0x10FFFF else SEPARATOR
        for point in range(first, first + _PAGE)
    ]


def _class_of(character: str) -> int:
    category = unicodedata.category(character)
    if category[0] == "M" or _INVISIBLE.match(character) or _COMPLETING.match(character):
        return MARK
    # Fractions and bracketed numbers fold to text with punctuation in it.
    folded = fold(character) if category[0] in "LN" else ""
    if not folded or any(unicodedata.category(part)[0] not in "LNM" for part in folded):
        return SEPARATOR
    if category == "Nd":
        return DIGIT
    return UNSPACED if _UNSPACED.match(character) else LETTER


def is_unspaced(word: str) -> bool:
    """Whether the word is in a script that is indexed as overlapping pairs of characters."""
    return _UNSPACED.match(word) is not None


classify(0)
