"""Character references (`&eacute;`, `&#233;`), decoded as the HTML standard says, into UTF-8."""

from html.entities import html5

import numpy as np

from webmill.jit import inline
from webmill.text.markup.names import digest_of, extend, hash_table

CODE_BITS = 21
CODE_MASK = (1 << CODE_BITS) - 1

_HASH, _SEMICOLON, _EQUALS, _AMPERSAND, _LETTER_X = b"#;=&x"
_LONGEST_NAME = max(map(len, html5))
_SLOTS = 4093
_NAMED = hash_table(
    {
        digest_of(1, name): sum(ord(code) << CODE_BITS * place for place, code in enumerate(text))
        for name, text in html5.items()
    },
    _SLOTS,
)
_WINDOWS_1252 = np.array(
    [ord(bytes([code]).decode("cp1252", "ignore") or chr(code)) for code in range(0x80, 0xA0)]
)


@inline
def _digit(byte: int) -> int:
    """The value of a digit in base 36, and 36 for any other byte."""
    if 48 <= byte <= 57:
        return byte - 48
    return (byte | 32) - 87 if 97 <= (byte | 32) <= 122 else 36


@inline
def _numeric(page: np.ndarray, start: int, stop: int) -> tuple[int, int]:
    base = 16 if start + 2 < stop and page[start + 2] | 32 == _LETTER_X else 10
    first = at = start + (3 if base == 16 else 2)
    code = 0
    while at < stop and _digit(page[at]) < base:
        code = min(code * base + _digit(page[at]), 0x110000)
        at += 1
    if at == first:
        return _AMPERSAND, start + 1
    if code == 0 or code > 0x10FFFF or 0xD800 <= code <= 0xDFFF:
        code = 0xFFFD
    elif 0x80 <= code < 0xA0:
        code = _WINDOWS_1252[code - 0x80]
    return code, at + 1 if at < stop and page[at] == _SEMICOLON else at


@inline
def reference(page: np.ndarray, start: int, stop: int, in_attribute: bool) -> tuple[int, int]:
    """The one or two code points, packed, that the "&" at `start` begins, and where it ends."""
    if start + 1 < stop and page[start + 1] == _HASH:
        return _numeric(page, start, stop)
    codes, after, digest = _AMPERSAND, start + 1, 1
    for at in range(start + 1, min(stop, start + 1 + _LONGEST_NAME)):
        if _digit(page[at]) == 36 and page[at] != _SEMICOLON:
            break
        digest = extend(digest, page[at])
        slot = digest % _SLOTS
        while _NAMED[slot, 0] != digest and _NAMED[slot, 0] != 0:
            slot = (slot + 1) % _SLOTS
        if _NAMED[slot, 0] != 0:
            codes, after = _NAMED[slot, 1], at + 1
        if page[at] == _SEMICOLON:
            break
    # In "?a=1&copy=2" the second parameter is not a copyright sign.
    runs_on = after < stop and (page[after] == _EQUALS or _digit(page[after]) < 36)
    if in_attribute and runs_on and page[after - 1] != _SEMICOLON:
        return _AMPERSAND, start + 1
    return codes, after


@inline
def put_codes(out: np.ndarray, at: int, codes: int) -> int:
    """Write packed code points as UTF-8."""
    while codes:
        code = codes & CODE_MASK
        tail = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000)
        out[at] = code if tail == 0 else (0xFF80 >> tail) & 0xFF | code >> 6 * tail
        for place in range(1, tail + 1):
            out[at + place] = 0x80 | (code >> 6 * (tail - place)) & 0x3F
        at += tail + 1
        codes >>= CODE_BITS
    return at
