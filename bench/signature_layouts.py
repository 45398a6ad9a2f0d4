"""The layouts of the signature file: size, time and reads per query, on disk and on S3."""

import dataclasses
import functools
import os
import random
import re
import shutil
import statistics
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import pyarrow as pa
import pyarrow.compute as pc
import pytest

from bench.harness import Bench, Figures, timed
from tests.support import s3_server
from webmill.files import locate
from webmill.query.grep import Grep
from webmill.settings.signatures import LAYOUTS
from webmill.stages.signatures import sign_segment
from webmill.store.artifact import Artifact
from webmill.store.collection import Collection
from webmill.store.files import CheckedFile
from webmill.store.output import Output
from webmill.store.tables.signatures import SIGNATURES

_QUERIES = 9
_LENGTHS = 5, 12
_RARE_PAGES = 10
_NONE = "no signatures"
_BUCKET = "s3://signatures"


class Cost(NamedTuple):
    """Of one query on a store that was just opened."""

    milliseconds: float
    signature_reads: int
    signature_megabytes: float
    other_reads: int
    other_megabytes: float


def measure(bench: Bench) -> list[Figures]:
    root = bench.scratch("signature_layouts") / "store"
    shutil.copytree(bench.snapshot.path, root, copy_function=os.link)
    whole = bench.snapshot.collection
    kept = [each for each in whole.artifacts if each.kind in ("ingest", "documents")]
    plain = Collection(str(root), whole.settings, kept)
    text_bytes = sum(segment.text_bytes for segment in plain.segments)
    stores, sizes = {}, []
    for layout in LAYOUTS:
        stores[layout], seconds = _signed(plain, layout)
        size = sum(file.size for file in stores[layout].files(SIGNATURES))
        sizes.append([layout, round(size / 1e6, 1), f"{size / text_bytes:.1%}", round(seconds, 1)])
    stores[_NONE] = plain

    rows = []
    with s3_server.running() as endpoint, pytest.MonkeyPatch.context() as environment:
        s3_server.use(environment, endpoint)
        s3_server.create_bucket(_BUCKET)
        files = (f for store in stores.values() for a in store.artifacts for f in a.files)
        for path in {file.path for file in files}:
            locate(f"{_BUCKET}/{path}").write(Path(root, path).read_bytes())
        for length, answers in zip(_LENGTHS, _rare_substrings(bench), strict=True):
            rows += [[length, name, *_row(store, answers)] for name, store in stores.items()]
    columns = ["Characters", "Layout", "Warm ms", "Disk ms", "S3 ms"]
    return [
        Figures(
            "Signature layouts: size",
            f"The signatures of {text_bytes / 1e6:.0f} MB of text in {len(plain.segments)} "
            "segments, written by one process with each value of `signatures.layout`.",
            ["Layout", "MB", "Of the text", "CPU seconds to write"],
            sizes,
        ),
        Figures(
            "Signature layouts: queries",
            f"Medians over {_QUERIES} substrings of each length, from random places in random "
            f"pages, that at most {_RARE_PAGES} pages have. Each answer is checked against a scan. "
            "Warm repeats a query on an open store. The rest is a first query on a newly opened "
            "one, with the files in the page cache, or on S3 as served by moto on loopback. A read "
            "is a range of bytes, and on S3 a request. Other reads are of texts and keys.",
            [*columns, "Signature reads", "Signature MB", "Other reads", "Other MB"],
            rows,
            ["moto"],
        ),
    ]


def _signed(plain: Collection, layout: str) -> tuple[Collection, float]:
    own = dataclasses.replace(plain.settings.signatures, layout=layout)
    settings = dataclasses.replace(plain.settings, signatures=own)
    unsigned, artifacts = Collection(plain.root, settings, plain.artifacts), list(plain.artifacts)
    out = Output(plain.root, layout, "bench")
    sign_segment(unsigned, min(plain.segments, key=lambda each: each.rows), out)  # Loads kernels.
    start = time.process_time()
    for segment in plain.segments:
        files, stats = sign_segment(unsigned, segment, out)
        artifacts.append(Artifact(SIGNATURES, layout, tuple(files), dict(stats), segment.name))
    return Collection(plain.root, settings, artifacts), time.process_time() - start


def _rare_substrings(bench: Bench) -> Sequence[dict[str, int]]:
    """For each length, substrings and how many pages have them."""
    texts, chance = bench.snapshot.table("texts", ["text"])["text"], random.Random(0)
    samples = [texts[:: len(texts) // size + 1] for size in (100, 1000, 8000)]
    found: list[dict[str, int]] = [{} for _ in _LENGTHS]
    for length, answers in zip(_LENGTHS, found, strict=True):
        while len(answers) < _QUERIES:
            text = texts[chance.randrange(len(texts))].as_py()
            substring = text[chance.randrange(len(text) + 1) :][:length]
            # A common substring is usually ruled out by the first of these.
            for some in (*samples, texts):
                if (pages := _pages_with(some, substring)) > _RARE_PAGES:
                    break
            if len(substring) == length and pages <= _RARE_PAGES:
                answers[substring] = pages
    return found


def _pages_with(texts: pa.ChunkedArray, substring: str) -> int:
    """As a regular expression, since RE2 is the faster scan."""
    return pc.sum(pc.match_substring_regex(texts, re.escape(substring))).as_py()


def _row(store: Collection, answers: dict[str, int]) -> list[float]:
    grep, warm, local, remote = Grep(store), [], [], []
    for substring, pages in answers.items():
        warm.append(1000 * timed(functools.partial(grep, substring), repeats=2))
        local.append(_first_query(store, store.root, substring, pages).milliseconds)
        remote.append(_first_query(store, _BUCKET, substring, pages))
    return [round(statistics.median(each), 1) for each in (warm, local, *zip(*remote, strict=True))]


def _first_query(store: Collection, root: str, substring: str, pages: int) -> Cost:
    fetch = CheckedFile._fetched
    with mock.patch.object(CheckedFile, "_fetched", autospec=True, side_effect=fetch) as fetched:
        start = time.perf_counter()
        hits = Grep(Collection(root, store.settings, store.artifacts))(substring)
        milliseconds = 1000 * (time.perf_counter() - start)
    assert len(hits) == pages
    own, others = [], []
    for file, _, start, end in (call.args for call in fetched.call_args_list):
        (own if file.table == SIGNATURES else others).append((end - start) / 1e6)
    return Cost(milliseconds, len(own), sum(own), len(others), sum(others))
