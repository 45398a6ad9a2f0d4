"""Writes WARC 1.1, one gzip member a record, so that no reader ever meets half a file.

A file grows inside the agent's state folder, under a name that is no input's. Each checkpoint
notes its length. It enters the output folder by a rename, cut to the noted length, so after a
crash the archive and the frontier agree on which pages were fetched.
"""

import base64
import gzip
import hashlib
import os
import uuid
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO, NamedTuple

from webmill.crawl.fetch import Fetch
from webmill.crawl.state import State

FILE_SIZE = 256 * 1024 * 1024

_OPEN = "capture.open"
_PROFILES = "http://netpreserve.org/warc/1.1/revisit/"


class Original(NamedTuple):
    """The response record that a revisit stands for."""

    warc: str
    record_id: str
    date: str
    digest: str


def digest(data: bytes) -> str:
    return "sha1:" + base64.b32encode(hashlib.sha1(data, usedforsecurity=False).digest()).decode()


def publish(state: State, out: Path) -> None:
    """Move the open file, as of the last checkpoint, to the output folder."""
    path = state.folder / _OPEN
    name, length = state.note("warc") or (None, 0)
    if name and path.exists():
        os.truncate(path, length)
        path.rename(out / name)
    state.set_note("warc", None)
    state.commit()
    path.unlink(missing_ok=True)


class WarcWriter:
    def __init__(self, state: State, out: Path, user_agent: str) -> None:
        self._state = state
        self._out = out
        self._user_agent = user_agent
        name, length = state.note("warc") or ("", 0)
        self._name = str(name)
        self._file: BinaryIO | None = None
        if self._name and (state.folder / _OPEN).exists():
            os.truncate(state.folder / _OPEN, length)
            self._file = (state.folder / _OPEN).open("ab")
        else:
            publish(state, out)  # Its last call may have been cut short after the rename.

    def holds(self, original: Original) -> bool:
        """Whether a build of the output folder would still find that record."""
        return (self._out / original.warc).exists()

    def response(self, fetch: Fetch) -> Original:
        payload = digest(fetch.body)
        head = _http_head(fetch, len(fetch.body))
        record_id = self._capture("response", fetch, {"Payload-Digest": payload}, head + fetch.body)
        return Original(self._name, record_id, _date(fetch.started), payload)

    def revisit(self, fetch: Fetch, original: Original) -> None:
        profile = "server-not-modified" if fetch.status == 304 else "identical-payload-digest"
        fields = {
            "Profile": _PROFILES + profile,
            "Refers-To": original.record_id,
            "Refers-To-Target-URI": fetch.url,
            "Refers-To-Date": original.date,
            "Payload-Digest": original.digest,
        }
        self._capture("revisit", fetch, fields, _http_head(fetch, len(fetch.body)))

    def sync(self) -> None:
        """Make what was written durable. The caller's commit follows."""
        if self._file:
            self._file.flush()
            os.fsync(self._file.fileno())
            self._state.set_note("warc", (self._name, self._file.tell()))

    def rotate(self) -> None:
        """Publish the file if it is full. Call this straight after a checkpoint."""
        if self._file and self._file.tell() >= FILE_SIZE:
            self.close()
            publish(self._state, self._out)

    def close(self) -> None:
        if self._file:
            self._file.close()
            self._file = None

    def _capture(self, kind: str, fetch: Fetch, fields: Mapping[str, str], block: bytes) -> str:
        common = {"Date": _date(fetch.started), "Target-URI": fetch.url}
        record_id = self._write(
            kind, "application/http;msgtype=response", common | {**fields}, block
        )
        common["Concurrent-To"] = record_id
        self._write("request", "application/http;msgtype=request", common, fetch.request)
        return record_id

    def _write(self, kind: str, content_type: str, fields: Mapping[str, str], block: bytes) -> str:
        file = self._file or self._begin()
        record_id = f"<urn:uuid:{uuid.uuid4()}>"
        named = {"Type": kind, "Record-ID": record_id, **fields, "Block-Digest": digest(block)}
        lines = ["WARC/1.1", *(f"WARC-{name}: {value}" for name, value in named.items())]
        lines += [f"Content-Type: {content_type}", f"Content-Length: {len(block)}", "", ""]
        record = b"".join(["\r\n".join(lines).encode(), block, b"\r\n\r\n"])
        file.write(gzip.compress(record, compresslevel=6, mtime=0))
        return record_id

    def _begin(self) -> BinaryIO:
        now = datetime.now(UTC)
        self._name = f"crawl-{now:%Y%m%d-%H%M%S-%f}-{self._state.folder.name}.warc.gz"
        self._file = (self._state.folder / _OPEN).open("wb")
        about = (
            "software: webmill\r\nformat: WARC File Format 1.1\r\nrobots: obey\r\n"
            f"http-header-user-agent: {self._user_agent}\r\n"
        )
        fields = {"Date": _date(now), "Filename": self._name}
        self._write("warcinfo", "application/warc-fields", fields, about.encode())
        return self._file


def _date(moment: datetime) -> str:
    return f"{moment:%Y-%m-%dT%H:%M:%S.%fZ}"


def _http_head(fetch: Fetch, length: int) -> bytes:
    """The head as it came, except that a body which came in chunks is stored whole."""
    headers = list(fetch.headers)
    if fetch.header("transfer-encoding") is not None:
        framing = (b"transfer-encoding", b"content-length")
        headers = [(name, value) for name, value in headers if name.lower() not in framing]
        headers.append((b"Content-Length", b"%d" % length))
    return b"\r\n".join([fetch.status_line, *(b": ".join(pair) for pair in headers), b"", b""])
