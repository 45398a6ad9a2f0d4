"""What mirroring tools and site generators leave beside a site's pages: copies, indexes and logs.

They would be read as documents, most of them a second copy of a page. They are skipped when they
are found in a folder or an archive, and read when they are named.
"""

import re
from collections.abc import Container

from webmill.sources.split import NoDocumentsError, Skip

_BY_PATH = {
    "Sphinx's copy of a page's source": r"_sources/.*\.txt",
    "Sphinx's theme or cache": r"\.doctrees/.*|_static/.*(?:macros\.html|_t|LICENSE\.txt)",
    "HTTrack's log or cache": r"hts-cache/.*|hts-(?:log|err|ioinfo|nohup)\.txt",
    "wget's log, or its copy of a page before conversion": r"wget-log[.\d]*|\.listing|[^/]*\.orig",
    "a site's search index": r"(?:search|lunr)[-_]?index[\w.-]*\.json|search-doc[-\d]*\.json",
    "a site generator's data or assets": (
        r"page-data/.*\.json|_payload\.json|(?:_next|_nuxt|_astro|static\.files)/.*"
        r"|[^/]*\.js\.LICENSE\.txt|__next\..*\.txt|_not-found(?:/index)?\.html"
    ),
}
_PATHS = re.compile(f"(?:^|/)(?:{'|'.join(f'({each})' for each in _BY_PATH.values())})$")
_DIGEST_OF_SITE = re.compile(r"(?:search|index|feed)\.json|llms(?:-full)?\.txt")
_BY_CONTENT = {
    "Browsertrix's list of the pages in its archives": rb'\{\s*"format":\s*"json-pages-1',
    "HTTrack's index of its mirrors": rb"<html xmlns=.*?<!-- Mirror and index made by HTTrack ",
    "mdBook's copy of all its pages": (
        rb"<!DOCTYPE HTML>[^!]{,200}<!-- Book generated using mdBook -->.{,400}?</title>"
        rb'\s*<meta name="robots" content="noindex"'
    ),
    "mdBook's table of contents": rb"<!DOCTYPE HTML>[^!]{,200}<!-- sidebar iframe generated",
    "Next.js's data for the page beside it": rb'[0-9a-f]{,2}:(?:I\[\d|HL\[|"\$Sreact)',
    "a list of cookies": rb"# (?:HTTrack Website Copier )?(?:Netscape )?HTTP Cookie File",
}
_CONTENTS = re.compile(b"|".join(b"(%s)" % each for each in _BY_CONTENT.values()), re.DOTALL)
_REMEDY = "To read it all the same, name it as an input."


def by_path(path: str) -> Skip | None:
    found = _PATHS.search(path)
    return _skip(list(_BY_PATH)[found.lastindex - 1]) if found and found.lastindex else None


def by_neighbours(location: str, locations: Container[str]) -> Skip | None:
    """Names that are a generator's only beside the pages that they repeat."""
    folder, _, name = location.rpartition("/")
    if _DIGEST_OF_SITE.fullmatch(name) and f"{folder}/index.html" in locations:
        return _skip("a digest of the site beside it")
    if location.endswith("/404/index.html") and f"{folder}.html" in locations:
        return _skip("a site's page for missing addresses")
    if name == "404.html" and f"{folder}/index.html" in locations:
        is_numbered = any(f"{folder}/{each}.html" in locations for each in (402, 405))
        return None if is_numbered else _skip("a site's page for missing addresses")
    return None


def refuse_by_content(head: bytes) -> None:
    if (found := _CONTENTS.match(head)) and found.lastindex:
        raise NoDocumentsError(f"is {list(_BY_CONTENT)[found.lastindex - 1]}", _REMEDY)


def _skip(what: str) -> Skip:
    return NoDocumentsError(f"is {what}", _REMEDY).skip
