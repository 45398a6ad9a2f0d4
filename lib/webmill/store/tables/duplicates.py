"""Near-duplicate clusters, and the evidence for them."""

import pyarrow as pa

from webmill.store.table import Table, column

SKETCHES = "sketches"
"""Arrays of a segment, by row: `sketches`, and the `fingerprints` that exact copies share."""

BANDS = "bands"
"""Arrays of a block of doc_ids: sorted band `keys`, the `pages` that have them (counted from the
block's start), and each page's `digests` and `tiers`. Exact copies have no keys."""

DUPLICATES = Table(
    "duplicates",
    "One row per member of a cluster of two or more, in order of `doc_id`.",
    column("doc_id", pa.int64(), "The member."),
    column("cluster_id", pa.int64(), "The lowest `doc_id` in its cluster."),
    column(
        "canonical_id",
        pa.int64(),
        "The page that was kept in its place, or its own `doc_id` if it is kept.",
    ),
    column("similarity", pa.float64(), "Its exact Jaccard similarity to that page."),
)

COPIES = Table(
    "copies",
    "Pages with exactly the shingles of a preferred page. A part per block of doc_ids.",
    column("src", pa.int64(), "The copy."),
    column("dst", pa.int64(), "The most preferred page with those shingles."),
    internal=True,
)

PAIRS = Table(
    "pairs",
    "Verified pairs of one block of doc_ids, in order of preference of `src`, then of `dst`.",
    column("src", pa.int64(), "The less preferred page."),
    column("dst", pa.int64(), "The more preferred page."),
    column("tier", pa.uint8(), "Pages are preferred by tier, then by doc_id. That of `src`."),
    column("similarity", pa.float64(), "Their exact Jaccard similarity."),
    internal=True,
)

COMPARED = Table(
    "compared",
    "The pairs that one block compared in its first round, by their texts, for the next build.",
    column("src", pa.int64(), "The `text_digest` of the less preferred page."),
    column("dst", pa.int64(), "That of the other."),
    column(
        "similarity", pa.float64(), "Their exact similarity, or 0 if it is under the threshold."
    ),
    internal=True,
)
