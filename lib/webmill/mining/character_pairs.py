"""Reads words back out of the overlapping pairs of characters of scripts without spaces."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from operator import itemgetter

import numpy as np

from webmill.text.characters import is_unspaced

# Hiragana is grammar, a change between katakana and Han is the edge of a word, and the rest are
# the commonest Chinese particles, pronouns and prepositions.
_GRAMMAR = re.compile(
    "[\u3040-\u309f]|[\u30a0-\u30ff][\u3400-\u9fff]|[\u3400-\u9fff][\u30a0-\u30ff]"
    "|[的了是在和与與或及这這那你您我他她它们們也都就而但被把将將从從对對为為于於以个個些之其吗嗎呢]"
)
_KATAKANA = re.compile("[\u30a0-\u30ff]+")
_INSEPARABLE = 0.7  # Of the commoner of two pairs, the share that is beside the other.
_MOST_PAIRS = 10  # On either side of the one that a word is found by.


def is_grammar(pair: str) -> bool:
    return _GRAMMAR.search(pair) is not None


def overlap(first: str, second: str) -> int:
    """The length of the character, with its marks, that ends one pair and starts the next."""
    if not (is_unspaced(first) and is_unspaced(second)):
        return 0
    sizes = range(min(len(first), len(second)) - 1, 0, -1)
    return next((size for size in sizes if first.endswith(second[:size])), 0)


def written(words: Iterable[str]) -> str:
    """Consecutive words as text."""
    text = previous = ""
    for word in words:
        shared = overlap(previous, word)
        text += word[shared:] if shared or not text else f" {word}"
        previous = word
    return text


def straddles(ids: np.ndarray, paired: np.ndarray) -> np.ndarray:
    """Whether each token is a pair across two words: rarer than the pairs on both sides."""
    counts = np.bincount(ids)[ids] * paired
    found = np.zeros(len(ids), bool)
    found[1:-1] = counts[1:-1] < _INSEPARABLE * np.minimum(counts[:-2], counts[2:])
    return found & paired


def continues(words: Sequence[str], ids: np.ndarray, paired: np.ndarray) -> np.ndarray:
    """Whether each token is in one word with the one before: in katakana, or nearly always so.

    Only tokens that are `paired` are looked at.
    """
    places = np.flatnonzero(paired[1:] & paired[:-1]) + 1
    counts = np.bincount(ids, minlength=len(words))
    keys = ids[places - 1].astype(np.int64) * len(words) + ids[places]
    distinct, numbers, together = np.unique(keys, return_inverse=True, return_counts=True)
    verdicts = [
        overlap(words[a], words[b]) > 0
        and (
            times >= max(2, _INSEPARABLE * max(counts[a], counts[b]))
            or _KATAKANA.fullmatch(words[a] + words[b]) is not None
        )
        for a, b, times in zip(*np.divmod(distinct, max(len(words), 1)), together, strict=True)
    ]
    found = np.zeros(len(ids), bool)
    found[places] = np.array(verdicts, bool)[numbers]
    return found


def whole_words(
    weighted: Sequence[tuple[str, float]], text: Sequence[str], count: int
) -> dict[str, float]:
    """The first `count` of the weighted words, with each pair as the word of the text that has it.

    That is the pair and what nearly always surrounds it. A pair that does not recur in the text,
    which is given as tokens, may lie across two words, and is left out unless nothing else remains.
    """
    places = defaultdict(list)
    for place, token in enumerate(text):
        places[token].append(place)
    found: dict[str, float] = {}
    for word, weight in weighted:
        if len(found) == count:
            break
        if is_unspaced(word):
            if len(places[word]) < 2 or any(word in other for other in found):
                continue
            before, left = _surroundings(text, places[word], -1)
            word = written([*reversed(before), word, *_surroundings(text, left, 1)[0]])
        found.setdefault(word, weight)
    return found or dict(weighted[:count])


def _surroundings(text: Sequence[str], places: list[int], step: int) -> tuple[list[str], list[int]]:
    """The pairs that go on from most of the places in one direction, and those places."""
    needed, pairs = max(2, _INSEPARABLE * len(places)), list[str]()
    for distance in range(step, step * _MOST_PAIRS, step):
        beside = {at: text[at + distance] for at in places if 0 <= at + distance < len(text)}
        pair, times = max(Counter(beside.values()).items(), key=itemgetter(1), default=("", 0))
        joins = overlap(*(text[places[0] + distance - step], pair)[::step])
        if times < needed or not joins or is_grammar(pair):
            break
        pairs.append(pair)
        places = [at for at in beside if beside[at] == pair]
    return pairs, places
