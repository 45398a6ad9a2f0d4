"""URLs, normalised as the WHATWG standard parses them, and the links of a page resolved.

An address is how links spell a page. On the web it is the normalised URL, with its percent-escapes
in one form. For a file it is its path, in which `dir`, `dir/` and `dir/index.html` are one page,
and the query that a mirror keeps in the file's name. `text.file_spellings` has the looser ways in
which a link may name a file.
"""

import functools
import re
import string
from collections.abc import Sequence
from typing import NamedTuple
from urllib.parse import quote, unquote

import ada_url

MAX_URL_LENGTH = 8192
WEB = ("http://", "https://")

_TRACKING = re.compile(
    r"(utm_\w+|gclid|gclsrc|gbraid|wbraid|dclid|fbclid|msclkid|yclid|twclid|ttclid|igshid|srsltid"
    r"|mc_cid|mc_eid|mkt_tok|_ga|_gl|_hsenc|_hsmi)(=|$)",
    re.IGNORECASE,
)
_PARTS = re.compile(r"(https?://)(?:[^/@]*@)?(\[[^\]]*\]|[^/:]*)(:\d+)?(.*)", re.DOTALL)
_PLAIN_LINES = re.compile(
    r"(?:https?://(?:[a-z0-9-]{1,63}+\.){1,8}+[a-z][a-z0-9-]{0,62}+/[\w/.,:;=+()~-]{0,4000}+\n)++",
    re.ASCII,
)
_INDEX = re.compile(r"(?<![^/])index\.html?$")
_UNRESERVED = frozenset(string.ascii_letters + string.digits + "-._~")
# Escapes of bytes above 127 that are in upper case already, which is most, are not even matched.
_RESPELT = re.compile(r"%(?![89A-F][0-9A-F])[0-9A-Fa-f]{2}|[|^{}`\\]")
_QUERY_IN_NAME = re.compile(r"([^?]*?)(?:\?|@(?=[\w.-]+=))([^/\s.][^/]*)")
_ADDED_SUFFIX = re.compile(r"(\?.*|\.(?:php\d?|aspx?|jsp|cgi|cfm))\.html$")
# Files are resolved as if they were served from here. No link can name it: .invalid is reserved.
_FILES = "https://files.invalid/"


def normalise(url: str, base: str | None = None) -> str | None:
    """An http or https URL without fragment, credentials, default port or tracking parameters."""
    if len(url) > MAX_URL_LENGTH:
        return None
    if url.startswith(WEB) and are_plain([url]):
        return url
    try:
        url = ada_url.normalize_url(url) if base is None else ada_url.join_url(base, url)
    except ValueError:
        return None
    if not url.startswith(WEB):
        return None
    url = url.partition("#")[0]
    if "@" in url:
        url = "".join(_parts(url))
    if "?" in url:
        url, _, query = url.partition("?")
        if kept := "&".join(pair for pair in query.split("&") if not _TRACKING.match(pair)):
            return f"{url}?{kept}"
    return url


def are_plain(urls: Sequence[str]) -> bool:
    """Whether these URLs are surely normalised and their own addresses, which spares parsing."""
    lines = "\n".join(urls) + "\n"
    return (
        bool(_PLAIN_LINES.fullmatch(lines))
        and lines.count("\n") == len(urls)
        and "/." not in lines
        and "xn--" not in lines
    )


def web_address(url: str) -> str:
    """One spelling for the normalised URLs that RFC 3986 calls equivalent.

    Escapes are in upper case, unreserved characters have none, and those that no URI may hold do.
    """
    return _RESPELT.sub(_respelt, url)


def _respelt(match: re.Match[str]) -> str:
    character = chr(int(match[0][1:], 16)) if match[0][0] == "%" else match[0]
    return character if character in _UNRESERVED else f"%{ord(character):02X}"


def from_header(value: bytes) -> str:
    """A URL in an HTTP header. As in a browser, its bytes are kept, whatever their charset."""
    return quote(value.strip(), safe=string.punctuation + " \t")


def _parts(url: str) -> tuple[str, ...]:
    """Scheme, host, port and the rest of a normalised URL."""
    match = _PARTS.match(url)
    assert match
    return match.groups("")


class Place(NamedTuple):
    """Where a page is."""

    key: str
    url: str | None
    host: str | None
    address: str
    order: str
    base: str | None
    """What its relative links are resolved against."""
    root: str | None = None
    """The URL of the folder of files that it belongs to."""


def web_place(url: str, key: str | None = None) -> Place:
    """The place of a normalised URL."""
    scheme, host, port, rest = _parts(url)
    # ")" sorts before "," and both before any letter: a host, then its subdomains, then others.
    order = f"{','.join(reversed(host.split('.')))}){port}{rest} {scheme}"
    return Place(url if key is None else key, url, host, web_address(url), order, url)


def named_place(key: str, url: str | None = None) -> Place:
    """The place of a record that is not on the web, though it may have another kind of URL."""
    return Place(key, url, None, url or key, key, None)


def file_place(input_name: str, path: str, base_url: str) -> Place:
    """The place of the file at `path` in an input. A file that is the input has no path."""
    if base_url:
        root, path = site_root(base_url), path or input_name
        as_link = root + _as_link(path)
        place = web_place(file_url(root, path) if "?" in as_link else as_link, root + _quoted(path))
        return place._replace(address=_file_address(as_link, root), root=root)
    key = f"{input_name}/{path}" if path else input_name
    root = f"{_FILES}{_quoted(input_name)}/" if path else _FILES
    return Place(key, None, input_name, path_address(key), key, _FILES + _as_link(key), root)


def mirrored_place(key: str, folder: str, url: str) -> Place:
    """The place of a file that was saved from `url`, in the folder that holds its host's files.

    Its address is still its path, so two copies of one site do not link into each other.
    """
    base, root = _FILES + _as_link(key), f"{_FILES}{_quoted(folder)}/"
    return web_place(url, key)._replace(address=path_address(key), base=base, root=root)


def site_root(base_url: str) -> str:
    return (normalise(base_url) or base_url).partition("?")[0].rstrip("/") + "/"


def file_url(root: str, path: str) -> str:
    """The URL that a file was saved from, without the `.html` that `wget -E` gives to scripts."""
    return root + _ADDED_SUFFIX.sub(r"\1", _as_link(path))


def path_address(path: str) -> str:
    """The address of a file that has no base URL."""
    return _joined_path(*_split_query(path))


def _joined_path(path: str, query: str) -> str:
    path = (_INDEX.sub("", path) if "index.htm" in path else path).rstrip("/") or "."
    return f"{path}?{query}" if query else path


def _split_query(path: str) -> tuple[str, str]:
    """A file named `topic.php?t=1` has a query (on Windows, after `@`); `why?.html` has none."""
    match = _QUERY_IN_NAME.fullmatch(path) if "?" in path or "=" in path else None
    return (match[1], unquote(match[2])) if match else (path, "")


def _as_link(path: str) -> str:
    path, query = _split_query(path)
    return f"{_quoted(path)}?{_quoted(query)}" if query else _quoted(path)


def _quoted(path: str) -> str:
    return quote(path, safe="/!$&'()*+,;=:@[]|")


def _file_address(url: str, root: str) -> str:
    top = _FILES if url.startswith(_FILES) else root
    path, _, query = url.partition("?")
    if not f"{path}/".startswith(top):
        return web_address(url)
    path, saved_query = _split_query(unquote(path[len(top) :]))
    query = saved_query or unquote(query)
    if top == _FILES:
        return _joined_path(path, query)
    path = _INDEX.sub("", path)
    if path and not path.endswith("/") and "." not in path.rpartition("/")[2]:
        path += "/"
    return web_address(root + _quoted(path) + (f"?{_quoted(query)}" if query else ""))


def resolve(
    hrefs: Sequence[str], place: Place, base_href: str | None = None, *, as_urls: bool = False
) -> list[str | None]:
    """The address that each link of a page leads to: None if it is broken or not to a page.

    `as_urls` gives what to ask a server for: the normalised URL, with its escapes as written.
    """
    base, root, find = place.base, place.root, _cached_join if as_urls else _address
    if base_href:
        base = _join(base_href, base, root) or base
    if base is None:
        return [find(href, None, root) for href in hrefs]
    # Neighbouring pages share most of their links, so each is resolved once for its folder.
    folder = base[: base.partition("?")[0].rindex("/") + 1]
    return [
        find(href, folder if href and href[0] > " " and href[0] not in "?#" else base, root)
        for href in hrefs
    ]


def _join(href: str, base: str | None, root: str | None) -> str | None:
    if root and base and base.startswith(_FILES) and href[:1] == "/" and href[:2] != "//":
        return normalise("." + href, root)
    return normalise(href, base)


_cached_join = functools.lru_cache(maxsize=1 << 14)(_join)


@functools.lru_cache(maxsize=1 << 14)
def _address(href: str, base: str | None, root: str | None) -> str | None:
    url = _join(href, base, root)
    return url and (_file_address(url, root) if root else web_address(url))
