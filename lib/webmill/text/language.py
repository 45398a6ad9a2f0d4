"""The language of a text, by CLD2, whose model is compiled into its library.

CLD2 names some language for nearly any text, and code or a list of names can get any of them. So
its answer is sure only if the text bears it out: by that language's function words, by letters
that English lacks, or by its length.
"""

import functools
import re
import unicodedata
from typing import NamedTuple

from webmill.text.stop_words import listed, stop_words

SURE = 0.5
"""The least confidence at which a page keeps its language, whatever the pages around it are in."""

_SAMPLE = 400
_FEW_WORDS = 12
_MORE_STRETCHES = 24  # Of a page that seems to be in two languages.
_TRACE = 0.05
_MINORITY = 0.15
# CLD2 refuses text that holds control characters or noncharacters.
_REFUSED = re.compile(
    "[\x00-\x08\x0b\x0e-\x1f\x7f-\x9f\ufdd0-\ufdef"
    + "".join(chr(plane + 0xFFFE) + chr(plane + 0xFFFF) for plane in range(0, 0x110000, 0x10000))
    + "]"
)
_CURRENT_CODES = {"iw": "he", "jw": "jv", "in": "id", "ji": "yi", "nb": "no", "fil": "tl"}
_OWN_LETTER = re.compile("[\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u02af\u0370-\u1fff\u3040-\ud7ff]")
_TAG = re.compile(r"\s*([a-zA-Z]{2,3})(?:[-_][\w-]*)?\s*")
_DECLARATIONS = (
    re.compile(rb"<html\s[^>]*?(?<![\w-])lang\s*=\s*[\"']?([\w-]+)"),
    re.compile(rb"content-language[\"']?\s+content\s*=\s*[\"']?([\w-]+)[\"'\s>]"),
)
_HEAD_BYTES = 4096
_RELATIVES = ("ru bg sr uk", "da no sv", "cs sk", "es pt ca it", "hi ne", "ar fa")
_SCRIPTS = {  # The commonest language of each is first.
    "Arabic": "ar fa ks ps sd ug ur",
    "Cyrillic": "ru ab ba be bg kk ky mk mn tg tt uk",
    "Devanagari": "hi bh mr ne sa",
    "Han": "zh ja",
    "Hebrew": "he yi",
    "Bengali": "bn as",
    "Ethiopic": "am ti",
    "Tibetan": "bo dz",
}
_SCRIPT_OF = {code: script for script, codes in _SCRIPTS.items() for code in codes.split()}
_OWN_SCRIPT = "chr dv el gu hy iu ka km kn ko lo ml my or pa si syr ta te th"
_SCRIPT_OF |= {code: code for code in _OWN_SCRIPT.split()}


class Detected(NamedTuple):
    language: str | None
    """An ISO 639 code, or None for a text too short or too unlike prose to guess."""
    confidence: float
    """The share of the text that is in it. `SURE` if it is only declared, and less for a guess."""


def detect(text: str, declared: str | None = None) -> Detected:
    """`declared` is the page's own word for it, such as `pt-BR`, and counts if it is unsure."""
    whole, text = text, sample_of(text)
    found = _cld2(text, guess=False)
    if len(found) > 1 and found[1][1] >= _TRACE and len(text) < len(whole):
        found = _cld2(text := sample_of(whole, _MORE_STRETCHES), guess=False)
    code, share = _main_language(text, found)
    is_reliable = code is not None
    if code is None:
        code, share = _main_language(text, _guessed(text))
    if code and script_of(code) != "Latin" and _is_nearly_ascii(text):  # A formula with a π.
        code = None
    if code and code != "en" and len(text) < _SAMPLE:
        code = _or_relative(code, text.lower().split())
    claimed = _code_of(declared) if declared else None
    if code and is_reliable and (code == claimed or (code == "en" and len(text) > _SAMPLE)):
        return Detected(code, max(share, SURE))
    if code and _is_borne_out(text, code, claimed, is_reliable):
        return Detected(code, max(share, SURE))
    has_own_letters = _OWN_LETTER.search(text) is not None
    # Templates say English over any text, so a claim does not hold against another script.
    if claimed and not (code and script_of(code) not in ("Latin", script_of(claimed))):
        return Detected(claimed, SURE)
    if code and (has_own_letters or code == "en"):
        return Detected(code, share * SURE * 0.9)
    return Detected(None, 0.0)


def detect_language(text: str) -> str | None:
    return detect(text).language


def sample_of(text: str, stretches: int = 3) -> str:
    """Stretches of a long text, since its start alone is often a menu or a listing."""
    if len(text) <= stretches * (_SAMPLE + 1):
        return text
    step = len(text) // stretches
    return " ".join(text[n * step : n * step + _SAMPLE] for n in range(stretches))


def declared_in(html: bytes) -> str | None:
    """The language that the start of a page's markup names."""
    head = html[:_HEAD_BYTES].lower()
    for pattern in _DECLARATIONS:
        if found := pattern.search(head):
            return html[found.start(1) : found.end(1)].decode()
    return None


def script_of(language: str) -> str:
    """The script that a language is mostly written in."""
    return _SCRIPT_OF.get(language, "Latin")


def current_code(tag: str) -> str:
    """The language of a tag such as `nb-NO`, as `detect` names it."""
    code = tag.strip().lower().replace("_", "-").partition("-")[0]
    return _CURRENT_CODES.get(code, code)


def _cld2(text: str, guess: bool) -> list[tuple[str, float]]:
    """Up to three languages, each with its share of the text."""
    import pycld2  # Searches use this module, and detect nothing.

    try:
        found = pycld2.detect(text, isPlainText=True, bestEffort=guess)
    except pycld2.error:
        found = pycld2.detect(_REFUSED.sub(" ", text), isPlainText=True, bestEffort=guess)
    return [
        (current_code(code), percent / 100)
        for _, code, percent, _ in found[2]
        if code != "un" and not code.startswith(("xx", "zz"))
    ]


def _guessed(text: str) -> list[tuple[str, float]]:
    """CLD2 is lost in some texts full of names. Their script and their small words still tell."""
    found = _cld2(text, guess=True)
    if letter := _OWN_LETTER.search(text):
        script = unicodedata.name(letter[0], "?").split()[0].title()
        words = text.lower().split()
        rivals = [*found[:1], *((code, SURE) for code in _SCRIPTS.get(script, "").split())]
        best = max(rivals, key=lambda each: _function_words(words, each[0]), default=None)
        if best and best not in found:
            return [best]
    return found


def _main_language(text: str, found: list[tuple[str, float]]) -> tuple[str | None, float]:
    """English names and commands can outweigh the sentences that they stand in."""
    if len(found) > 1 and found[0][0] == "en" and found[1][1] >= _MINORITY:
        words, (other, share) = text.lower().split(), found[1]
        english = _function_words(words, "en")
        if stop_words(other):
            return found[_function_words(words, other) > english]
        return found[script_of(other) != "Latin" and english <= share * len(words) / 4]
    return found[0] if found else (None, 0.0)


def _is_nearly_ascii(text: str) -> bool:
    return len(text.encode(errors="ignore")) < (1 + _TRACE) * len(text)


def _or_relative(code: str, words: list[str]) -> str:
    """In a short text CLD2 may name a close relative, of which it has fewer function words."""
    for relatives in map(str.split, _RELATIVES):
        if code in relatives:
            best = max(relatives, key=lambda each: _function_words(words, each))
            if _function_words(words, best) > _function_words(words, code):
                return best
    return code


def _code_of(tag: str) -> str | None:
    code = current_code(tag) if _TAG.fullmatch(tag) else None
    return code if code in _known_codes() else None


@functools.cache
def _known_codes() -> frozenset[str]:
    import pycld2

    codes = dict(pycld2.LANGUAGES)
    return frozenset(current_code(codes[name]) for name in pycld2.DETECTED_LANGUAGES) - {"xx"}


def _is_borne_out(text: str, code: str, claimed: str | None, is_reliable: bool) -> bool:
    words = text.lower().split()
    own = _function_words(words, code)
    is_short = len(words) < _FEW_WORDS
    is_rival = claimed and is_short and script_of(claimed) == script_of(code)
    # Close relatives share their function words, and then the page knows best.
    if claimed and is_rival and own <= _function_words(words, claimed) and (own or claimed != "en"):
        return False
    if code == "en":
        return own > 2 or (is_reliable and (own > 0 or not is_short))
    letters = len(_OWN_LETTER.findall(text))
    if script_of(code) != "Latin":
        return is_reliable or own > 1
    english = _function_words(words, "en")
    if not is_reliable:
        return own > english and own + bool(letters) > 1
    if own > english or 2 * own > max(english, 4):  # A page may be half translated.
        return 20 * own >= len(words) or letters > 0
    if letters:
        return 10 * letters >= len(words) and len(words) > 1 and english <= 2 * letters
    is_unlisted_prose = not stop_words(code) and not is_short and 50 * english <= len(words)
    return is_unlisted_prose and not claimed and 3 * sum(map(str.isalpha, words)) > 2 * len(words)


def _function_words(words: list[str], language: str) -> int:
    """How many there are of more than one letter: a lone letter may as well be a variable."""
    return sum(map(_telling_words(language).__contains__, words))


@functools.cache
def _telling_words(language: str) -> frozenset[str]:
    words = stop_words(language) | listed(language, "more")
    return frozenset(word for word in words if len(word) > 1 or not word.isascii())
