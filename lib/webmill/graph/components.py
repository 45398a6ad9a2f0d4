"""Strong and weak components of a graph in memory, each labelled by its smallest node.

SciPy finds them in linear time. It works on its own copy of the arcs: 12 bytes each, and twice that
for weak components.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from webmill.graph.matrix import Matrix


def component_labels(successors: Matrix, *, strong: bool) -> np.ndarray:
    nodes = len(successors.starts) - 1
    arcs = (np.ones(len(successors.neighbours)), successors.neighbours.view(np.int32))
    return _labels(sparse.csr_matrix((*arcs, successors.starts), (nodes, nodes)), strong)


def components_of_arcs(
    src: np.ndarray, dst: np.ndarray, *, strong: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The sorted nodes that the arcs touch, whatever their numbers, and their labels."""
    nodes, ends = np.unique(np.concatenate([src, dst]), return_inverse=True)
    if not len(nodes):
        return nodes, nodes
    arcs = (np.ones(len(src)), (ends[: len(src)], ends[len(src) :]))
    return nodes, nodes[_labels(sparse.csr_matrix(arcs, (len(nodes), len(nodes))), strong)]


def _labels(matrix: sparse.csr_matrix, strong: bool) -> np.ndarray:
    count, numbers = csgraph.connected_components(matrix, connection="strong" if strong else "weak")
    smallest = np.full(count, len(numbers))
    np.minimum.at(smallest, numbers, np.arange(len(numbers)))
    return smallest[numbers]
