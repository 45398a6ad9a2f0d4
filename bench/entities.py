"""`annotate` on the prose of pages that were held out of the build, against their own links."""

import statistics
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urljoin, urlsplit

import numpy as np
import pyarrow as pa
from selectolax.lexbor import LexborHTMLParser, LexborNode

import webmill
from bench.harness import Bench, Figures
from bench.held_out import TEST, pages_of, store_of_the_rest
from webmill.mining.entities.linking import closed
from webmill.mining.entities.mentions import anchor_keys
from webmill.text.analyser import Analyser

_ANALYSER = Analyser("none")
_PROSE = "p, div.block"
_WORDS = 12
_MIN_SCORES = 0.15, 0.3, 0.5, 0.7


class Paragraph(NamedTuple):
    text: str
    links: dict[tuple[int, int], str | None]
    """For the span of each link's words, its target, or None if the store lacks that."""


def measure(bench: Bench) -> list[Figures]:
    return compare(store_of_the_rest(bench), bench.corpus, TEST)


def compare(snapshot: webmill.Snapshot, corpus: Path, fold: int) -> list[Figures]:
    keys = snapshot.table("documents", ["key"])["key"].to_pylist()
    paragraphs = held_out(corpus, fold, set(keys))
    times, judged, ambiguous = [], [], defaultdict(list)
    for text, links in paragraphs:
        start = time.perf_counter()
        mentions = snapshot.annotate(text, min_score=0)
        times.append(1000 * (time.perf_counter() - start))
        for mention in mentions:
            span = mention.start, mention.end
            if any(links[a, b] is None and a < span[1] and span[0] < b for a, b in links):
                continue
            target = links.get(span)
            judged.append((mention.score, bool(target), mention.key == target, bool(links)))
            if target:
                (senses,) = snapshot.entities.senses(anchor_keys(pa.array([mention.text]))).values()
                if len(senses.pages) > 1:
                    commonest = keys[senses.pages[senses.commonness.argmax()]]
                    for site in ("All", target.partition("/")[0]):
                        ambiguous[site].append((mention.key == target, commonest == target))

    wanted = sum(target is not None for _, links in paragraphs for target in links.values())
    scores, is_link, is_right, among_links = np.array(judged).T
    found = [
        [floor]
        + [
            f"{hits[scores >= floor].sum() / whole:.3f}"
            for hits in (is_link, is_right)
            for whole in ((scores >= floor).sum(), wanted)
        ]
        + [f"{is_link[(scores >= floor) & (among_links > 0)].mean():.3f}"]
        for floor in _MIN_SCORES
    ]
    words = statistics.median(len(each.text.split()) for each in paragraphs)
    return [
        Figures(
            "Entities: mentions",
            "A tenth of the corpus is held out of the build. The method was tuned on half of that, "
            f"and this is the other half: {len(paragraphs):,} distinct paragraphs with {wanted:,} "
            "links to pages of the store. A mention is right if it is exactly a link's words. "
            "Those inside links to other places are not judged. Authors leave most names unlinked, "
            "and each of those counts against precision; the last column is precision in the "
            "paragraphs that have a link.",
            [
                "Minimum score",
                "Precision",
                "Recall",
                "Precision with page",
                "Recall with page",
                "Precision among links",
            ],
            found,
        ),
        Figures(
            "Entities: ambiguous mentions",
            "Those of the links above that webmill detects and that have more than one candidate "
            "page. The figure is the share for which it picks the page that the author linked "
            "to. The baseline always picks the page that these words link to most often.",
            ["Site", "Mentions", "webmill", "Commonest", "Only webmill right", "Only commonest"],
            [_accuracy(site, outcomes) for site, outcomes in sorted(ambiguous.items())],
        ),
        Figures(
            "Entities: time",
            "To annotate one of those paragraphs, on an open store.",
            ["Median words", "Median ms", "99th percentile ms"],
            [[round(words), *np.percentile(times, [50, 99]).round(1).tolist()]],
        ),
    ]


def _accuracy(site: str, outcomes: Sequence[tuple[bool, bool]]) -> list[object]:
    ours, commonest = np.array(outcomes).T
    alone = int((ours & ~commonest).sum()), int((commonest & ~ours).sum())
    return [site, len(outcomes), f"{ours.mean():.3f}", f"{commonest.mean():.3f}", *alone]


def held_out(corpus: Path, fold: int, known: set[str]) -> list[Paragraph]:
    """The distinct paragraphs, so that one which a site repeats counts once."""
    found = (each for key in pages_of(corpus, fold) for each in _paragraphs(corpus, key, known))
    return list({each.text: each for each in found}.values())


def _paragraphs(corpus: Path, key: str, known: set[str]) -> Iterator[Paragraph]:
    for block in LexborHTMLParser((corpus / key).read_bytes()).css(_PROSE):
        text, links = "", {}
        for piece, href in _pieces(block):
            if href is not None and len(words := _ANALYSER.ranges(piece)):
                target = unquote(urlsplit(urljoin(f"/{key}", href)).path)[1:]
                inside = not urlsplit(href).netloc and target in known
                start, end = words[0, 0], closed(piece, words[0, 0], words[-1, 1])
                links[len(text) + start, len(text) + end] = target if inside else None
            text += piece
        linked = sum(end - start for start, end in links)
        whole = text.rstrip().endswith((".", ":")) and len(text.split()) >= _WORDS
        if whole and 2 * linked < len(text):
            yield Paragraph(text, links)


def _pieces(node: LexborNode) -> Iterator[tuple[str, str | None]]:
    for child in node.iter(include_text=True):
        if child.tag == "a" and child.attributes.get("href"):
            yield child.text(), child.attributes["href"]
        elif child.tag == "-text":
            yield child.text(), None
        elif child.tag in ("p", "div", "pre", "ul", "ol", "dl", "table"):
            return
        else:
            yield from _pieces(child)
