"""XQuAD in one store of six languages, beside Snowball BM25 on each language alone."""

import gzip
import json
import re
import statistics
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import bm25s
import Stemmer

import webmill
from bench.harness import Bench, Figures

DEPTH = 100
RANKERS = ("bm25", "web", "hybrid")
_PAIRED = ("th", "zh")
_UNSPACED = re.compile("[\u0e00-\u0e7f\u3400-\u9fff]+")


class Xquad(NamedTuple):
    paragraphs: list[str]
    questions: list[tuple[str, int]]
    """Each with the number of its paragraph."""


def read_xquad(data: Path) -> dict[str, Xquad]:
    languages = {}
    for path in sorted((data / "xquad").glob("xquad.*.json.gz")):
        articles = json.loads(gzip.decompress(path.read_bytes()))["data"]
        paragraphs = [each for article in articles for each in article["paragraphs"]]
        questions = [(qa["question"], n) for n, each in enumerate(paragraphs) for qa in each["qas"]]
        languages[path.name.split(".")[1]] = Xquad([p["context"] for p in paragraphs], questions)
    return languages


def write_records(languages: dict[str, Xquad], path: Path) -> Path:
    """With nothing but the text to tell a language by."""
    with path.open("w") as file:
        for place, xquad in enumerate(languages.values()):
            for number, text in enumerate(xquad.paragraphs):
                print(json.dumps({"id": f"{place}-{number}", "text": text}), file=file)
    return path


def reciprocal_rank(ranked: Iterable[object], right: object) -> float:
    return next((1 / rank for rank, each in enumerate(ranked, 1) if each == right), 0.0)


def alone(language: str, xquad: Xquad) -> float:
    """The MRR of bm25s on one language's paragraphs."""
    stemmer = None if language in _PAIRED else Stemmer.Stemmer(language)

    def terms(text: str) -> list[str]:
        text = unicodedata.normalize("NFC", text.lower())
        if stemmer:
            return stemmer.stemWords(re.findall(r"\w+", text))
        runs = _UNSPACED.findall(text)
        pairs = [run[at : at + 2] for run in runs for at in range(max(len(run) - 1, 1))]
        return pairs + re.findall(r"\w+", _UNSPACED.sub(" ", text))

    peer = bm25s.BM25(k1=0.9, b=0.4)
    peer.index([terms(text) for text in xquad.paragraphs], show_progress=False)
    asked = [terms(question) for question, _ in xquad.questions]
    found = peer.retrieve(asked, k=DEPTH, show_progress=False).documents.tolist()
    return statistics.fmean(map(reciprocal_rank, found, (right for _, right in xquad.questions)))


def together(snapshot: "webmill.Snapshot", place: int, xquad: Xquad, ranker: str) -> float:
    """The MRR in the store of all languages, where a translation of the paragraph is wrong."""
    return statistics.fmean(
        reciprocal_rank(
            (hit.key for hit in snapshot.search(question, DEPTH, ranker, syntax=False)),
            f"{place}-{right}",
        )
        for question, right in xquad.questions
    )


def measure(bench: Bench) -> list[Figures]:
    languages, folder = read_xquad(bench.data), bench.scratch("languages")
    webmill.build([str(write_records(languages, folder / "xquad.jsonl"))], folder / "store")
    snapshot = webmill.open(folder / "store")
    rows = [
        [language, alone(language, xquad), *(together(snapshot, place, xquad, r) for r in RANKERS)]
        for place, (language, xquad) in enumerate(languages.items())
    ]
    return [
        Figures(
            "Six languages in one store",
            "XQuAD has 240 paragraphs and 1,190 questions in each language. webmill holds all "
            "six in one store, built with default settings. The figure is the mean reciprocal "
            f"rank of a question's own paragraph in the top {DEPTH}. bm25s indexes each language "
            "alone, with Snowball stems, or with pairs of characters for Thai and Chinese.",
            ["Language", "bm25s", *(f"`{ranker}`" for ranker in RANKERS)],
            rows,
            ["bm25s"],
        )
    ]
