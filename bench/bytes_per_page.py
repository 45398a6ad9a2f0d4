"""The bytes a page that are stored and shuffled, from which the guide to clusters sizes a build."""

import contextlib
import pickle
from collections import Counter
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import webmill
from bench.harness import Bench, Figures
from webmill.pipeline.runner import Request, run_build
from webmill.settings.loading import load_settings
from webmill.spark import in_process, shuffle
from webmill.store.folder import Store

_SITES = 2


class _Meter:
    """Stands in for the progress display, to learn which stage sends each shuffle block."""

    def __init__(self) -> None:
        self.stage, self.sent = "", Counter[str]()

    def started(self, stage, tasks):
        self.stage = stage

    def finished(self, stage, record):
        pass

    def advanced(self, text):
        pass

    def warned(self, text):
        pass

    def pack(self, *arguments):
        for partition, packed in shuffle.pack(*arguments):
            self.sent[self.stage] += len(packed[-1])
            yield partition, packed


def measure(bench: Bench) -> list[Figures]:
    return [_stored(bench.snapshot), _shuffled(bench)]


def _stored(snapshot: webmill.Snapshot) -> Figures:
    collection = snapshot.collection
    sizes = Counter[str]()
    for artifact in collection.artifacts:
        sizes[artifact.kind] += sum(file.size for file in artifact.files)
    pages, segments = collection.size, len(collection.segments)
    text = collection.artifact("documents").stats["text_bytes"]
    described = len(
        pickle.dumps([a for a in collection.artifacts if a.segment or a.kind == "ingest"])
    )
    rows = [[kind, round(size / pages)] for kind, size in sizes.most_common() if size >= 10 * pages]
    return Figures(
        "Stored bytes per page",
        f"The corpus: {pages:,} pages, with {text / pages:,.0f} bytes of text and "
        f"{collection.artifact('links').stats['links'] / pages:.0f} distinct links each. "
        f"Describing one of its {segments} segments to a task takes "
        f"{described / segments:,.0f} bytes.",
        ["Artifact", "Bytes"],
        [*rows, ["All", round(sizes.total() / pages)]],
    )


def _shuffled(bench: Bench) -> Figures:
    sites = sorted(bench.inputs, key=lambda site: sum(1 for _ in Path(site).rglob("*.html")))
    store, meter = bench.scratch("shuffled") / "store", _Meter()
    session = SimpleNamespace(sparkContext=in_process.Context(2))
    with mock.patch("webmill.spark.tasks.pack", meter.pack):
        request = Request(sites[:_SITES], Store(store), load_settings(None))
        run_build(request, lambda log: contextlib.nullcontext(session), meter)
    collection = webmill.open(store).collection
    pages, text = collection.size, collection.artifact("documents").stats["text_bytes"]
    return Figures(
        "Shuffled bytes per page",
        f"Shuffle blocks before Spark compresses them, in a build of the {_SITES} smallest sites: "
        f"{pages:,} pages, with {text / pages:,.0f} bytes of text and "
        f"{collection.artifact('links').stats['links'] / pages:.0f} distinct links each. The graph "
        "engine is the local one, so its messages are not counted.",
        ["Stage", "Bytes"],
        [[stage, round(size / pages)] for stage, size in meter.sent.most_common()],
    )
