"""PageRank, for the features that order pages by it and need nothing else of `ranks`."""

import numpy as np

from webmill.store.collection import Collection

_PIVOT = 2.0  # The PageRank whose authority is a half, in multiples of the mean.


def read_pagerank(collection: Collection) -> np.ndarray | None:
    """By `doc_id`. None if the rank stage was not built."""
    if not collection.has("ranks") or not collection.size:
        return None
    # Arrow's own conversion imports pandas, which would slow a cold search.
    chunks = collection.table("ranks", ["pagerank"])[0].chunks
    return np.concatenate([np.from_dlpack(chunk) for chunk in chunks])


def authority(collection: Collection) -> np.ndarray | None:
    """PageRank from 0 to 1. The least is 0, so a collection without links has none at all."""
    if (pageranks := read_pagerank(collection)) is None:
        return None
    return authority_of(pageranks, pageranks.min(), collection.size)


def authority_of(pageranks: np.ndarray, least: float, size: int) -> np.ndarray:
    """Of some of `size` documents, of which none has a PageRank below `least`."""
    # Rounded, so that the last bits, which depend on the order of sums, cannot break ties.
    above = np.sqrt(np.round(pageranks * size, 5) - np.round(least * size, 5))
    return above / (above + np.sqrt(_PIVOT))
