"""What a capture of a web archive says: a page, a redirect, a removal, a revisit, or nothing."""

import re
from collections.abc import Sequence

from webmill.settings.sections import Settings
from webmill.sources import digests, file_names, formats, http, pages, replay
from webmill.sources.formats import html
from webmill.sources.formats.kinds import PageFormat
from webmill.sources.record import Kind, Piece, Record, Standing, damaged, rejected, too_large
from webmill.sources.warc import Capture, block_length
from webmill.text import urls
from webmill.text.charsets import marked_codec
from webmill.text.dates import iso_date

_UNTYPED = {"", "no-type", "unknown", "unk", "*/*", "application/unknown", "unknown/unknown"}
_REDIRECTS = {301, 302, 303, 307, 308}
_CONTENT_TYPES = {"response", "resource", "conversion", "revisit"}
_OTHER_TYPES = {"warcinfo", "metadata"}
_CANONICAL = re.compile(r"""<([^<>]*)>[^<]*?;\s*rel\s*=\s*["']?canonical""", re.IGNORECASE)
_LOCATION = re.compile(rb"\nlocation *:([^\n]*)", re.IGNORECASE)
_NAMED_AGENT = re.compile(r"(?!webmill|max-|unavailable)[\w-]+\s*:", re.IGNORECASE)


def interpret(capture: Capture, settings: Settings, as_url: str | None = None) -> Record:
    """The record for a capture. With `as_url`, it is read as if fetched from that URL."""
    if capture.oversized:
        key = capture.headers.get("warc-target-uri")
        record = too_large(capture.offset, settings.input.max_record_bytes, key)
        replay.describe(record, capture)
        return record
    if settings.input.check_digests and not digests.block_is_intact(capture):
        detail = "the record does not match its block digest (input.check_digests)"
        return damaged(capture.offset, detail, capture.headers.get("warc-target-uri"))
    record = _interpret(capture, settings, as_url)
    replay.describe(record, capture)
    if as_url:  # It stands for a revisit, which has a record of its own.
        record.length = record.replay = None
    else:
        record.piece = _piece(capture)
    return record


def _piece(capture: Capture) -> Piece | None:
    headers = capture.headers
    if not re.fullmatch(r"[0-9]{1,6}", number := headers.get("warc-segment-number", "")):
        return None
    record_id = headers.get("warc-segment-origin-id" if int(number) > 1 else "warc-record-id", "")
    is_last = "warc-segment-total-length" in headers
    return Piece(record_id.strip("<>"), int(number), len(capture.block), is_last)


def joined(pieces: Sequence[Capture], settings: Settings) -> Record:
    """The record whose pieces these are, in order. Each has been checked against its digest."""
    first, last = pieces[0], pieces[-1]
    headers = {**last.headers, **first.headers}
    del headers["warc-segment-number"]
    block = b"".join(piece.block for piece in pieces)
    whole = Capture(first.offset, headers, block, first.method)
    record = _interpret(whole, settings)
    replay.describe(record, whole)
    record.length = record.replay = None  # No one range of a file holds it.
    return record


def _interpret(capture: Capture, settings: Settings, as_url: str | None = None) -> Record:
    headers, offset = capture.headers, capture.offset
    kind = headers.get("warc-type", "").lower()
    target = as_url or headers.get("warc-target-uri", "").strip("<>")
    if kind in ("request", "continuation"):
        return rejected(offset, kind, key=target or None)
    if kind in _OTHER_TYPES:
        return rejected(offset, "metadata", key=target or None)
    if kind not in _CONTENT_TYPES or not target:
        return damaged(offset, "the record has no target URI or no known type", target or None)
    if url := urls.normalise(target):
        place = urls.web_place(url)
    elif target.lower().startswith(("file:", "ftp:")):
        place = urls.named_place(target, target)
    elif re.match(r"(?!https?:)[a-z][\w+.-]*:", target, re.IGNORECASE):
        return rejected(offset, "metadata", key=target)  # DNS look-ups, logs and screenshots.
    else:
        return damaged(offset, "the target URI is not a valid URL", target[: urls.MAX_URL_LENGTH])

    response = http.parse_response(capture.block) if kind in ("response", "revisit") else None
    if response is None:
        own_type = headers.get("content-type", "")
        fields = {} if own_type.startswith("application/http") else {"content-type": own_type}
        response = http.Response(200, fields, 0)
    has_content = response.status == 200 and response.body_start < len(capture.block)
    if capture.method != "GET" and (kind == "revisit" or not has_content):
        return rejected(offset, "other_method", f"the answer to a {capture.method}", place.key)
    if response.status == 304 or (kind == "revisit" and response.status == 200):
        record = _revisit(capture, response, place)
    elif response.status == 200:
        record = _content(capture, response, place, settings)
        record.standing = _standing(capture, response)
        if record.damaged and _is_truncated(capture, response):
            record = rejected(offset, "truncated", "too little was captured to decode", place.key)
    else:
        record = _status(capture, response, place)
    record.fetched_at = iso_date(headers.get("warc-date", ""))
    if kind == "revisit" or response.status != 304:  # Else it is the digest of no body.
        record.payload_digest = digests.spelling(headers.get("warc-payload-digest"))
    return record


def _standing(capture: Capture, response: http.Response) -> Standing:
    # The answer to a HEAD has no body, so this one was paired with another's request.
    if capture.method not in ("GET", "HEAD"):
        return Standing.POSTED
    if capture.headers["warc-type"].lower() == "conversion":
        return Standing.CONVERSION
    return Standing.TRUNCATED if _is_truncated(capture, response) else Standing.WHOLE


def _is_truncated(capture: Capture, response: http.Response) -> bool:
    """By the archive's word, or by a body that is well short of its Content-Length."""
    if "warc-truncated" in capture.headers or "warc-segment-number" in capture.headers:
        return True
    promised = 0 if "transfer-encoding" in response.headers else block_length(response.headers)
    return len(capture.block) - response.body_start < 0.9 * (promised or 0)


def _note(kind: Kind, offset: int, place: urls.Place, target: str | None = None) -> Record:
    record = pages.placed(kind, offset, place)
    record.target, record.reason = target, kind
    return record


def _status(capture: Capture, response: http.Response, place: urls.Place) -> Record:
    offset, location = capture.offset, response.headers.get("location")
    if location and not location.isascii():  # Its own bytes count, and not what they decode to.
        written = _LOCATION.search(capture.block, 0, response.body_start)
        location = urls.from_header(written[1]) if written else location
    target = location and response.status in _REDIRECTS and urls.normalise(location, place.base)
    if target:
        record = _note("redirect", offset, place, target)
    elif response.status in (404, 410):
        record = _note("gone", offset, place)
    else:
        record = rejected(offset, "http_status", key=place.key)
    record.detail = f"HTTP status {response.status}"
    return record


def _revisit(capture: Capture, response: http.Response, place: urls.Place) -> Record:
    media_type, _ = http.media_type(response.headers.get("content-type", ""))
    if media_type not in _UNTYPED and media_type not in formats.by_media_type():
        return rejected(capture.offset, "not_text", media_type, place.key)
    original = capture.headers.get("warc-refers-to-target-uri", "").strip("<>")
    record = _note("revisit", capture.offset, place, urls.normalise(original))
    record.detail = "a revisit, whose content is in the archive of an earlier crawl"
    return record


def _content(
    capture: Capture, response: http.Response, place: urls.Place, settings: Settings
) -> Record:
    offset, headers = capture.offset, response.headers
    media_type, charset = http.media_type(headers.get("content-type", ""))
    format = formats.by_media_type().get(media_type)
    if format and format.generic and capture.headers["warc-type"] != "conversion":
        # Servers call anything that they do not know plain text.
        name = "".join((place.url or "").partition("?")[0].split("/", 3)[3:])
        if not _may_be_text_page(name) or response.body_start >= len(capture.block):
            format = None
    if format is None and media_type not in _UNTYPED:
        return rejected(offset, "not_text", media_type, place.key)

    limit = settings.input.max_record_bytes
    body = http.decoded_body(capture.block[response.body_start :], headers, limit)
    if len(body) > limit:
        return too_large(offset, limit, place.key)
    if signed := formats.page_with_signature(body):
        format = signed
    elif http.is_binary(body) and not marked_codec(body)[0]:
        if coding := headers.get("content-encoding"):
            return damaged(offset, f"the body is labelled {coding} and does not decode", place.key)
        return rejected(offset, "not_text", "binary content", place.key)
    elif format is None:
        if not html.START.match(body):
            return rejected(offset, "not_text", "no Content-Type", place.key)
        format = html.FORMAT

    robots = headers.get("x-robots-tag", "").split("\n")
    canonical = _CANONICAL.search(headers.get("link", "")[:8192])
    served = pages.Served(
        charset or ("utf-8" if capture.headers["warc-type"] == "conversion" else None),
        ",".join(line for line in robots if not _NAMED_AGENT.match(line)),
        canonical[1] if canonical else None,
        headers.get("content-language"),
    )
    return format.read(pages.Page(body, offset, place, served), settings)


def _may_be_text_page(name: str) -> bool:
    if suggested := file_names.format_of(name):
        return isinstance(suggested, PageFormat) and not suggested.signature
    return file_names.suffix_of(name) is None and not file_names.holds_no_documents(name)
