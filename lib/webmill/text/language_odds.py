"""How well each language of a collection suits a query, by the pages that have the query's words.

A language knows a word by the larger of two ratios: its pages with the word to those of the
language that has most, and the share of its pages with the word to the greatest such share.

    knows(word) = max(sqrt(ratio), UNKNOWN)
    weight      = the product over the words, times the share of their idf that is due,
                  divided by the greatest such product, and at least FAINTEST

So an English word that strays into one German page is not taken for a rare German word, while a
name counts about the same everywhere. A word that no language knows changes nothing.

A word is at home where most pages have it. Every language borrows from English, so a word that is
at home there is due no more idf elsewhere. Nor is any word due the lift of a small language's idf
past its idf at home: among three pages, "from" is as rare as any name.
"""

import numpy as np
import pyarrow as pa

from webmill.codes.memory import read_only, string_buffers
from webmill.jit import inline, lean_kernel

LANGUAGE_WORDS = "language_words"
"""Arrays of the `variants` artifact: the sorted `hashes` of bare words, `languages` and `dfs`.

A df is that of the commonest spelling, and is negated if that is not the bare word itself.
"""

UNKNOWN = 0.1
FAINTEST = 0.01
_EMPTY_HASH = np.uint64(0xCBF29CE484222325)
_ROUNDING = 1e-9
_MORE_PAGES = 10  # Added to each language, so that a share of one page in one says little.


def word_hashes(words: pa.Array | pa.ChunkedArray) -> np.ndarray:
    data, bounds = string_buffers(words)
    hashes = np.empty(len(bounds) - 1, np.uint64)
    _hash_all(data, read_only(bounds), hashes)
    return hashes


@inline
def _mixed(value: np.uint64, byte: int) -> np.uint64:
    return (value ^ np.uint64(byte)) * np.uint64(0x100000001B3)  # FNV-1a.


@lean_kernel
def _hash_all(data: np.ndarray, bounds: np.ndarray, hashes: np.ndarray) -> None:
    for word in range(len(hashes)):
        value = _EMPTY_HASH
        for at in range(bounds[word], bounds[word + 1]):
            value = _mixed(value, data[at])
        hashes[word] = value


@lean_kernel
def weigh(
    words: bytes,
    are_bare: bool,
    hashes: np.ndarray,
    languages: np.ndarray,
    dfs: np.ndarray,
    facts: np.ndarray,
    out: np.ndarray,
) -> tuple[int, float]:
    """Fill `out` with each language's weight, a bound on the words' total idf, and two sums.

    The words are bare, and each ends in a space. If they were typed so (`are_bare`), the term of
    one is in at least the pages that have the word. `facts` has each language's number of pages,
    the factor of its idf, and whether others borrow from it. Returns the likeliest language, and
    the greatest product of weight and bound among the others.
    """
    out[:] = 0.0
    value, count = _EMPTY_HASH, 0
    for at in range(len(words)):
        if words[at] != 32:
            value = _mixed(value, words[at])
            continue
        first, last = 0, len(hashes)
        while first < last:
            middle = (first + last) >> 1
            first, last = (middle + 1, last) if hashes[middle] < value else (first, middle)
        most, widest, home = 0.0, 0.0, 0
        while last < len(hashes) and hashes[last] == value:
            if abs(dfs[last]) > most:
                most, home = float(abs(dfs[last])), languages[last]
            widest = max(widest, abs(dfs[last]) / (facts[languages[last], 0] + _MORE_PAGES))
            last += 1
        at_home = facts[home, 1] * np.log((facts[home, 0] + 1) / (most + 0.5))
        for entry in range(first, last):
            language, df = languages[entry], abs(dfs[entry])
            knows = np.sqrt(max(df / most, df / (facts[language, 0] + _MORE_PAGES) / widest))
            out[language, 0] += np.log(max(knows / UNKNOWN, 1.0))
            idf = np.log((facts[language, 0] + 1) / (df + 0.5))
            out[language, 2] += facts[language, 1] * idf
            due = at_home if facts[home, 2] else max(at_home, idf)
            out[language, 3] += min(facts[language, 1] * idf, due)
            if are_bare and dfs[entry] > 0:
                out[language, 1] += np.log((df + 0.5) / 1.5)  # What idf(df) lacks of idf(1).
        value, count = _EMPTY_HASH, count + 1
    best = 0
    for language in range(len(out)):
        if out[language, 3] < out[language, 2]:
            out[language, 0] += np.log(out[language, 3] / out[language, 2])
        best = language if out[language, 0] > out[best, 0] else best
    greatest, rival = out[best, 0], 0.0
    for language in range(len(out)):
        rarest = count * np.log((facts[language, 0] + 1) / 1.5)
        out[language, 0] = max(np.exp(out[language, 0] - greatest), FAINTEST)
        out[language, 1] = facts[language, 1] * (rarest - out[language, 1]) + _ROUNDING
        if language != best:
            rival = max(rival, out[language, 0] * out[language, 1])
    return best, rival
