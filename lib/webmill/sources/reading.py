"""A split to its records."""

import json
from collections.abc import Iterator
from typing import Any

from fastwarc.warc import ArchiveIterator, WarcRecordType
from selectolax.lexbor import LexborHTMLParser

from webmill.sources.listing import Split
from webmill.sources.record import Record
from webmill.text import urls


def read_split(split: Split, settings: Any) -> Iterator[Record]:
    with open(split.source, "rb") as file:
        if ".warc" in split.source:
            for capture in ArchiveIterator(file, record_types=WarcRecordType.response):
                url = urls.normalise(capture.headers["WARC-Target-URI"].strip("<>"))
                if url and capture.http_content_type == "text/html":
                    yield _html(capture.reader.read(), urls.web_place(url), capture.stream_pos)
        elif split.source.endswith(".jsonl"):
            for number, row in enumerate(map(json.loads, file)):
                url = urls.normalise(row.get("url") or "")
                key = str(row.get("id", row.get("_id", url or number)))
                place = urls.web_place(url, key) if url else urls.named_place(key)
                page = Record("page", number, *place[:5], title=row.get("title") or "")
                page.text = row.get("text") or row.get("contents") or ""
                page.links = [urls.normalise(link, url) or link for link in row.get("links", ())]
                page.anchors = [""] * len(page.links)
                yield _html(row["html"].encode(), place, number) if "html" in row else page
        elif split.source.endswith(".html"):
            yield _html(file.read(), urls.file_place(split.input_name, split.path, ""), 0)
        else:
            yield Record("reject", 0, reason="skipped_file")


def _html(body: bytes, place: urls.Place, offset: int) -> Record:
    tree = LexborHTMLParser(body)
    tree.strip_tags(["script", "style"])
    page = Record("page", offset, *place[:5])
    page.title = "".join(node.text() for node in tree.css("title")[:1])
    page.text = " ".join(tree.body.text(separator=" ").split()) if tree.body else ""
    nodes = tree.css("a[href]")
    found = urls.resolve([node.attrs["href"] or "" for node in nodes], place)
    page.links = [address for address in found if address]
    page.anchors = [node.text() for node, address in zip(nodes, found, strict=True) if address]
    return page
