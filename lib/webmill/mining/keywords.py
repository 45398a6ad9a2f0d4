"""Keywords of one page by RAKE (rapid automatic keyword extraction).

Candidates are the runs of content words between function words and punctuation. A word's degree is
the number of words that it shares a candidate with, itself included, over all its occurrences.

RAKE adds up its words' scores, and so prefers any long run that occurs once. Here a candidate gets
the mean of its words' ln(1 + degree) * idf, times the square root of its length, times
1 + ln(times it occurs). Runs of more than three words are lists or code, and are passed over.
"""

from typing import NamedTuple

import numpy as np

from webmill.mining.passages import Passages, distinct_choices

_LONGEST = 3


class Keyword(NamedTuple):
    text: str
    score: float


def rake(passages: Passages, count: int) -> list[Keyword]:
    opening = passages.content & ~passages.joins
    starts = np.flatnonzero(opening)
    runs, terms = (np.cumsum(opening) - 1)[passages.content], passages.terms[passages.content]
    lengths = np.bincount(runs, minlength=len(starts))
    degrees = np.bincount(terms, np.minimum(lengths, _LONGEST)[runs], len(passages.idf))
    sums = np.bincount(runs, (np.log1p(degrees) * passages.idf)[terms], len(starts))

    short = np.flatnonzero(lengths <= _LONGEST)
    identities = passages.identities(starts[short], lengths[short])
    _, firsts, times = np.unique(identities, return_index=True, return_counts=True)
    candidates = short[firsts]
    starts, lengths = starts[candidates], lengths[candidates]
    scores = sums[candidates] / np.sqrt(lengths) * (1 + np.log(times))
    return [
        Keyword(passages.spelling(starts[run], lengths[run]), float(scores[run]))
        for run in distinct_choices(passages, starts, lengths, scores, count)
    ]
