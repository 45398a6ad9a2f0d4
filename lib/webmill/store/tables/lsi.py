"""The latent space: the matrix of documents by terms is close to U S V'."""

import numpy as np
import pyarrow as pa

from webmill.store.table import Table, column

CODES = "lsi_codes"
"""Arrays in the same parts as `document_vectors`: `codes`, `sketches` and `topics`."""

_VECTOR = pa.list_(pa.float32())

DOCUMENT_VECTORS = Table(
    "document_vectors",
    "Each document in the latent space, in order of `doc_id`.",
    column("doc_id", pa.int64(), "The document."),
    column("vector", _VECTOR, "Its unit log-tf-idf row times V."),
    column("topic", pa.int32(), "Its main topic, or null if it has none."),
    group_rows=1 << 16,
    plain=True,
)

TERM_VECTORS = Table(
    "term_vectors",
    "The terms that the latent space is made of, sorted.",
    column("term", pa.string(), "The stem."),
    column("word", pa.string(), "Its commonest spelling."),
    column("idf", pa.float64(), "Its weight, ln((documents + 1) / df), in its language."),
    column("vector", _VECTOR, "Its row of V."),
    column("language", pa.string(), "The language that has it in the most documents."),
    plain=True,
)

SINGULAR_VALUES = Table(
    "singular_values",
    "The diagonal of S, largest first. Empty for `lsi.method=random`.",
    column("dimension", pa.int32(), "The place in each vector, from 0."),
    column("value", pa.float64(), "The singular value."),
)

TOPICS = Table(
    "topics",
    "The axes of the latent space, rotated to be readable. The one with the most prose is first.",
    column("topic", pa.int32(), "Its number, from 0."),
    column(
        "words",
        pa.list_(pa.string()),
        "The words with the highest weights, as they are commonly spelt.",
    ),
    column(
        "weights", _VECTOR, "Each word's weight in the topic, reduced if it seldom occurs in prose."
    ),
    column("share", pa.float64(), "Its share of the sum of squares along all the topics."),
    column(
        "pages",
        pa.int64(),
        "How many documents have it as their main topic, not counting duplicates.",
    ),
    column(
        "example_id",
        pa.int64(),
        "The `doc_id` of the one of those with the highest weight, if any.",
    ),
    column("axis", _VECTOR, "Its direction: multiply a vector by this to get its weight."),
)


def as_lists(vectors: np.ndarray) -> pa.Array:
    """The rows of a matrix as a column of vectors."""
    offsets = np.arange(len(vectors) + 1, dtype=np.int32) * np.int32(vectors.shape[1])
    return pa.ListArray.from_arrays(offsets, vectors.ravel())


def from_lists(vectors: pa.ChunkedArray, dimensions: int) -> np.ndarray:
    return vectors.combine_chunks().flatten().to_numpy().reshape(len(vectors), dimensions)
