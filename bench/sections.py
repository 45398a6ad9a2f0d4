"""Whether a hit leads to the right place in its page, by the links of pages held out of a build."""

import functools
import itertools
import random
import re
from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urljoin

from selectolax.lexbor import LexborHTMLParser

import webmill
from bench.harness import Bench, Figures
from bench.held_out import TEST, pages_of, store_of_the_rest
from webmill.store.tables.documents import OUTLINES

LINKS_PER_SITE = 600
SEED = 1
_OPERATORS = re.compile(r"""["()*?~^/]|(?<!:):(?!:)|(?<!\w)[+-]|\b(?:AND|OR|NOT)\b""")


class Link(NamedTuple):
    text: str
    key: str
    fragment: str


@functools.cache
def targets(path: Path) -> set[str]:
    """The fragments that lead somewhere in a page, as a browser reads it."""
    elements = LexborHTMLParser(path.read_bytes()).css("[id], a[name]")
    return {each.attributes.get(name) or "" for each in elements for name in ("id", "name")}


def held_out_links(corpus: Path, fold: int, snapshot: webmill.Snapshot) -> dict[str, list[Link]]:
    """By site, a sample of the distinct links that have a text, a fragment and a built target."""
    found = defaultdict(set)
    for key in pages_of(corpus, fold):
        for anchor in LexborHTMLParser((corpus / key).read_bytes()).css("a[href*='#']"):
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


def outcome(snapshot: webmill.Snapshot, link: Link, site: str | None) -> tuple[bool, bool] | None:
    """Whether the hit has the link's fragment, and whether it leads to the same place."""
    query = f"{_OPERATORS.sub(' ', link.text)} site:{site}" if site else link.text
    hits = snapshot.search(query, collapse=False, syntax=bool(site))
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


def are_specific(links: list[Link]) -> list[bool]:
    """Whether each one's text leads to so few pages that a top 10 could hold them all."""
    pages = Counter(text for text, _ in {(link.text, link.key) for link in links})
    return [pages[link.text] <= 10 for link in links]


def measure(bench: Bench) -> list[Figures]:
    snapshot = store_of_the_rest(bench)
    links = held_out_links(bench.corpus, TEST, snapshot)
    specific = [each for own in links.values() for each in are_specific(own)]
    rows = []
    for searched, is_alone in ("All sites", False), ("Its own", True):
        outcomes = {
            site: [outcome(snapshot, link, site if is_alone else None) for link in own]
            for site, own in links.items()
        }
        every = [each for own in outcomes.values() for each in own]
        outcomes |= {
            "All": every,
            "All whose text is specific": list(itertools.compress(every, specific)),
        }
        for site, own in outcomes.items():
            if found := [each for each in own if each]:
                fragments, places = map(sum, zip(*found, strict=True))
                shares = len(found) / len(own), fragments / len(found), places / len(found)
                rows.append(
                    [site, searched, len(own), *(f"{v:.1%}" for v in (*shares, places / len(own)))]
                )
    return [
        Figures(
            "Links to sections",
            "A tenth of the corpus is left out of the build. The method was tuned on half of "
            f"that. From the other half, up to {LINKS_PER_SITE} distinct links to a fragment that "
            "exists are drawn for each site, and each link's text is searched for, in all six "
            "sites or in its own. Where the link's page is among the top 10, that hit's `link` is "
            "compared with it. Two fragments lead to the same place if they start at the same "
            "character of the text, as a heading and its label do. The last column is a share of "
            "all the links. A text is specific unless the sample links it to over ten pages, as "
            'it does "source" and "Read more".',
            [
                "Site",
                "Searched",
                "Links",
                "Page in the top 10",
                "Same fragment",
                "Same place",
                "Page and place",
            ],
            rows,
        )
    ]
