"""What a reader makes of one record of an input."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum
from typing import Any, Literal, NamedTuple

from webmill.text.outline import Mark

Kind = Literal["page", "redirect", "gone", "revisit", "reject"]


class Standing(IntEnum):
    """How well a capture stands for its page. A lower one wins, even over a later capture."""

    WHOLE = 0
    TRUNCATED = 1
    CONVERSION = 2
    POSTED = 3


class Piece(NamedTuple):
    """One of the parts, which WARC calls segments, that a writer cut a long record into."""

    record_id: str
    number: int
    """From 1."""
    size: int
    is_last: bool


class Replay(NamedTuple):
    """What an index for replay needs of a record, in the archive's own spelling."""

    url: str | None
    """None if it is the record's key."""
    media_type: str | None
    digest: str | None
    """None if it is the record's `payload_digest`."""
    offset: int | None
    """None if it is the record's, which inside a zip file is no place in that file."""
    length: int | None
    """None if it is the record's, or if the record cannot be read alone."""


@dataclass(slots=True)
class Record:
    """A page, or a capture that says something about a page, or a reject.

    Every record but a page that wins its key ends in `rejects`, under `reason` if it has one.
    """

    kind: Kind
    offset: int
    """Where the record is in its source. Of two undated records of one key, the first wins."""
    key: str | None = None
    url: str | None = None
    host: str | None = None
    address: str | None = None
    """How `links`, `canonical_url` and `target` spell this page."""
    order: str = ""
    """What doc_id is sorted by: the reversed-host URL, else the key."""
    fetched_at: datetime | None = None
    title: str = ""
    headline: str | None = None
    description: str | None = None
    author: str | None = None
    published_at: datetime | None = None
    text: str = ""
    outline: Sequence[Mark] = ()
    meta: Sequence[tuple[str, str]] = ()
    """The names and values of the meta tags that `text.meta_names` lists."""
    declared_language: str | None = None
    detected_language: tuple[str | None, float] | None = None
    """With its confidence, if an earlier build found it."""
    noindex: bool = False
    canonical_url: str | None = None
    links: Sequence[str] = ()
    """Addresses, repeats allowed, with `anchors` beside them."""
    anchors: Sequence[str] = ()
    link_offsets: Sequence[int] = ()
    """Where the first links start in `text`, or -1. Links past the end of this are not in it."""
    extra_values: str | None = None
    """The user's own columns, encoded by `sources.extras`."""
    extra_types: str | None = None
    target: str | None = None
    """The address that a redirect leads to, or that a revisit says its original has."""
    payload_digest: str | None = None
    """The archive's digest of the body, by which a revisit finds its original."""
    status: int | None = None
    length: int | None = None
    """Its bytes in its source, if a reader can start at its offset."""
    replay: Replay | None = None
    standing: int = Standing.WHOLE
    piece: Piece | None = None
    warning: str | None = None
    """What was lost of a page: the kind of loss, by which it is counted, a colon and the value."""
    reason: str | None = None
    """One of a small set of words, by which rejects are counted."""
    detail: str | None = None
    damaged: bool = False
    """Whether this reject counts against the error budget."""


class Row(NamedTuple):
    """A row of a table, before its columns are given their roles."""

    offset: int
    cells: dict[str, Any]
    types: str | None = None
    """The types of the extra columns, if the source has types."""
    extras: dict[str, Any] | None = None
    """The extra columns as they are stored, if `cells` does not hold them so."""


def rejected(offset: int, reason: str, detail: str | None = None, key: str | None = None) -> Record:
    """A record that is sound but is not a document."""
    return Record("reject", offset, key, reason=reason, detail=detail)


def damaged(offset: int, detail: str, key: str | None = None) -> Record:
    return Record("reject", offset, key, reason="damaged", detail=detail, damaged=True)


def too_large(offset: int, limit: int, key: str | None = None) -> Record:
    detail = f"larger than {limit >> 20} MiB, which input.max_record_mb allows"
    return rejected(offset, "too_large", detail, key)
