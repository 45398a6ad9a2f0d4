"""An extractive summary of one page by LexRank.

Sentences are the nodes of a graph whose arcs weigh the cosine of their tf-idf vectors, and each is
scored by PageRank. The walk restarts at the sentence in place i with odds 1 / i, since pages say
what they are about at the top. The best sentences are taken in turn, except those too like one that
is already taken, and are given in the page's order. The cost is quadratic in the sentences.
"""

import numpy as np

from webmill.mining.passages import Passages

_DAMPING = 0.85
_REDUNDANT = 0.7
_WORDS = range(5, 61)
_MOST_SENTENCES = 500
_LONGEST = 600  # Characters. Text with no punctuation is one sentence.
_OPENS = np.array([byte > 127 or chr(byte).isupper() or byte == ord('"') for byte in range(256)])


def lexrank(similarity: np.ndarray, restart: np.ndarray) -> np.ndarray:
    """The stationary distribution. A sentence that is like no other sends the walk to restart."""
    arcs = similarity - np.diag(np.diag(similarity))
    leaving = arcs.sum(axis=1, keepdims=True)
    steps = np.where(leaving > 0, arcs / np.maximum(leaving, 1e-300), restart)
    return np.linalg.solve(np.eye(len(arcs)) - _DAMPING * steps.T, (1 - _DAMPING) * restart)


def summarise(passages: Passages, count: int) -> list[str]:
    lengths = np.bincount(passages.sentence, minlength=len(passages.sentences.starts))
    fitting = (lengths >= _WORDS.start) & (lengths < _WORDS.stop)
    data, starts, ends, _, _ = passages.sentences
    # Anything else is usually a fragment, or leads into a list. Other scripts pass.
    whole = ((data[ends - 1] == ord(".")) | (data[ends - 1] > 127)) & _OPENS[data[starts]]
    eligible = next((each for each in (fitting & whole, fitting) if each.any()), lengths > 0)
    nodes = np.flatnonzero(eligible)[:_MOST_SENTENCES]
    if not len(nodes):
        return []
    rows, terms, weights = passages.unit_weights(passages.sentence)
    kept = np.isin(rows, nodes)
    used, columns = np.unique(terms[kept], return_inverse=True)
    vectors = np.zeros((len(nodes), len(used)))
    vectors[np.searchsorted(nodes, rows[kept]), columns] = weights[kept]
    similarity = vectors @ vectors.T
    odds = 1 / np.arange(1, len(nodes) + 1)
    chosen: list[int] = []
    for node in np.argsort(-lexrank(similarity, odds / odds.sum()), kind="stable").tolist():
        if len(chosen) < count and not (similarity[node, chosen] > _REDUNDANT).any():
            chosen.append(node)
    texts = (passages.sentences.text(nodes[node]) for node in sorted(chosen))
    return [text if len(text) <= _LONGEST else f"{text[:_LONGEST]}…" for text in texts]
