"""Finding the mentions of a text and choosing their pages, after Ferragina and Scaiella's TagMe.

Of mentions that overlap, the longer and more often linked is kept. Every other mention b nearby
votes for each sense p of a mention, and the sense with the best commonness^(1/3) * votes is chosen:

    vote(b, p) = link probability(b) * sum over b's senses q of commonness(q) * relatedness(q, p)

TagMe takes the commonest of the senses with most votes; the product measures better here. A
mention's coherence is its page's mean relatedness to the others' pages, weighted by their link
probabilities. Its certainty is the chosen sense's share of those products, times the share of its
links that its senses account for, and

    score = link probability * (1 + coherence) / 2 * min(certainty / 0.8, 1)

The cost is linear in the text, which is taken a window at a time.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from webmill.mining.entities.catalogue import Senses
from webmill.mining.entities.mentions import CAPITAL, HASH, read_words

MIN_LINK_PROBABILITY = 0.02
_RARELY = MIN_LINK_PROBABILITY / 2
_WINDOW, _MARGIN = 16, 6
_COMMONNESS_POWER = 1 / 3
_CERTAIN = 0.8
_PRIOR_VOTES = 0.01  # With no votes at all, commonness decides.
_SENTENCE_START = re.compile(r"(?:^|[.!?:]\s|\n)\W*+(?=\w+ \w)")
_BRACKETS = {")": "(", "]": "[", ">": "<"}


class Spot(NamedTuple):
    """The characters from `start` to `end` spell a mention."""

    start: int
    end: int
    key: int
    senses: Senses


def spot(text: str, look_up: Callable[[np.ndarray], Mapping[int, Senses]]) -> list[Spot]:
    """Mentions that do not overlap, in order."""
    data = text.encode(errors="replace")
    words = read_words(pa.array([data], pa.large_binary()))
    places = np.arange(len(words.hashes))
    phrases = list(words.phrases(places, len(places) - places))
    known = look_up(np.unique(np.concatenate([keys for _, keys in phrases])))
    continuations = np.flatnonzero(np.frombuffer(data, np.uint8) & 0xC0 == 0x80)
    starts, ends = (words.spans - continuations.searchsorted(words.spans)).T.tolist()
    found = sorted(
        (-known[key].link_probability * length**2, starts[first], ends[first + length - 1], key)
        for length, (firsts, keys) in enumerate(phrases, 1)
        for first, key in zip(firsts.tolist(), keys.tolist(), strict=True)
        if key in known
    )
    spots, taken = [], bytearray(len(text))
    openings = {match.end() for match in _SENTENCE_START.finditer(text)}
    for _, start, end, key in found:
        if not any(taken[start:end]):
            taken[start:end] = b"\1" * (end - start)
            senses = known[key]
            if start in openings and key & int(CAPITAL) and text[start + 1 : end].islower():
                key &= int(HASH)
                senses = _doubted(senses, look_up(np.array([key], np.uint64)))
            spots.append(Spot(start, closed(text, start, end), key, senses))
    return sorted(spots, key=lambda each: each.start)


def _doubted(senses: Senses, plain: Mapping[int, Senses]) -> Senses:
    """Any word has a capital at a sentence's start, so the phrase without one counts double."""
    chance = max((each.link_probability for each in plain.values()), default=_RARELY)
    return senses._replace(link_probability=(senses.link_probability * chance**2) ** (1 / 3))


def closed(text: str, start: int, end: int) -> int:
    """The end of some words, past the brackets that they opened, as in `write(int)`."""
    while opening := _BRACKETS.get(text[end : end + 1]):
        if text.count(opening, start, end) <= text.count(text[end], start, end):
            break
        end += 1
    return end


def choose(
    spots: Sequence[Spot], relatedness: Callable[[np.ndarray], np.ndarray]
) -> Iterator[tuple[int, float]]:
    """Each one's page and score. Within a window, a repeated phrase has one sense and one vote."""
    for first in range(0, len(spots), _WINDOW):
        near = spots[max(first - _MARGIN, 0) : first + _WINDOW + _MARGIN]
        senses = {each.key: each.senses for each in near}
        phrases = np.array(list(senses), np.uint64) & HASH
        chosen = _vote(list(senses.values()), phrases[:, None] != phrases, relatedness)
        by_key = dict(zip(senses, chosen, strict=True))
        yield from (by_key[each.key] for each in spots[first : first + _WINDOW])


def _vote(
    mentions: Sequence[Senses], differ: np.ndarray, relatedness: Callable[[np.ndarray], np.ndarray]
) -> Iterator[tuple[int, float]]:
    """`differ` says which pairs of mentions are not one phrase in two cases."""
    chances = np.array([each.link_probability for each in mentions])
    sizes = [len(each.pages) for each in mentions]
    owners = np.repeat(np.arange(len(mentions)), sizes)
    commonness = np.concatenate([each.commonness for each in mentions])
    pages, senses = np.unique(np.concatenate([m.pages for m in mentions]), return_inverse=True)
    related, weights = relatedness(pages), differ * chances
    likely = np.zeros((len(mentions), len(pages)))
    likely[owners, senses] = commonness
    votes = (weights @ likely @ related)[owners, senses]
    merits = (commonness**_COMMONNESS_POWER * (votes + _PRIOR_VOTES)).round(9)
    chosen = np.lexsort((-merits, owners))[np.cumsum(sizes) - sizes]
    certainty = merits[chosen] / np.bincount(owners, merits) * np.bincount(owners, commonness)
    best = senses[chosen]
    coherence = (weights * related[np.ix_(best, best)]).sum(1) / np.maximum(weights.sum(1), 1e-9)
    scores = chances * (1 + coherence) / 2 * np.minimum(certainty / _CERTAIN, 1)
    return zip(pages[best].tolist(), scores.tolist(), strict=True)
