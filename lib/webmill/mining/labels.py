"""Labels for groups of pages: the words and known phrases that set each group apart.

A candidate's score for a group is the share of the group's pages that have it, less the share of
the other pages that do, times the sum of its words' mean tf-idf weights in the group. So the
query's own words, which every group has, label none.
"""

from collections.abc import Container

import numpy as np

from webmill.mining.passages import Passages, distinct_choices

_LONGEST = 3
_PER_LABEL = 3
_CONSIDERED = 300


def label_groups(passages: Passages, groups: np.ndarray, phrases: Container[str]) -> list[str]:
    """`groups` holds the group of each of the texts that the sentences came from."""
    page_of = passages.sentences.texts[passages.sentence]
    pages, terms, weights = passages.unit_weights(page_of)
    starts, lengths = _ngrams(passages)
    identities = passages.identities(starts, lengths)
    firsts = np.unique(identities, return_index=True)[1]
    candidates, holders = np.divmod(
        np.unique(identities * len(groups) + page_of[starts]), len(groups)
    )
    everywhere = np.bincount(candidates, minlength=len(firsts))
    starts, lengths = starts[firsts], lengths[firsts]

    labels = []
    for group, size in enumerate(np.bincount(groups)):
        inside = np.bincount(candidates[groups[holders] == group], minlength=len(firsts))
        contrast = inside / size - (everywhere - inside) / max(len(groups) - size, 1)
        mine = groups[pages] == group
        centroid = np.bincount(terms[mine], weights[mine], len(passages.idf))
        running = np.concatenate([[0], np.cumsum(centroid[passages.terms])])
        scores = contrast * (running[starts + lengths] - running[starts])
        best = np.argsort(-scores, kind="stable")[:_CONSIDERED]
        spelt = [passages.spelling(starts[each], lengths[each]) for each in best]
        known = np.array([each in phrases for each in spelt], bool)
        allowed = np.where((lengths[best] == 1) | known, scores[best], 0)
        chosen = distinct_choices(passages, starts[best], lengths[best], allowed, _PER_LABEL)
        labels.append(", ".join(spelt[each] for each in chosen))
    return labels


def _ngrams(passages: Passages) -> tuple[np.ndarray, np.ndarray]:
    """Where each run of one to three content words starts, and its length."""
    found = [np.flatnonzero(passages.content)]
    joins = np.append(passages.joins, False)
    for length in range(1, _LONGEST):
        found.append(found[-1][joins[found[-1] + length]])
    return np.concatenate(found), np.repeat(np.arange(1, _LONGEST + 1), list(map(len, found)))
