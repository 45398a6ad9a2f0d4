"""The other addresses by which links name a file, as web servers and code hosts read them."""

import re
import unicodedata
from collections.abc import Iterator
from urllib.parse import quote, unquote

from webmill.text.urls import WEB, path_address, web_address

_SERVED = frozenset({"html", "htm", "xhtml", "shtml", "php", "asp", "aspx", "jsp"})
_SOURCES = frozenset({"md", "markdown", "mdown", "mdx", "rst"})
"""What a generator renders under the suffix .html."""
_PACKED = (".gz", ".bz2", ".xz", ".zst")
_ESCAPED = re.compile("[A-Za-z]?(?:%[C-E][0-9A-F](?:%[89AB][0-9A-F])+)+")
_FOLDER_PAGES = {"index", "_index", "default"}


def spellings(key: str, address: str, url: str | None) -> dict[str, int]:
    """Each with its rank: where two files have one spelling, the lower rank has the link."""
    found: dict[str, int] = {}
    if (composed := _composed(key)) != key:
        own = _composed(address)
        found = {own: 1} | spellings(composed, own, url and _composed(url))
    if not address.startswith(WEB):
        for path, rank in _names(key):
            found.setdefault(path_address(path), rank)
    # With a base URL, the key has the name of the file, which the URL may have shortened.
    for each in {url, key if key.startswith(WEB) else url} if url else ():
        for spelling, rank in _on_the_web(web_address(each)):
            found[spelling] = min(rank, found.get(spelling, rank))
    found.pop(address, None)
    return found


def _composed(name: str) -> str:
    """macOS stores é as e and an accent, and pages link to it as one letter."""
    if name.startswith(WEB) and "%" in name:
        return _ESCAPED.sub(lambda letters: quote(_composed(unquote(letters[0]))), name)
    return name if name.isascii() else unicodedata.normalize("NFC", name)


def _names(path: str) -> Iterator[tuple[str, int]]:
    unpacked = path.rpartition(".")[0] if path.endswith(_PACKED) else path
    bare, _, suffix = unpacked.rpartition(".")
    stem, suffix = bare.rpartition("/")[2].lower(), suffix.lower()
    if not stem or not (suffix in _SERVED or suffix in _SOURCES):
        return
    if stem in _FOLDER_PAGES or stem == "readme":
        yield bare[: -len(stem)], 3 if stem == "readme" else 1
    yield bare, 2
    if unpacked != path:
        yield unpacked, 1
    if suffix in _SOURCES:
        yield f"{bare}.html", 2


def _on_the_web(url: str) -> Iterator[tuple[str, int]]:
    """A file does not say which scheme served it, nor how links escape its brackets."""
    _, _, host, path = url.split("/", 3)
    for name, rank in [(path, 0), *_names(path)]:
        bare, mark, query = name.partition("?")
        forms = {bare}
        if not bare or bare.endswith("/"):
            forms |= {f"{bare}index.html", bare.rstrip("/")}
        elif rank or "." not in bare.rpartition("/")[2]:
            forms.add(f"{bare}/")
        forms |= {other for form in forms for other in _reserved_both_ways(form)}
        for scheme in WEB:
            yield from ((f"{scheme}{host}/{form}{mark}{query}", rank) for form in forms)


def _reserved_both_ways(path: str) -> tuple[str, str]:
    return (
        re.sub(r"[!$&'()*+,;=:@]", lambda found: f"%{ord(found[0]):02X}", path),
        re.sub(r"%(?:2[146-9A-C]|3[ABD]|40)", lambda found: unquote(found[0]), path),
    )
