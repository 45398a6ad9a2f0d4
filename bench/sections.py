"""Whether a hit leads to the right place in its page, by the links of pages held out of a build."""

import functools
import itertools
import os
import random
import zlib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urljoin

from selectolax.lexbor import LexborHTMLParser

import webmill
from bench.harness import Bench, Figures
from webmill.store.tables.documents import OUTLINES

ONE_IN = 20
LINKS_PER_SITE = 600
SEED = 1


class Link(NamedTuple):
    text: str
    key: str
    fragment: str


def is_held_out(key: str) -> bool:
    return zlib.crc32(key.encode()) % ONE_IN == 0


def pages(corpus: Path) -> Iterator[tuple[str, Path]]:
    for path in sorted(corpus.rglob("*.html")):
        yield path.relative_to(corpus).as_posix(), path


def store_of_the_rest(bench: Bench) -> webmill.Snapshot:
    store = bench.work / "held-out-store"
    if not (store / "CURRENT").exists():
        rest = bench.scratch("held-out-rest")
        for key, path in pages(bench.corpus):
            if not is_held_out(key):
                (rest / key).parent.mkdir(parents=True, exist_ok=True)
                os.symlink(path, rest / key)
        webmill.build(sorted(rest.iterdir()), store, stages=["anchors", "rank", "spelling"])
    return webmill.open(store)


@functools.cache
def targets(path: Path) -> set[str]:
    """The fragments that lead somewhere in a page, as a browser reads it."""
    elements = LexborHTMLParser(path.read_bytes()).css("[id], a[name]")
    return {each.attributes.get(name) or "" for each in elements for name in ("id", "name")}


def held_out_links(corpus: Path, snapshot: webmill.Snapshot) -> dict[str, list[Link]]:
    """By site, a sample of the distinct links that have a text, a fragment and a built target."""
    found = defaultdict(set)
    for key, path in pages(corpus):
        if is_held_out(key):
            for anchor in LexborHTMLParser(path.read_bytes()).css("a[href*='#']"):
                target, _, fragment = urljoin(key, anchor.attributes["href"]).partition("#")
                link = Link(" ".join(anchor.text().split()), unquote(target), unquote(fragment))
                if all(link):
                    found[key.partition("/")[0]].add(link)
    sampled = {}
    for site, links in found.items():
        built = [each for each in sorted(links) if snapshot.collection.find(each.key) is not None]
        random.Random(SEED).shuffle(built)
        whole = (each for each in built if each.fragment in targets(corpus / each.key))
        sampled[site] = list(itertools.islice(whole, LINKS_PER_SITE))
    return sampled


def outcome(snapshot: webmill.Snapshot, link: Link) -> tuple[bool, bool] | None:
    """Whether the hit has the link's fragment, and whether it leads to the same place."""
    hits = snapshot.search(link.text, collapse=False, syntax=False)
    hit = next((each for each in hits if each.key == link.key), None)
    if hit is None:
        return None
    fragment = unquote(hit.link.partition("#")[2])
    collection = snapshot.collection
    (segment,), (row,) = collection.locate([hit.doc_id])
    table, place = collection.row(collection.segments[segment].files[OUTLINES.name], int(row))
    names, offsets = (table[name][place].as_py() for name in ("fragments", "mark_offsets"))
    offset_of = dict(zip(names, offsets, strict=True)) | {"": 0}
    return fragment == link.fragment, offset_of[fragment] == offset_of.get(link.fragment)


def measure(bench: Bench) -> list[Figures]:
    snapshot = store_of_the_rest(bench)
    links = held_out_links(bench.corpus, snapshot)
    outcomes = {site: [outcome(snapshot, link) for link in own] for site, own in links.items()}
    outcomes["All"] = [each for own in outcomes.values() for each in own]
    rows = []
    for site, own in outcomes.items():
        if found := [each for each in own if each]:
            shares = [sum(column) / len(found) for column in zip(*found, strict=True)]
            rows.append([site, len(own), len(found), *shares])
    return [
        Figures(
            "Links to sections",
            f"One page in {ONE_IN} is left out of the build. From those pages, up to "
            f"{LINKS_PER_SITE} distinct links to a fragment that exists are drawn for each site, "
            "and each link's text is searched for. Where the link's page is among the top 10, "
            "that hit's `link` is compared with it. Two fragments lead to the same place if they "
            "start at the same character of the text, as a heading and its label do.",
            ["Site", "Links", "Page in the top 10", "Same fragment", "Same place"],
            rows,
        )
    ]
