"""The public test collections that have relevance judgments, as stores."""

from collections.abc import Iterator
from typing import NamedTuple

import webmill
from bench.harness import Bench
from webmill.query.evaluation.files import Qrels, Topics, read_qrels, read_topics

_FILES = {
    "MED": ("med", "corpus.jsonl", "topics.tsv", "MED.REL"),
    "Cranfield": ("cranfield", "cran.all.1400.xml", "topics.tsv", "cranqrel.trec.txt"),
    "Vaswani": ("vaswani", "doc-text.trec", "query-text.trec", "qrels"),
    "CACM": ("cacm", "cacm.tar.gz", "topics.tsv", "qrels.cacm.txt"),
}


class Judged(NamedTuple):
    name: str
    snapshot: "webmill.Snapshot"
    topics: Topics
    qrels: Qrels
    file_stems: bool


def judged_collections(bench: Bench) -> Iterator[Judged]:
    """Each built with default settings, or reused."""
    for name, (folder, *files) in _FILES.items():
        documents, topics, qrels = (bench.data / folder / file for file in files)
        store = bench.work / "judged" / folder
        webmill.build([str(documents)], store)
        opened = webmill.open(store), read_topics(topics), read_qrels(qrels)
        yield Judged(name, *opened, file_stems=name == "CACM")
