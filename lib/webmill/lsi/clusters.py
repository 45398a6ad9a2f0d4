"""Groups among a few hundred unit vectors: Ward's tree, cut where the silhouette is best.

The vectors are centred, reduced to their principal components and scaled to unit length again.
Otherwise all that are far from every other gather at the origin, as one large group about nothing.
Nothing is random, and the cost is quadratic in the vectors.
"""

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial import distance

from webmill.lsi.neighbours import unit

_MOST_GROUPS = 8
_SAME = 0.1  # Vectors this near, a cosine of 0.995, are never parted.


def cluster(vectors: np.ndarray) -> np.ndarray:
    """The group of each vector. Groups are numbered in order of their first member."""
    best, groups = 0.0, np.zeros(len(vectors), np.int64)
    centred = vectors - vectors.mean(axis=0, dtype=np.float64)
    if len(vectors) < 3 or np.linalg.norm(centred, axis=1).max() < _SAME:
        return groups
    components = np.linalg.svd(centred, full_matrices=False).Vh[:_MOST_GROUPS]
    distances = distance.pdist(unit(centred @ components.T))
    tree, square = hierarchy.ward(distances), distance.squareform(distances)
    for count in range(2, min(_MOST_GROUPS, len(vectors) // 2 + 1) + 1):
        if tree[1 - count, 2] < _SAME:
            break
        cut = np.unique(hierarchy.fcluster(tree, count, "maxclust"), return_inverse=True)[1]
        if cut.any() and (score := silhouette(square, cut)) > best:
            best, groups = score, cut
    firsts = np.unique(groups, return_index=True)[1]
    return np.argsort(np.argsort(firsts))[groups]


def silhouette(distances: np.ndarray, groups: np.ndarray) -> float:
    """How much nearer points are to their own group than to the next, from -1 to 1."""
    member = np.eye(groups.max() + 1, dtype=bool)[groups]
    sizes, sums = member.sum(axis=0), distances @ member
    own = sums[member] / np.maximum(sizes[groups] - 1, 1)
    other = np.where(member, np.inf, sums / sizes).min(axis=1)
    widths = (other - own) / np.maximum(np.maximum(own, other), 1e-12)
    return float(np.where(sizes[groups] > 1, widths, 0).mean())
