"""Main content and metadata on labelled pages, against trafilatura and Resiliparse."""

import json
import pickle
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from bench.harness import Bench, Figures
from bench.labelled_pages import SETS, TRAFILATURA, WCXB, LabelledPage, labelled_pages, scores
from scripts.extractor.validation import all_examples, held_out_texts
from webmill.text.html import parse_html
from webmill.text.metadata import Metadata

PEERS = {"trafilatura": "2.4.0", "Resiliparse": "2.1.0"}
FOLDS = 5


def measure(bench: Bench) -> list[Figures]:
    pages = [page for name in SETS for page in labelled_pages(bench.data, name)]
    parse_html(pages[0].utf8)
    start = time.process_time()
    stated = [parse_html(page.utf8, url=page.labels.get("url") or "").metadata for page in pages]
    seconds = time.process_time() - start
    held_out = held_out_texts(pages, all_examples(pages, bench.corpus), FOLDS)
    runs = {"webmill": (seconds, held_out), **_peers(bench, pages)}
    kinds = sorted({page.labels["page_type"] for page in pages if page.collection == WCXB})
    return [
        Figures(
            "Main content",
            f"{len(pages):,} real pages, with their makers' labels. WCXB's development split is "
            "scored by the mean of each page's F1 over words, and trafilatura's own set by F1 "
            "over its passages. webmill's model is trained on these sets, so its scores are "
            f"cross-validated by site, in {FOLDS} folds. Times are on one core. webmill's "
            "includes links, headings and metadata, which the others are not asked for.",
            [
                "Extractor",
                "WCXB F1",
                "WCXB recall",
                "trafilatura's set F1",
                "ms a page",
                "Speed, trafilatura = 1",
            ],
            [
                [
                    name,
                    *_scored(pages, texts, WCXB)[:0:-1],
                    _scored(pages, texts, TRAFILATURA)[2],
                    1000 * taken / len(pages),
                    runs[f"trafilatura {PEERS['trafilatura']}"][0] / taken,
                ]
                for name, (taken, texts) in runs.items()
            ],
        ),
        Figures(
            "Main content by type of page",
            "F1 on WCXB, from the same run.",
            ["Extractor", *kinds],
            [
                [name, *(_scored(pages, texts, WCXB, kind)[2] for kind in kinds)]
                for name, (_, texts) in runs.items()
            ],
        ),
        Figures(
            "Headlines, dates and authors",
            "The share of labelled pages on which webmill's value equals the label, ignoring "
            "case and spaces. Dates are compared as days in UTC. The rules were written with "
            "both sets in view, so expect less on other pages.",
            ["Set", "Headline", "Date", "Author"],
            [[name, *_matches(pages, stated, name)] for name in SETS],
        ),
    ]


def _peers(bench: Bench, pages: Sequence[LabelledPage]) -> dict[str, tuple[float, list[str]]]:
    environment = bench.work / "extractors"
    python = environment / "bin/python"
    if not list(environment.glob("lib/*/site-packages/trafilatura")):
        subprocess.run([sys.executable, "-m", "venv", environment], check=True)
        packages = ["lxml_html_clean", *map("==".join, PEERS.items())]
        subprocess.run([python, "-m", "pip", "install", "--quiet", *packages], check=True)
    path = bench.scratch("extraction") / "pages.pickle"
    path.write_bytes(pickle.dumps([page.utf8 for page in pages]))
    script = Path(__file__).with_name("extraction_peer.py")
    runs = {
        f"{name} {version}": json.loads(subprocess.check_output([python, "-P", script, name, path]))
        for name, version in PEERS.items()
    }
    path.unlink()
    return runs


def _scored(
    pages: Sequence[LabelledPage], texts: Sequence[str], collection: str, kind: str = ""
) -> list[str]:
    chosen = [
        (text, page.labels)
        for page, text in zip(pages, texts, strict=True)
        if page.collection == collection and kind in ("", page.labels.get("page_type"))
    ]
    return [f"{score:.3f}" for score in scores(collection, chosen)]


def _matches(
    pages: Sequence[LabelledPage], stated: Sequence[Metadata], collection: str
) -> list[str]:
    def plain(value: str | list[str] | None) -> list[str]:
        return ("; ".join(value) if isinstance(value, list) else value or "").casefold().split()

    pairs = [
        (
            (page.labels.get("title"), found.headline),
            (
                page.labels.get("publish_date") or page.labels.get("date"),
                found.published_at and found.published_at.date().isoformat(),
            ),
            (page.labels.get("author"), found.author),
        )
        for page, found in zip(pages, stated, strict=True)
        if page.collection == collection
    ]
    columns = (
        [plain(label) == plain(value) for label, value in each if label]
        for each in zip(*pairs, strict=True)
    )
    return [f"{sum(column) / max(1, len(column)):.3f}" for column in columns]
