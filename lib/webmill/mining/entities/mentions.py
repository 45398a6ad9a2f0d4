"""Phrases of up to six words as 62-bit hashes, and counting the pages that have them.

Two phrases are the same if their words are, whatever the case, and if the words are parted alike:
by spaces or hyphens, by other signs, or by both. So `os.path` is not "OS, path". Nothing is
stemmed, so the language does not matter. A key is a hash with two flags in its lowest bits:

    | hash: 62 bits | has a capital | is a link on this page |

Texts are scanned against a Bloom filter that knows every anchor text and every start of one. A
phrase sets bits of one word of it, so most words of a text cost one or two reads of memory.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from webmill.codes.memory import int64, load64, string_buffers
from webmill.codes.splitmix import GOLDEN
from webmill.jit import inline, lean_kernel
from webmill.mining.sentences import split_sentences
from webmill.text.tokens import scan

MAX_WORDS = 6
LINKED, CAPITAL, FLAG_BITS = np.uint64(1), np.uint64(2), np.uint64(2)
HASH = ~(LINKED | CAPITAL)

_A_NAME = r"\pL(.*[\pL\pN]|[+#])|\pN.*\pL|\p{Lo}"
_SPACES, _SIGNS = 4, 8
_GAP = np.uint64(_SPACES | _SIGNS)
_GAP_OF_BYTE = np.full(256, _SIGNS, np.uint8)
_GAP_OF_BYTE[[*range(33), *"-\N{NO-BREAK SPACE}".encode()]] = _SPACES
# The letters of two bytes: Latin, Greek, Cyrillic and Armenian. Upper case first, for final sigma.
_LOWER = np.array([ord(chr(c).upper().lower()[0]) if c != 0xDF else c for c in range(0x800)])
_IS_CAPITAL = np.array([chr(code).isupper() for code in range(0x800)])
_HIGH_BITS, _CASE_BITS = np.uint64(0x8080808080808080), np.uint64(0x2020202020202020)
_FROM_A, _PAST_Z = np.uint64(0x3F3F3F3F3F3F3F3F), np.uint64(0x2525252525252525)
_WHOLE, _START = np.uint64(2), np.uint64(20)  # Where the bits for the filter are in a hash.
_ZERO, _ONE, _SIX = np.uint64(0), np.uint64(1), np.uint64(6)
_GROWING = np.dtype([(name, np.uint64) for name in ("phrase", "capital", "last", "filtered")])


class Words(NamedTuple):
    """Text `i` is the words from `starts[i]` to `starts[i + 1]`."""

    hashes: np.ndarray
    marks: np.ndarray  # `CAPITAL`, and what parts it from the word before.
    spans: np.ndarray  # In bytes.
    starts: np.ndarray

    def phrases(self, firsts: np.ndarray, room: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
        """For each length from 1: which of the `firsts` have room for it, and their keys."""
        which = np.flatnonzero(room > 0)
        hashes, marks = self.hashes[firsts[which]], self.marks[firsts[which]]
        for length in range(1, MAX_WORDS + 1):
            yield which, hashes & HASH | marks & CAPITAL
            going = room[which] > length
            which = which[going]
            last = firsts[which] + length
            hashes = _extended.py_func(hashes[going], self.hashes[last], self.marks[last] & _GAP)  # type: ignore[attr-defined]
            marks = marks[going] | self.marks[last]


def read_words(texts: pa.Array | pa.ChunkedArray) -> Words:
    data, bounds = string_buffers(texts)
    spans, starts = scan(data, bounds)
    hashes, marks = np.empty(len(spans), np.uint64), np.empty(len(spans), np.uint8)
    _hash_words(data, spans, _LOWER, _IS_CAPITAL, _GAP_OF_BYTE, hashes, marks)
    return Words(hashes, marks, spans, starts)


def read_prose(texts: pa.Array) -> Words:
    """Only the sentences of prose, since nearly all of an index or a table may be links."""
    sentences = split_sentences(texts)
    data, starts, ends, numbers, _ = sentences.select(sentences.prose)
    bounds = np.append(np.column_stack([starts, ends]), len(data))
    buffers = [None, pa.py_buffer(bounds), pa.py_buffer(data)]
    pieces = pa.Array.from_buffers(pa.large_string(), len(bounds) - 1, buffers)
    words = read_words(pieces.take(np.arange(0, len(pieces), 2)))
    return words._replace(starts=words.starts[numbers.searchsorted(np.arange(len(texts) + 1))])


def phrase_keys(texts: pa.Array | pa.ChunkedArray, bloom: np.ndarray | None = None) -> np.ndarray:
    """Each text's key, or 0 if it has no word or too many. Adds them to `bloom`."""
    keys = np.zeros(len(texts), np.uint64)
    _phrase_keys(read_words(texts), keys[:0] if bloom is None else bloom, keys)
    return keys


def anchor_keys(texts: pa.Array | pa.ChunkedArray, bloom: np.ndarray | None = None) -> np.ndarray:
    """As `phrase_keys`, but a lone letter or a number has no key either."""
    return phrase_keys(pc.if_else(pc.match_substring_regex(texts, _A_NAME), texts, None), bloom)


def page_keys(
    words: Words, bloom: np.ndarray, links: np.ndarray, link_starts: np.ndarray
) -> np.ndarray:
    """The distinct keys of each text that pass the filter. `links` has the keys of its links."""
    most = np.diff(words.starts).max(initial=0)
    table = np.empty(4 * MAX_WORDS * most + 2, np.uint64)  # Only the pages written to cost memory.
    keys, growing = np.empty(MAX_WORDS * len(words.hashes), np.uint64), np.empty(most, _GROWING)
    return keys[: _page_keys(words, bloom, links, link_starts, table, growing, keys)]


@inline
def _extended(phrase: np.uint64, word: np.uint64, gap: np.uint64) -> np.uint64:
    value = (phrase + gap) * GOLDEN ^ word
    value = (value ^ value >> np.uint64(32)) * GOLDEN
    return value ^ value >> np.uint64(29)


@inline
def _probe(key: np.uint64, role: np.uint64, size: int) -> tuple[np.uint64, np.uint64]:
    """A word of the filter, and three bits in it."""
    some, low = key >> role, np.uint64(63)
    bits = (
        _ONE << (some & low) | _ONE << (some >> _SIX & low) | _ONE << (some >> _SIX >> _SIX & low)
    )
    return (key >> np.uint64(38)) * np.uint64(size) >> np.uint64(26), bits


@inline
def _has(filtered: np.uint64, key: np.uint64, role: np.uint64) -> bool:
    """`filtered` is the key's word of the filter."""
    _, bits = _probe(key, role, 0)
    return filtered & bits == bits


@inline
def _eight(data: np.ndarray, at: int, end: int) -> np.uint64:
    """Up to eight bytes of `data[at:end]`, as a little-endian number."""
    if at + 8 <= len(data):
        return load64(data, at) & ~_ZERO >> np.uint64(8 * max(at + 8 - end, 0))
    value = _ZERO
    for place in range(end - at):
        value |= np.uint64(data[at + place]) << np.uint64(8 * place)
    return value


@lean_kernel
def _hash_words(
    data: np.ndarray,
    spans: np.ndarray,
    lower: np.ndarray,
    is_capital: np.ndarray,
    gap_of_byte: np.ndarray,
    hashes: np.ndarray,
    marks: np.ndarray,
) -> None:
    end = spans[0, 0] if len(spans) else 0
    for word in range(len(spans)):
        start, mark = spans[word, 0], _ZERO
        for at in range(end, start):
            mark |= np.uint64(gap_of_byte[data[np.uint64(at)]])
        end, value, seen, capitals = spans[word, 1], GOLDEN, _ZERO, _ZERO
        for at in range(start, end, 8):
            eight = _eight(data, at, end)
            seen |= eight
            capitals |= (eight + _FROM_A) & ~(eight + _PAST_Z) & _HIGH_BITS
            value = _extended(value, eight | _CASE_BITS, _ZERO)
        if seen & _HIGH_BITS:
            at, value, capitals = start, GOLDEN, _ZERO
            while at < end:
                code = np.int64(data[at])
                if code < 0x80 or (code >> 5 == 0b110 and at + 1 < end):
                    if code >= 0x80:
                        at += 1
                        code = (code & 0x1F) << 6 | data[at] & 0x3F
                    capitals |= np.uint64(is_capital[code])
                    code = lower[code]
                value = _extended(value, np.uint64(code), _ZERO)
                at += 1
        hashes[word], marks[word] = value, mark | (CAPITAL if capitals else _ZERO)


@lean_kernel
def _phrase_keys(words: Words, bloom: np.ndarray, keys: np.ndarray) -> None:
    hashes, marks, _, starts = words
    for text in range(len(keys)):
        first, end = starts[text], starts[text + 1]
        if not 0 < end - first <= MAX_WORDS:
            continue
        phrase, capital = hashes[first], marks[first] & CAPITAL
        for following in range(first + 1, end + 1):
            if len(bloom):
                place, bits = _probe(phrase, _WHOLE if following == end else _START, len(bloom))
                bloom[place] |= bits
            if following < end:
                phrase = _extended(phrase, hashes[following], marks[following] & _GAP)
                capital |= marks[following] & CAPITAL
        keys[text] = phrase & HASH | capital


@inline
def _spot(
    words: Words, page: int, bloom: np.ndarray, growing: np.ndarray, keys: np.ndarray, found: int
) -> int:
    """Add a page's keys that pass the filter to the `found` ones.

    All its phrases grow by a word at a time, so no branch depends on what the filter says.
    """
    hashes, marks, _, starts = words
    first, end = starts[page], starts[page + 1]
    left, final = end - first, np.uint64(end - 1)
    for at in range(left):
        new = growing[at]
        new.phrase, new.capital = hashes[first + at], marks[first + at] & CAPITAL
        new.last = first + at
    for _ in range(MAX_WORDS):
        for at in range(left):  # In a loop of its own, many reads of the filter overlap.
            growing[at].filtered = bloom[_probe(growing[at].phrase, _ZERO, len(bloom))[0]]
        going = 0
        for at in range(left):
            old, new = growing[at], growing[np.uint64(going)]
            keys[np.uint64(found)] = old.phrase & HASH | old.capital
            found += _has(old.filtered, old.phrase, _WHOLE)
            going += (old.last < final) & _has(old.filtered, old.phrase, _START)
            new.last = following = min(old.last + _ONE, final)
            new.phrase = _extended(old.phrase, hashes[following], marks[following] & _GAP)
            new.capital = old.capital | marks[following] & CAPITAL
        left = going
    return found


@inline
def _slot(table: np.ndarray, mask: np.uint64, key: np.uint64) -> np.uint64:
    """Where the key is in an open-addressing table, linked or not, or else would go."""
    slot = key >> FLAG_BITS & mask
    while table[slot] and table[slot] & ~LINKED != key:
        slot = slot + _ONE & mask
    return slot


@lean_kernel
def _page_keys(
    words: Words,
    bloom: np.ndarray,
    links: np.ndarray,
    link_starts: np.ndarray,
    table: np.ndarray,
    growing: np.ndarray,
    keys: np.ndarray,
) -> int:
    size = int64(0)
    for page in range(len(words.starts) - 1):
        found = _spot(words, page, bloom, growing, keys, size)
        slots = 2
        while slots < 2 * (found - size):
            slots *= 2
        mask, distinct = np.uint64(slots - 1), size
        for slot in range(slots):
            table[slot] = 0
        for at in range(size, found):
            place = _slot(table, mask, keys[at])
            keys[distinct] = keys[at]
            distinct += table[place] == 0
            table[place] = keys[at]
        for link in range(link_starts[page], link_starts[page + 1]):
            place = _slot(table, mask, links[link])
            table[place] |= LINKED if table[place] else _ZERO
        for at in range(size, distinct):
            keys[at] = table[_slot(table, mask, keys[at])]
        size = distinct
    return size
