"""The demo's WARC file, rendered once for each version of Python."""

import gzip
import html
import json
import platform
import re
import subprocess
import sys
import uuid
from collections.abc import Iterator
from datetime import UTC, datetime
from importlib import resources
from pathlib import Path

from webmill.errors import WebmillError
from webmill.store.volume import Volume

SITE = "https://pydoc.example/"

_RELATIVE_LINK = re.compile(r'<a href="([\w.]+?)(?:\.html)?(?:#[^"]*)?">')


def demo_crawl(folder: Path) -> Path:
    path = folder / f"python-{platform.python_version()}.warc.gz"
    if not path.exists():
        date = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"
        records = (_response(f"{SITE}{name}.html", page, date) for name, page in _pages())
        Volume(str(folder.absolute())).write(path.name, b"".join(records))
    return path


def _pages() -> Iterator[tuple[str, str]]:
    script = resources.files(__package__).joinpath("render.py").read_text(encoding="utf-8")
    command = [sys.executable, "-I", "-S", "-W", "ignore", "-"]
    rendered = subprocess.run(command, input=script, capture_output=True, text=True, env={})
    if rendered.returncode:
        raise WebmillError(f"pydoc could not render the standard library:\n{rendered.stderr}")
    pages = dict(map(json.loads, rendered.stdout.splitlines()))
    for name, page in pages.items():
        # pydoc also links to private modules, which have no page here.
        yield name, _RELATIVE_LINK.sub(lambda link: link[0] if link[1] in pages else "<a>", page)
    names = (html.escape(name) for name in pages if "." not in name)
    links = ", ".join(f'<a href="{name}.html">{name}</a>' for name in names)
    yield "index", f"<!DOCTYPE html><title>Python: index of modules</title><p>{links}</p>"


def _response(url: str, page: str, date: str) -> bytes:
    body = page.encode(errors="replace")
    head = (
        f"HTTP/1.1 200 OK\r\nContent-Type: text/html; charset=utf-8\r\nContent-Length: {len(body)}"
    )
    block = f"{head}\r\n\r\n".encode() + body
    header = (
        f"WARC/1.1\r\nWARC-Type: response\r\nWARC-Record-ID: <{uuid.uuid4().urn}>\r\n"
        f"WARC-Date: {date}\r\nWARC-Target-URI: {url}\r\n"
        f"Content-Type: application/http;msgtype=response\r\nContent-Length: {len(block)}\r\n\r\n"
    )
    return gzip.compress(header.encode() + block + b"\r\n\r\n", compresslevel=1)
