"""What an index for replay, such as a CDXJ file, says of a record of a web archive."""

import base64
import hashlib
import re

from webmill.sources import http
from webmill.sources.record import Record, Replay
from webmill.sources.warc import Capture
from webmill.text.dates import iso_date

_INDEXED = ("response", "revisit", "resource", "metadata")
_PARAMETERS = re.compile(r"[;\s]")


def describe(record: Record, capture: Capture) -> None:
    """Give a record its date, status and length, whether or not it is a page."""
    headers = capture.headers
    kind = headers.get("warc-type", "").lower()
    url = headers.get("warc-target-uri", "").strip("<>").replace(" ", "%20")
    media_type = headers.get("content-type", "")
    start, length = capture.extent or (None, None)
    if start == capture.offset:
        record.length, start, length = length, None, None
    if not url or kind not in _INDEXED or media_type == "application/warc-fields":
        return
    record.fetched_at = record.fetched_at or iso_date(headers.get("warc-date", ""))
    body_start = 0
    if kind in ("response", "revisit"):
        response = http.parse_response(capture.block)
        record.status, fields, body_start = response or (None, {}, 0)
        media_type = "warc/revisit" if kind == "revisit" else fields.get("content-type", "")
    digest = headers.get("warc-payload-digest")
    if not digest and not capture.oversized:
        hashed = hashlib.sha1(memoryview(capture.block)[body_start:], usedforsecurity=False)
        digest = f"sha1:{base64.b32encode(hashed.digest()).decode()}"
    record.replay = Replay(
        None if url == record.key else url,
        _PARAMETERS.split(media_type, maxsplit=1)[0] or None,
        None if digest == record.payload_digest else digest,
        start,
        length,
    )
