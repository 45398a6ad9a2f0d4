"""Notices a folder whose pages link to each other by the site's full address.

Hugo and WordPress write such links. With no base URL they seem to leave the site, so they are
neither arcs nor broken. A sample of them is tried against the folder's files.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from webmill.store.collection import Collection
from webmill.store.tables.documents import OUTLINKS
from webmill.text.urls import WEB

_PAGES = 50
_BATCHES, _BATCH_BYTES = 8, 1 << 16
_TRIED = 12
_FEWEST = 3
_DEPTH = 2


def base_url_of(
    collection: Collection, input_names: Sequence[str], exists: Callable[[str], bool], share: float
) -> str | None:
    """The address under which at least `share` of a folder's links to its own files are written."""
    top, links = _sample(collection, input_names)
    paths: dict[str, Counter[str]] = defaultdict(Counter)
    for link in links:
        if link.startswith(WEB):
            scheme, _, host, path = f"{link.partition('?')[0]}/".split("/", 3)
            paths[f"{scheme}//{host}/"][unquote(path).rstrip("/")] += 1
    relative = len(links) - sum(each.total() for each in paths.values())
    for origin in sorted(paths, key=lambda each: -len(paths[each]))[:2]:
        if paths[origin].total() < share * (relative + paths[origin].total()):
            continue
        tried = [path.split("/") for path, _ in paths[origin].most_common(_TRIED) if path]
        for depth in range(_DEPTH + 1):
            found = Counter(
                "".join(f"{part}/" for part in parts[:depth])
                for parts in tried
                if parts[depth:] and exists(top + "/".join(parts[depth:]))
            )
            for prefix, count in found.most_common(1):
                if count >= max(_FEWEST, len(tried) / 2):
                    return origin + prefix
    return None


def _sample(collection: Collection, input_names: Sequence[str]) -> tuple[str, list[str]]:
    """The folder of the store's first page, and the links of its first pages that have no URL."""
    links: list[str] = []
    top, pages = "", 0
    for doc_ids, batch in itertools.islice(_batches(collection), _BATCHES):
        live = np.flatnonzero(doc_ids >= 0)[: _PAGES - pages]
        for place, page in zip(live, collection.rows(doc_ids[live], ["key", "url"]), strict=True):
            folders = (f"{name}/" for name in input_names if page["key"].startswith(f"{name}/"))
            top = top or next(folders, "")
            if top and page["key"].startswith(top) and not page["url"]:
                links += filter(None, batch[int(place)].as_py() or ())
        if (pages := pages + len(live)) == _PAGES:
            break
    return top, links


def _batches(collection: Collection) -> Iterator[tuple[np.ndarray, pa.ListArray]]:
    for segment in collection.segments:
        for batch in collection.scan(segment, OUTLINKS, ["row", "links"], _BATCH_BYTES):
            yield collection.doc_ids(segment)[batch["row"].to_numpy()], batch["links"]
