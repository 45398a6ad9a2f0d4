"""Topics: the axes of the latent space, rotated until each one is about a few words.

A singular vector is hard to read: all but the first set one subject against another. The varimax
rotation spans the same space with axes whose loadings are either large or near zero. It maximises
the variance of the squared loadings, here of the best represented terms, by repeated polar
decompositions. Each axis points towards its heavy tail.

Menus and generated lists make strong axes too. So each term has a weight, from 0 to 1, and a
topic's words are those with the largest loading times the square root of their weight. Topics are
ordered by the sum of squares of the documents along them, times the mean weight of their terms. A
minority language also makes an axis, with no subject, so topics with many foreign words come last.
"""

from typing import NamedTuple

import numpy as np

from webmill.lsi.svd import Factors

WORDS_PER_TOPIC = 12
_CANDIDATES = 120  # Many pairs of characters may make one word.
_TERMS_PER_AXIS = 20
_ROUNDS = 30
_PAGES_PER_TOPIC = 15
_FEWEST_TOPICS = 5
_LANGUAGE_SHARE = 0.6
_SPREAD = 0.25
_OWN_SHARE = 0.4
_FEWEST_PAGES = 3
_PAGES_AT_ONCE = 1 << 14
_MANY_FOREIGN = 4  # Of a topic's words.
_LEAST_WEIGHT = 0.05  # The cosine between a page and its topic. Less is chance.


class Topics(NamedTuple):
    axes: np.ndarray  # Orthonormal: latent dimensions by topics.
    energies: np.ndarray
    terms: list[np.ndarray]  # Of each topic, the rows of its heaviest terms.
    loadings: list[np.ndarray]

    @classmethod
    def none(cls, dimensions: int) -> "Topics":
        return cls(np.empty((dimensions, 0), np.float32), np.empty(0), [], [])


def find_topics(
    factors: Factors, term_weights: np.ndarray, foreign: np.ndarray, documents: int
) -> Topics:
    """Rotate the factors. A small collection's last ones are single pages, and are left out."""
    values = factors.values[: max(_FEWEST_TOPICS, documents // _PAGES_PER_TOPIC)]
    vectors, unused = factors.vectors[:, : len(values)], factors.vectors.shape[1] - len(values)
    if not len(values):
        return Topics.none(unused)
    lengths = np.einsum("ij,ij->i", vectors, vectors)
    strongest = np.argsort(-lengths, kind="stable")[: _TERMS_PER_AXIS * len(values)]
    sample = vectors[strongest].astype(np.float64)
    axes = varimax(sample)
    turned = sample @ axes
    axes *= np.where((turned * turned * turned).sum(axis=0) < 0, -1, 1)
    energies = values**2 @ axes**2
    loadings = axes.astype(np.float32).T @ vectors.T
    weighted = loadings * np.sqrt(term_weights, dtype=np.float32)
    heaviest = [_heaviest(each) for each in weighted]
    last = [foreign[chosen[:WORDS_PER_TOPIC]].sum() >= _MANY_FOREIGN for chosen in heaviest]
    order = np.lexsort((-energies * np.einsum("ij,ij->i", weighted, weighted), last))
    terms = [heaviest[topic] for topic in order]
    weights = [weighted[topic, chosen] for topic, chosen in zip(order, terms, strict=True)]
    axes = np.pad(axes[:, order], [(0, unused), (0, 0)]).astype(np.float32)
    return Topics(axes, energies[order], terms, weights)


def find_subjects(
    factors: Factors,
    term_weights: np.ndarray,
    pages: np.ndarray,
    languages: np.ndarray,
    documents: int,
) -> Topics:
    """As `find_topics`, for several languages. `pages` has some pages' vectors, in `languages`.

    Each language's pages share a direction, so one more axis is rotated for each. Not every axis
    is then a subject. These are left out, unless nothing else remains:

      - a language: most of the sum of squares along it is that of each language's mean;
      - a script, a dialect or a translator's habits: it is spread over a large share of the pages
        of its languages, and those that are most about it hold little of that sum;
      - an axis that one or two pages are about.
    """
    sizes = np.bincount(languages)
    more = max(documents, _FEWEST_TOPICS * _PAGES_PER_TOPIC) + len(sizes) * _PAGES_PER_TOPIC
    topics = find_topics(factors, term_weights, np.zeros(len(term_weights), bool), more)
    count = len(topics.energies)
    sums, squares = np.zeros((2, len(sizes), count))
    fourths, own, members = np.zeros((3, count))
    for start in range(0, len(pages), _PAGES_AT_ONCE):
        some = slice(start, start + _PAGES_AT_ONCE)
        along, (chosen, weights) = pages[some] @ topics.axes, assign(pages[some], topics.axes)
        by_language = np.eye(len(sizes))[languages[some]].T
        sums += by_language @ along
        squares += by_language @ along**2
        fourths += np.square(along**2, dtype=np.float64).sum(axis=0)
        own += np.bincount(chosen + 1, weights**2, count + 1)[1:]
        members += np.bincount(chosen + 1, minlength=count + 1)[1:]
    total = squares.sum(axis=0)
    is_language = (sums**2).T @ (1 / np.maximum(sizes, 1)) >= _LANGUAGE_SHARE * total
    # It is spread over total^2 / fourths pages, in languages of sizes @ squares / total on average.
    is_dialect = (total**3 >= _SPREAD * fourths * (sizes @ squares)) & (own < _OWN_SHARE * total)
    is_subject = ~is_language & ~is_dialect & (members >= _FEWEST_PAGES)
    kept = np.flatnonzero(is_subject | ~is_subject.any())
    return Topics(
        topics.axes[:, kept],
        topics.energies[kept],
        [topics.terms[each] for each in kept],
        [topics.loadings[each] for each in kept],
    )


def assign(vectors: np.ndarray, axes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The topic on which each vector has its largest projection, or -1, and that projection."""
    weights = (vectors.astype(np.float64) @ axes).astype(np.float32)
    weights = np.column_stack([np.full(len(vectors), _LEAST_WEIGHT, np.float32), weights])
    return weights.argmax(axis=1).astype(np.int32) - 1, weights.max(axis=1)


def varimax(loadings: np.ndarray) -> np.ndarray:
    """The rotation, to be applied on the right."""
    rotation = np.eye(loadings.shape[1])
    for _ in range(_ROUNDS):
        turned = loadings @ rotation
        squares = turned * turned
        left, _, right = np.linalg.svd(loadings.T @ (turned * (squares - squares.mean(axis=0))))
        rotation = left @ right
    return rotation


def _heaviest(loadings: np.ndarray) -> np.ndarray:
    notable = np.flatnonzero(loadings > max(loadings.max(), 0) / 20)
    return notable[np.argsort(-loadings[notable], kind="stable")[:_CANDIDATES]]
