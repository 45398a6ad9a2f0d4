"""The share of links that lead to no page and, when it is high, its likely cause.

A site that is served under a path, or an input that is a folder too high, is told by trying a
sample of the missing links in those places.
"""

import functools
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from webmill.pipeline.build import Build
from webmill.stages.links.own_address import base_url_of
from webmill.store.collection import Collection
from webmill.text.urls import WEB, site_root

HIGH_SHARE = 0.25
_FEWEST = 3
_SAMPLE = 48
_DEPTH = 4
_ENDINGS = ("", "/index.html", ".html", ".md", "/README.md")
_REMEDIES = {
    "gone": "Most were answered with 404 or 410, so they are the site's own dead links.",
    "http_status": "Most were answered with an error. Crawl them again, more slowly.",
    "redirect": "Most are redirects whose ends were not captured. Crawl those too.",
    "excluded": "Most lead to pages that input.include or input.exclude leaves out.",
    "unreadable": "Most lead to pages that could not be read: see the table rejects.",
}


class Losses(NamedTuple):
    reasons: Counter[str]
    sample: list[tuple[int, int, str]]
    """Missing links, with their sources. They are the first by a hash, whatever the partitions."""


def of(broken: pa.Table) -> Losses:
    counts = pc.value_counts(broken["reason"]).to_pylist()
    missing = broken.select(["src", "target"]).filter(pc.equal(broken["reason"], "missing"))
    lengths = pc.binary_length(missing["target"]).to_numpy()
    hashes = (missing["src"].to_numpy() * 8191 + lengths) * 2654435761 % (1 << 31)
    missing = missing.add_column(0, "hash", [hashes])
    order = [(name, "ascending") for name in missing.column_names]
    first = missing.take(pc.select_k_unstable(missing, _SAMPLE, order)) if len(missing) else missing
    return Losses(
        Counter({each["values"]: each["counts"] for each in counts}),
        list(zip(*first.to_pydict().values(), strict=True)),
    )


def account(
    build: Build, input_names: Sequence[str], links: int, parts: Sequence[Losses]
) -> dict[str, Any]:
    """The statistics of the broken links. Warns if there are many."""
    counted = sum((part.reasons for part in parts), Counter[str]())
    reasons = dict(sorted(counted.items(), key=lambda each: (-each[1], each[0])))
    broken = counted.total()
    share = broken / max(links + broken, 1)
    if share >= HIGH_SHARE and broken >= _FEWEST:
        sample = sorted(each for part in parts for each in part.sample)[:_SAMPLE]
        remedy = _REMEDIES.get(next(iter(reasons))) or _remedy(build, input_names, sample)
        build.warn(
            f"{share:.0%} of the links inside the crawled hosts lead to no page ({broken:,} of "
            f"{links + broken:,}), so ranks and anchor text lack them. {remedy} "
            "webmill links STORE --broken lists them."
        )
    exists = functools.partial(_exists, build.collection)
    if base_url := base_url_of(build.collection, input_names, exists, HIGH_SHARE):
        build.warn(
            f"The pages link to each other as {base_url}..., which is taken for another site, so "
            f"ranks and anchor text lack those links. Add --set input.base_url={base_url}"
        )
    return {"links": broken, "of": links + broken, "share": share, "reasons": reasons}


def _remedy(build: Build, input_names: Sequence[str], sample: list[tuple[int, int, str]]) -> str:
    collection, base_url = build.collection, build.settings.input.base_url
    sources = collection.rows([src for _, src, _ in sample], ["key", "url"])
    votes: Counter[str] = Counter()
    for source, (_, _, target) in zip(sources, sample, strict=True):
        top = next((f"{name}/" for name in input_names if source["key"].startswith(f"{name}/")), "")
        if base_url and source["key"].startswith(site_root(base_url)):
            guesses = _under_base_url(collection, site_root(base_url), target)
        elif top and not source["url"] and not target.startswith(WEB):
            guesses = _in_folder(collection, top, source["key"], target)
        else:
            guesses = iter(())
        votes[next(guesses, _uncaptured(bool(top)))] += 1
    return votes.most_common(1)[0][0]


def _uncaptured(in_folder: bool) -> str:
    if in_folder:
        return "Their files are not among the inputs: give the whole site, or mirror it deeper."
    return "They were never captured: unless this is a sample, crawl on or add the other archives."


def _in_folder(collection: Collection, top: str, source: str, target: str) -> Iterator[str]:
    if not target.startswith(top):
        yield f"They lead out of {top[:-1]}: give the folder above it as the input."
    path = target.removeprefix(top)
    for prefix in _served_under(collection, top, path):
        yield (
            f"The site seems to be served under /{prefix}: "
            f"add --set input.base_url=https://HOST/{prefix}"
        )
    folders = source.removeprefix(top).split("/")[:-1]
    for depth in range(1, min(len(folders), _DEPTH) + 1):
        inner = top + "/".join(folders[:depth])
        if _exists(collection, f"{inner}/{path}"):
            yield f"The site seems to start at {inner}: give that folder as the input."


def _under_base_url(collection: Collection, root: str, target: str) -> Iterator[str]:
    *origin, path = target.split("/", 3)
    for prefix in _served_under(collection, root, path, 0):
        yield f"The base URL seems wrong: try --set input.base_url={'/'.join(origin)}/{prefix}"
    yield _uncaptured(True)


def _served_under(collection: Collection, top: str, path: str, least: int = 1) -> Iterator[str]:
    """The leading folders of a path without which it is that of a file."""
    parts = path.partition("?")[0].rstrip("/").split("/")
    for depth in range(least, min(len(parts) - 1, _DEPTH) + 1):
        if _exists(collection, top + "/".join(parts[depth:])):
            yield "".join(f"{part}/" for part in parts[:depth])


def _exists(collection: Collection, key: str) -> bool:
    return any(collection.find(key + ending) is not None for ending in _ENDINGS)
