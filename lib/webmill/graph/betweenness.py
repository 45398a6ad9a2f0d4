"""Betweenness by Brandes's algorithm.

    betweenness(x) = sum over s != x != t of the share of shortest paths from s to t that pass x

Paths follow the arcs, and the sum is not normalised, as in igraph. From k sampled sources the sum
is scaled by n / k, which is unbiased. Each source costs two passes over the arcs that it reaches,
and needs the whole graph in memory. Counts of shortest paths stop at 1e290.
"""

import numpy as np

from webmill.graph.matrix import Matrix
from webmill.jit import kernel

_MAX_PATHS = 1e290


def sample_sources(nodes: int, wanted: int) -> np.ndarray:
    """Every node, if there are no more than wanted; else always the same sample."""
    if nodes <= wanted:
        return np.arange(nodes)
    return np.sort(np.random.default_rng(0).choice(nodes, wanted, replace=False))


def dependencies(successors: Matrix, sources: np.ndarray) -> np.ndarray:
    """The part of each node's betweenness that comes from paths starting at the sources."""
    nodes = len(successors.starts) - 1
    totals, paths, credit = np.zeros(nodes), np.zeros(nodes), np.zeros(nodes)
    distance, queue = np.full(nodes, -1, np.int32), np.empty(nodes, np.uint32)
    for source in sources.tolist():
        _add_source(*successors, source, distance, queue, paths, credit, totals)
    return totals


@kernel
def _add_source(
    starts: np.ndarray,
    successors: np.ndarray,
    source: int,
    distance: np.ndarray,
    queue: np.ndarray,
    paths: np.ndarray,
    credit: np.ndarray,
    totals: np.ndarray,
) -> None:
    """`distance` is -1 throughout, before and after. `credit` is (1 + dependency) / paths."""
    queue[0], distance[source], paths[source] = source, 0, 1.0
    head, tail = 0, 1
    while head < tail:
        node = queue[head]
        head += 1
        paths[node] = min(paths[node], _MAX_PATHS)
        for arc in range(starts[node], starts[node + 1]):
            successor = successors[arc]
            if distance[successor] < 0:
                distance[successor], paths[successor] = distance[node] + 1, 0.0
                queue[tail] = successor
                tail += 1
            if distance[successor] == distance[node] + 1:
                paths[successor] += paths[node]
    for place in range(tail - 1, 0, -1):
        node = queue[place]
        onward = 0.0
        for arc in range(starts[node], starts[node + 1]):
            if distance[successors[arc]] == distance[node] + 1:
                onward += credit[successors[arc]]
        totals[node] += paths[node] * onward
        credit[node] = 1 / paths[node] + onward
    for place in range(tail):
        distance[queue[place]] = -1
