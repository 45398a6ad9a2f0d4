"""What was read, what became a document, and what did not."""

import pyarrow as pa

from webmill.store.table import Table, column

_KEY = column("key", pa.string(), "The given id, else the URL or path. Stable between snapshots.")
_SOURCE = column("source", pa.string(), "The input file.")
_OFFSET = column("offset", pa.int64(), "Where the record is in its source.")
_ROW = column("row", pa.int32(), "The page's row in its segment.")
_TITLE = column("title", pa.string(), "The title; empty if there is none.")
_ADDRESS = column(
    "address", pa.string(), "The normalised address by which links are matched to this page."
)
_DETAIL = column("detail", pa.string(), "Details about this record, if there are any.")
_DAMAGED = column("damaged", pa.bool_(), "Whether it counts against `input.error_budget`.")
_PIECE = pa.struct(
    {"record_id": pa.string(), "number": pa.int32(), "size": pa.int64(), "is_last": pa.bool_()}
)
_REPLAY = pa.struct(
    dict.fromkeys(["url", "media_type", "digest"], pa.string())
    | dict.fromkeys(["offset", "length"], pa.int64())
)
_PAGE = (
    _KEY,
    column("url", pa.string(), "The normalised URL, if there is one."),
    column("host", pa.string(), "The URL's host, or the name of the input folder."),
    _TITLE,
    column("headline", pa.string(), "The title of its content, without the site's name."),
    column("description", pa.string(), "The summary that the page gives of itself."),
    column("author", pa.string(), "Who wrote it. Several names are separated by semicolons."),
    column("published_at", pa.timestamp("us", "UTC"), "When it says that it was published."),
    column(
        "language",
        pa.string(),
        "As an ISO 639 code: detected, else declared, else that of its host or the collection.",
    ),
    column(
        "language_confidence",
        pa.float32(),
        "The share of its text in that language; 0.5 if only declared, and less for a guess.",
    ),
    column("fetched_at", pa.timestamp("us", "UTC"), "When it was last captured, if known."),
    column("noindex", pa.bool_(), "Whether the page asks to be hidden from search."),
    column("canonical_url", pa.string(), "What its `rel=canonical` names."),
    _ADDRESS,
    column("text_bytes", pa.int64(), "The length of its text in UTF-8."),
    column("text_digest", pa.int64(), "A hash of its title and text."),
    _SOURCE,
)

DOCUMENTS = Table(
    "documents",
    "One row per document, in order of `doc_id`.",
    column("doc_id", pa.int64(), "Dense from 0, in order of reversed-host URL, else of key."),
    *_PAGE,
    column("segment", pa.int32(), "The segment that holds its text."),
    _ROW,
    group_rows=256,
)

REJECTS = Table(
    "rejects",
    "Every record read that is not a document.",
    _SOURCE,
    _OFFSET,
    column("key", pa.string(), "Its key, if it has one."),
    column("reason", pa.string(), "Why it is not a document."),
    _DETAIL,
    _DAMAGED,
)

REDIRECTS = Table(
    "redirects",
    "The addresses whose latest capture is a redirect.",
    column("address", pa.string(), "The address that was asked for."),
    column("target", pa.string(), "Where it leads, in one hop."),
    _KEY,
    column("url", pa.string(), "Its normalised URL, if it has one."),
)

SPLITS = Table(
    "splits",
    "The files, or parts of files, that an ingest artifact was read from.",
    column("identity", pa.string(), "Changes when the file does."),
    column("weight", pa.int64(), "Its estimated decompressed size."),
    internal=True,
)

RECORDS = Table(
    "records",
    "Every record of a segment: first the pages, by row, and then the rest, with no row.",
    _ROW,
    column("split", pa.int32(), "The row of `splits` that it came from."),
    column("kind", pa.string(), "page, redirect, gone, revisit or reject."),
    *_PAGE,
    _OFFSET,
    column("order", pa.string(), "What `doc_id` is sorted by."),
    column("target", pa.string(), "The address that a redirect or a revisit names."),
    column("payload_digest", pa.string(), "The archive's digest of the body."),
    column("status", pa.int16(), "The HTTP status."),
    column("length", pa.int64(), "Its bytes in its source, if it can be read alone."),
    column("replay", _REPLAY, "Its media type, and what else an index for replay gives otherwise."),
    column("standing", pa.int8(), "0 whole, 1 truncated, 2 a conversion, 3 the answer to a POST."),
    column("piece", _PIECE, "For a part of a segmented WARC record: of which, and which part."),
    column("warning", pa.string(), "What the reader could not keep of a page."),
    column("reason", pa.string(), "Why the reader made no page of it."),
    _DETAIL,
    _DAMAGED,
    internal=True,
    plain=True,
)

TEXTS = Table(
    "texts",
    "The text of each page of a segment, in row groups small enough to read for one page.",
    _ROW,
    _TITLE,
    column("text", pa.string(), "The main content."),
    internal=True,
    group_bytes=48 << 10,
)

OUTLINKS = Table(
    "outlinks",
    "The links of each page of a segment, as written, whether or not they lead to a document.",
    _ROW,
    column("links", pa.list_(pa.string()), "Their addresses."),
    column("anchors", pa.list_(pa.string()), "Their texts."),
    column("link_offsets", pa.list_(pa.int32()), "The character of the text at each, or -1."),
    internal=True,
    group_rows=2048,
)

OUTLINES = Table(
    "outlines",
    "The headings and the targets of fragments in each page of a segment, in the text's order.",
    _ROW,
    column("mark_offsets", pa.list_(pa.int32()), "The character of the text at which each is."),
    column("fragments", pa.list_(pa.string()), "What follows `#` in a link to it, or empty."),
    column("headings", pa.list_(pa.string()), "The text of a heading or term, or empty."),
    column(
        "levels",
        pa.list_(pa.int8()),
        "1 to 6 for headings, 7 for terms and their ends, 0 for the rest.",
    ),
    column("landmarks", pa.binary(), "What a search reads of all this: see `text/landmarks.py`."),
    internal=True,
    group_bytes=64 << 10,
)

EXTRAS = Table(
    "extras",
    "The user's own columns of each page of a segment.",
    _ROW,
    column("values", pa.string(), "The values, as JSON."),
    column("types", pa.string(), "Their types, where the input gave any."),
    column("meta", pa.map_(pa.string(), pa.string()), "The meta tags in `text.meta_names`."),
    internal=True,
    group_rows=2048,
)

REVISITS = Table(
    "revisits",
    "Revisit records whose original was captured under another URL.",
    column("identity", pa.string(), "The revisit's split."),
    _SOURCE,
    _OFFSET,
    column("url", pa.string(), "The revisited URL."),
    column("fetched_at", pa.timestamp("us", "UTC"), "When it was revisited."),
    column("original_identity", pa.string(), "The original's split."),
    column("original_offset", pa.int64(), "Where the original is in its source."),
    internal=True,
)
