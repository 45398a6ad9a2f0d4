"""Sitemaps per sitemaps.org: XML lists and indexes, or one URL a line; maybe gzipped."""

import contextlib
import re
from dataclasses import dataclass, field
from xml.parsers import expat

from webmill.crawl.fetch import inflated

MAX_BYTES = 50 * 1024 * 1024
MAX_URLS = 50_000

_ROOT = re.compile(rb"<(?:\w+:)?(?:urlset|sitemapindex)[\s>]")
_LINE = re.compile(rb"^(?:\xef\xbb\xbf)?[ \t]*(https?://\S+)", re.MULTILINE)


@dataclass
class Sitemap:
    pages: list[str] = field(default_factory=list)
    sitemaps: list[str] = field(default_factory=list)


class _EnoughError(Exception):
    """Ends the parser's run."""


def is_sitemap(body: bytes) -> bool:
    return _ROOT.search(inflated(body, 2048)) is not None


def read_sitemap(body: bytes) -> Sitemap:
    """The URLs as written, up to the protocol's limits or to the first fault in the XML."""
    body = inflated(body, MAX_BYTES).lstrip()
    found = Sitemap()
    if _ROOT.search(body, 0, 2048):
        _read_xml(body, found)
    elif _LINE.match(body):
        lines = zip(_LINE.finditer(body), range(MAX_URLS), strict=False)
        found.pages = [line[1].decode(errors="replace") for line, _ in lines]
    return found


def _read_xml(body: bytes, found: Sitemap) -> None:
    path: list[str] = []
    text: list[str] = []
    lists = {("url", "loc"): found.pages, ("sitemap", "loc"): found.sitemaps}

    def start(name: str, _attributes: object) -> None:
        path.append(name.rpartition(":")[2])
        text.clear()
        if len(path) > 32:
            raise _EnoughError

    def end(_name: str) -> None:
        if len(path) == 3 and (urls := lists.get((path[1], path[2]))) is not None:
            urls.append("".join(text).strip())
            if len(urls) == MAX_URLS:
                raise _EnoughError
        path.pop()

    def refuse(*_declaration: object) -> None:
        raise _EnoughError  # No sitemap needs entities, and they can expand without bound.

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = text.append, refuse
    with contextlib.suppress(expat.ExpatError, LookupError, ValueError, _EnoughError):
        parser.Parse(body, True)
