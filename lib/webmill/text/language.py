"""The language of a text, by CLD2, whose model is compiled into its library."""

import re

import pycld2

_SAMPLE = 400
# CLD2 refuses text that holds control characters or noncharacters.
_REFUSED = re.compile(
    "[\x00-\x08\x0b\x0e-\x1f\x7f-\x9f\ufdd0-\ufdef"
    + "".join(chr(plane + 0xFFFE) + chr(plane + 0xFFFF) for plane in range(0, 0x110000, 0x10000))
    + "]"
)
_CURRENT_CODES = {"iw": "he", "jw": "jv", "zh-Hant": "zh", "sr-ME": "sr"}


def detect_language(text: str) -> str | None:
    """An ISO 639 code, or None for a text too short or too unlike prose to tell."""
    if len(text) > 3 * _SAMPLE:
        # The start alone is often a menu or a listing.
        step = len(text) // 3
        text = " ".join(text[at : at + _SAMPLE] for at in (0, step, 2 * step))
    try:
        found = pycld2.detect(text, isPlainText=True, bestEffort=True)
    except pycld2.error:
        found = pycld2.detect(_REFUSED.sub(" ", text), isPlainText=True, bestEffort=True)
    code = found[2][0][1]
    return None if code == "un" or code.startswith(("xx", "zz")) else _CURRENT_CODES.get(code, code)
