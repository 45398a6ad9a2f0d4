"""Archived HTTP responses: status, headers, and the body freed of its encodings.

Archives often label a body with an encoding that the crawler had already removed, so a body that
does not decode is taken as it is.
"""

import re
import zlib
from typing import NamedTuple

import brotli
import zstandard

from webmill.sources.warc import parse_headers

_STATUS = re.compile(rb"\s{0,8}HTTP/[\d.]+ +(\d{1,3})", re.IGNORECASE)
_BLANK_LINE = re.compile(rb"\n\r?\n")
_CHUNK = re.compile(rb"(?:\r?\n)?([0-9a-fA-F]{1,8})[ \t]*(?:;[^\n]{0,200})?\r?\n")
_CHARSET = re.compile(r"""charset\s*=\s*["']?([^\s;,"']+)""", re.IGNORECASE)
_CONTROLS = bytes([*range(9), 11, *range(14, 26), *range(28, 32)])
_GZIP = b"\x1f\x8b\x08"
_MAX_HEADER = 1 << 18
_MAX_CODINGS = 3


class Response(NamedTuple):
    status: int
    headers: dict[str, str]
    body_start: int


def parse_response(block: bytes) -> Response | None:
    """None if the block does not start with a status line."""
    response, start = None, 0
    while status := _STATUS.match(block, start):
        blank = _BLANK_LINE.search(block, status.end(), start + _MAX_HEADER)
        end = blank.end() if blank else min(len(block), start + _MAX_HEADER)
        response, start = (
            Response(int(status[1]), parse_headers(block[status.end() : end]), end),
            end,
        )
        if response.status // 100 != 1:
            break
    return response


def media_type(content_type: str) -> tuple[str, str | None]:
    """The type and the charset label of a Content-Type."""
    charset = _CHARSET.search(content_type)
    name = content_type.partition(";")[0].partition(",")[0].strip().partition(" ")[0]
    return name.lower(), charset[1] if charset else None


def is_binary(data: bytes) -> bool:
    head = data[:512]
    return 32 * (len(head) - len(head.translate(None, _CONTROLS))) > len(head) + 32


def decoded_body(body: bytes, headers: dict[str, str], limit: int) -> bytes:
    """Decompression stops soon after `limit` bytes."""
    labels = f"{headers.get('content-encoding', '')},{headers.get('transfer-encoding', '')}"
    codings = re.findall(r"\w+", labels.lower())
    if "chunked" in codings:
        body = _unchunked(body)
    for coding in reversed([each for each in codings if each != "chunked"][:_MAX_CODINGS]):
        body = _decompressed(body, coding, limit) or body
    if body.startswith(_GZIP):
        body = _decompressed(body, "gzip", limit) or body
    return body


def _unchunked(body: bytes) -> bytes:
    joined, at = bytearray(), 0
    while chunk := _CHUNK.match(body, at):
        if not (size := int(chunk[1], 16)):
            return bytes(joined)
        at = chunk.end() + size
        joined += body[chunk.end() : at]
    # A crawler may have stopped in mid-chunk. Anything else was never chunked.
    cut_short = at > len(body) - 12 and (len(joined) > 256 or at <= len(body))
    return bytes(joined) if joined and cut_short else body


def _decompressed(body: bytes, coding: str, limit: int) -> bytes | None:
    try:
        if coding == "zstd":
            reader = zstandard.ZstdDecompressor().stream_reader(body, read_across_frames=True)
            return reader.read(limit + 1)
        if coding == "br":
            unbrotli = brotli.Decompressor()
            decoded, whole = (
                unbrotli.process(body, output_buffer_limit=limit + 1),
                unbrotli.is_finished(),
            )
        elif coding in ("gzip", "deflate"):
            wrapped = body.startswith(_GZIP) or int.from_bytes(body[:2]) % 31 == 0 == (body[0] & 7)
            inflater = zlib.decompressobj(32 + zlib.MAX_WBITS if wrapped else -zlib.MAX_WBITS)
            decoded, whole = inflater.decompress(body, limit + 1), inflater.eof
            whole = wrapped or (whole and not inflater.unused_data)
        else:
            return None
    except (zlib.error, brotli.error, zstandard.ZstdError, IndexError):
        return None
    # Plain text can pass for the start of a stream that has no header.
    return decoded if whole or len(decoded) > limit or is_binary(body) else None
