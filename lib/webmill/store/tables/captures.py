"""The history of each page."""

import pyarrow as pa
import xxhash

from webmill.store.table import Table, column

CAPTURES = Table(
    "captures",
    "One row per capture of a page, grouped by key, oldest first.",
    column("key", pa.string(), "The page. It need not be a document today."),
    column("fetched_at", pa.timestamp("us", "UTC"), "When it was captured, if known."),
    column("kind", pa.string(), "page, revisit, redirect, gone or error."),
    column("status", pa.int16(), "The HTTP status, if the input has one."),
    column(
        "text_digest", pa.int64(), "A hash of its title and text; a revisit has its original's."
    ),
    column("target", pa.string(), "Where a redirect leads."),
    column("source", pa.string(), "The input file."),
    column("offset", pa.int64(), "Where the record is in its source."),
    column(
        "length",
        pa.int64(),
        "The record's length in bytes, if it can be read on its own from a web archive.",
    ),
    column("segment", pa.int32(), "The segment that holds its text, if it has any."),
    column("row", pa.int32(), "The text's row in that segment."),
    group_rows=4096,
)


def part_of(key: str, parts: int) -> int:
    """The part that holds a key's captures: that of the reducer to which `by_hash` sends it."""
    return (xxhash.xxh3_64_intdigest(key.encode()) >> 32) % parts
