"""The records of WARC and ARC files, framed so that damage costs only the record that it hits.

A record is believed when the next one, or the end, is where its length says. Otherwise it is
rejected and the search for a header goes on from inside it, since a wrong length may have
covered good records.
"""

import re
from codecs import BOM_UTF8
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from webmill.sources.compression import Member, compressed_events
from webmill.sources.record import Record, damaged
from webmill.sources.split import File
from webmill.sources.stream import Stream, open_stream

_MAX_HEADER = 1 << 18
_LOOK_AHEAD = 1 << 16
_PEEK = 32

_BLANK_LINE = re.compile(rb"\n\r?\n")
_CONTENT = re.compile(rb"[^\s\0]")
_FOLD = re.compile(r"\r?\n[ \t]+")
_WARC = re.compile(rb"WARC/\d\.\d{1,2}[ \t]*\r?\n(?=[A-Za-z][\w-]{0,60}:)")
_ARC = re.compile(
    rb"([a-z][a-z0-9+.-]{1,15}:[^\n]{1,4000}?) [\w.:-]{1,45} (\d{8,17}) "
    rb"([^\n]{0,400}?) (\d{1,15})\r?\n"
)
# After a record that was cut short, the next one starts in the middle of a line.
_ARC_START = re.compile(rb"""(?:^|(?<=\n)|(?=https?://[^\s"<>]{1,4000} \d))""" + _ARC.pattern)
_ENDING = re.compile(rb"\r?\n\r?\n")


@dataclass(slots=True)
class Capture:
    """A whole record, not yet interpreted."""

    offset: int
    headers: dict[str, str]
    """Names are in lower case. Those of an ARC record are as WARC would give them."""
    block: bytes
    method: str = "GET"
    """Of the request that it answers, where the archive has that."""
    extent: tuple[int, int] | None = None
    """Where it starts in the input file and its bytes there, if it can be read alone."""
    oversized: bool = False
    """Whether it is over the limit, so that `block` is only its start."""


class Dialect(NamedTuple):
    name: str
    start: re.Pattern[bytes]
    ending: bytes
    read_header: Callable[[Stream], dict[str, str] | None]


def parse_headers(lines: bytes) -> dict[str, str]:
    """Fields after a first line. Repeats of X-Robots-Tag and Link add up; else the first wins."""
    try:
        text = lines.decode()
    except UnicodeDecodeError:
        text = lines.decode("latin-1")
    if "\n " in text or "\n\t" in text:
        text = _FOLD.sub(" ", text)
    headers: dict[str, str] = {}
    for line in text.split("\n")[1:]:
        name, _, value = line.partition(":")
        name = name.strip().lower()
        if name not in headers:
            headers[name] = value.strip()
        elif name in ("x-robots-tag", "link"):
            headers[name] += f"\n{value.strip()}"
    return headers


def peek_header(stream: Stream) -> bytes:
    return stream.peek(max(0, stream.find(_BLANK_LINE, _MAX_HEADER)))


def _warc_header(stream: Stream) -> dict[str, str] | None:
    if not _WARC.match(stream.peek(80)):
        return None
    header = peek_header(stream)
    if not header or _WARC.search(header, 1):  # It was cut short, and another follows.
        return None
    stream.at += len(header)
    return parse_headers(header)


def _arc_header(stream: Stream) -> dict[str, str] | None:
    if not (match := _ARC.match(stream.peek(max(0, stream.find(b"\n", _MAX_HEADER))))):
        return None
    if re.search(rb" .*https?://", match[1]):  # It was cut short, and another follows.
        stream.at += match[1].index(b" ")
        return None
    stream.at += match.end()
    url, date, media_type, length = (part.decode(errors="replace") for part in match.groups())
    return {
        "warc-type": "warcinfo" if url.startswith("filedesc:") else "response",
        "warc-target-uri": url,
        "warc-date": f"{date[:8]}T{date[8:14].ljust(6, '0')}",
        "content-type": media_type.partition(" ")[0],
        "content-length": length,
    }


WARC = Dialect("WARC", _WARC, b"\r\n\r\n", _warc_header)
ARC = Dialect("ARC", _ARC_START, b"\n", _arc_header)


def read_captures(
    file: File, compression: str | None, dialect: Dialect, start: int, stop: int
) -> Iterator[Capture | Record]:
    stream = open_stream(file, compression, start, stop)
    if stream.peek(len(BOM_UTF8)) == BOM_UTF8:
        stream.skip(len(BOM_UTF8))
    while True:
        explained = False
        while stream.skip_to(_CONTENT):
            position = stream.position
            found = _record(stream, dialect, file.settings.max_record_bytes)
            if isinstance(found, Capture) and compression in (None, "gzip"):
                size = stream.position - position
                length = stream.member_size(position, stop) if compression else size
                found.extent = (found.offset, length) if length else None
            if isinstance(found, Record) and found.damaged and not stream.skip_to(dialect.start):
                explained = True
                found.detail = stream.gap.detail if stream.gap else found.detail
            yield found
        same_member = stream.doubtful_from < stream.position
        if (gap := stream.resume()) is None:
            return
        if not (explained and same_member):
            yield gap


def _record(stream: Stream, dialect: Dialect, limit: int) -> Capture | Record:
    offset = stream.next_offset()
    headers = dialect.read_header(stream)
    if headers is None:
        stream.at += 1
        return damaged(offset, f"no {dialect.name} header where a record should start")
    key = headers.get("warc-target-uri")
    length = block_length(headers)
    if length is None:
        return damaged(offset, "the record has no valid Content-Length", key)
    if length <= limit:
        if _ends_after(stream, length, dialect):
            return Capture(offset, headers, stream.read(length))
    else:
        start, head = stream.position, stream.peek(_LOOK_AHEAD)
        if stream.skip(length) and _ends_after(stream, 0, dialect):
            return Capture(offset, headers, head, oversized=True)
        stream.rewind(start)
    return damaged(offset, "the record is cut short, or is not as long as it says", key)


def block_length(headers: dict[str, str]) -> int | None:
    length = headers.get("content-length", "")
    return int(length) if length.isascii() and length.isdigit() and len(length) < 19 else None


def _ends_after(stream: Stream, length: int, dialect: Dialect) -> bool:
    if stream.fill(length + _PEEK) < length:
        return False
    if stream.peek(_PEEK, length).lstrip(b"\r\n").startswith(b"WARC/"):
        return True
    after = stream.peek(_LOOK_AHEAD, length)
    rest = after.lstrip(b"\r\n\0")
    if dialect.start.match(rest) and (dialect is WARC or rest != after):
        return True
    if stream.gap and stream.doubtful_from < stream.position + length:
        return stream.gap.cut and b"WARC/1.0\r\n".startswith(rest[:5]) and len(rest) < _PEEK
    if not rest:
        return True
    # The next header is damaged, unless a wrong length has happened to end on a blank line.
    ended = _ENDING.match(after) if dialect is WARC else after.startswith(b"\n")
    covered = dialect.start.search(stream.peek(length + _PEEK))
    return bool(ended) and not (covered and covered.start() < length)


def is_gzipped_by_record(file: File, dialect: Dialect) -> bool:
    """Whether a member after the first, and near the start, begins with a record."""
    later = False
    for event in compressed_events(file.handle, 0, min(file.size, 1 << 20), "gzip"):
        if later and isinstance(event, bytes) and dialect.start.match(event):
            return True
        later = isinstance(event, Member) and event.offset > 0
    return False
