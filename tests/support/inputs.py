"""Writing input files byte by byte, and reading them with the real listing and readers."""

import gzip
import random

from webmill.settings.loading import load_settings
from webmill.sources.listing import list_splits
from webmill.sources.reading import read_split

DATE = "2024-05-01T12:00:00Z"


def loaded(**settings):
    """Keywords name input settings, and `text` holds the text settings."""
    text = settings.pop("text", {})
    return load_settings({"input": settings, "text": text})


def splits_of(*inputs, **settings):
    return list_splits([str(each) for each in inputs], loaded(**settings).input)


def read(*inputs, **settings):
    found = splits_of(*inputs, **settings)
    return [record for split in found for record in read_split(split, loaded(**settings))]


def pages(records):
    return {record.key: record for record in records if record.kind == "page"}


def texts(records):
    return {key: page.text for key, page in pages(records).items()}


def reasons(records):
    return [record.reason for record in records if record.kind != "page"]


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def warc_record(url, block, kind="response", version="1.1", newline=b"\r\n", **fields):
    fields = {
        "WARC-Type": kind,
        "WARC-Target-URI": url,
        "WARC-Date": DATE,
        "Content-Type": "application/http; msgtype=response",
        "Content-Length": len(block),
        **{name.replace("_", "-"): value for name, value in fields.items()},
    }
    lines = [f"WARC/{version}", *(f"{name}: {value}" for name, value in fields.items())]
    return newline.join([*map(str.encode, lines), b"", block, b"", b""])


def http_response(body, status=200, **headers):
    headers = {"Content_Type": "text/html", **headers}
    lines = "".join(f"{name.replace('_', '-')}: {value}\r\n" for name, value in headers.items())
    body = body.encode() if isinstance(body, str) else body
    return f"HTTP/1.1 {status} Status\r\n{lines}\r\n".encode() + body


def response(url, body, status=200, **headers):
    return warc_record(url, http_response(body, status, **headers))


def arc_record(url, block):
    return f"{url} 192.0.2.1 20240501120000 text/html {len(block)}\n".encode() + block + b"\n"


def gzipped(records):
    return [gzip.compress(record, mtime=0) for record in records]


def prose(seed, words=40):
    chance = random.Random(seed)
    return " ".join(f"w{chance.randrange(10**6)}" for _ in range(words))
