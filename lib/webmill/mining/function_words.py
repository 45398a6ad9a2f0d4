"""Words that carry no subject, and so never begin or end a phrase, a keyword or a label.

The index's stop list is short, since a query may hang on any word. This one can be generous.
"""

import functools

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from webmill.mining.character_pairs import is_grammar
from webmill.text.characters import is_unspaced
from webmill.text.spellings import bare, unified
from webmill.text.stop_words import listed, stop_words


@functools.cache
def function_words(language: str, folded: bool = False) -> frozenset[str]:
    """With English stop words, which pages of any language quote. `folded` is for format 1."""
    words = stop_words(language) | listed(language, "more")
    words |= stop_words("en") if language != "none" else set()
    return words | {bare(word) if folded else unified(word, language) for word in words}


def connectors(language: str) -> frozenset[str]:
    """The function words that may stand inside a phrase, as in "point of view"."""
    return listed(language, "joins")


def is_content(word: str, function: frozenset[str]) -> bool:
    """Not a function word, a number, or a lone letter, which is a variable or a list marker."""
    if is_unspaced(word):
        return not is_grammar(word)
    is_function = word in function or unified(word) in function
    return len(word) > 1 and not word[0].isdigit() and not is_function


def are_content(words: pa.Array, language: str, unspaced: bool = True) -> np.ndarray:
    """`is_content` of many words. Without `unspaced`, no word of a script without spaces is."""
    function = function_words(language)
    is_listed = pc.is_in(words, pa.array(sorted(function), words.type))
    found = np.array(pc.and_not(pc.match_substring_regex(words, "^[^0-9]."), is_listed))
    others = np.flatnonzero(pc.invert(pc.string_is_ascii(words)))
    found[others] = [
        is_content(word, function) and (unspaced or not is_unspaced(word))
        for word in words.take(others).to_pylist()
    ]
    return found
