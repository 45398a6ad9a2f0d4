"""The files that the engines take and give. They are scratch: no snapshot lists them."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from webmill.store.files import StoredFile
from webmill.store.rows import read_pieces
from webmill.store.table import Table, column

EDGES = Table(
    "edges",
    "Arcs. Any table with these two columns will do.",
    column("src", pa.int64(), "Where the arc starts."),
    column("dst", pa.int64(), "Where it ends."),
)
LABELS = Table(
    "labels",
    "Components.",
    column("node", pa.int64(), "A node that some edge touches."),
    column("label", pa.int64(), "The smallest node of its component."),
)


def edge_batches(root: str, files: Sequence[StoredFile]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The sources and the destinations of each file, or of each piece of a large one."""
    for file in files:
        for src, dst in read_pieces(root, file, EDGES.schema.names):
            yield src.to_numpy(), dst.to_numpy()


def read_edges(root: str, files: Sequence[StoredFile]) -> np.ndarray:
    """Two rows, the sources and the destinations."""
    return np.hstack([np.empty((2, 0), np.int64), *edge_batches(root, files)])
