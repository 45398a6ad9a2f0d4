"""The anchor field: what links call each page, inverted one range of doc_ids at a time.

A text that `n` pages use counts 1 + floor(log2 n) times, so that a site's navigation weighs more
than a single link but does not drown the rest. It is analysed in the language of the page that it
leads to, since that page is matched in its own language. A page with more than a million
distinct texts is indexed by the million that most pages use.
"""

import functools
import itertools
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from webmill.pipeline.build import Build
from webmill.postings.writer import write_shards
from webmill.spark.sizing import suited_to
from webmill.stages.index.regrouping import regroup
from webmill.stages.index.stage import by_language
from webmill.store.artifact import Made
from webmill.store.bulk import BulkReader
from webmill.store.collection import Collection
from webmill.store.files import StoredFile
from webmill.store.languages import Languages, analyser_of, prefixed
from webmill.store.output import Output
from webmill.store.tables.links import ANCHORS
from webmill.text.analyser import RULES

_VERSION = 2
_TEXTS_PER_BATCH = 1 << 15
_BYTES_PER_TEXT = 100
_MOST_TEXTS = 1_000_000


def run(build: Build) -> None:
    collection = build.collection

    def make(out: Output) -> Made:
        parts = [file for file in collection.files(ANCHORS) if file.rows]
        tasks = suited_to(build.tasks, _BYTES_PER_TEXT * sum(part.rows for part in parts))
        made = tasks.map(functools.partial(_invert, collection, out), parts)
        return Made([file for file, _ in made], {"languages": [codes for _, codes in made]})

    needs = [collection.artifact("links"), collection.artifact("documents"), RULES]
    settings = [build.settings.text.language, build.settings.index.codec]
    regroup(build, "anchor_ranges", [build.make("anchors", _VERSION, [*needs, *settings], make)])


def _invert(collection: Collection, out: Output, part: StoredFile) -> tuple[StoredFile, list[str]]:
    settings = collection.settings.index
    anchors = ANCHORS.schema.empty_table()
    for piece in collection.pieces(part):
        anchors = _commonest(pa.concat_tables([anchors, piece]).combine_chunks())
    doc_ids, firsts = np.unique(anchors["dst"].to_numpy(), return_index=True)
    languages = _languages(collection, doc_ids)
    codes = np.unique(languages).tolist()
    batches = by_language(_pages(anchors, np.append(firsts, len(anchors))), languages)
    shards = write_shards(
        batches, map(analyser_of, codes), settings.codec, settings.memory_mb << 20
    )
    arrays = {c: {**shards[c].arrays, "doc_ids": doc_ids[languages == c]} for c in codes}
    return out.write_arrays("anchor_index", part.part, prefixed(arrays)), codes


def _commonest(anchors: pa.Table) -> pa.Table:
    """At most `_MOST_TEXTS` rows of each page. Of texts that are as common, the first stay."""
    dst, counts = anchors["dst"].to_numpy(), anchors["count"].to_numpy()
    crowded = np.unique(dst[_MOST_TEXTS:][dst[_MOST_TEXTS:] == dst[:-_MOST_TEXTS]])
    kept = np.ones(len(anchors), bool)
    for start, end in zip(dst.searchsorted(crowded), dst.searchsorted(crowded + 1), strict=True):
        kept[start + np.argsort(-counts[start:end], kind="stable")[_MOST_TEXTS:]] = False
    return anchors.filter(kept) if len(crowded) else anchors


def _languages(collection: Collection, doc_ids: np.ndarray) -> np.ndarray:
    languages = Languages(collection)
    if not languages.mixed:
        return np.full(len(doc_ids), languages.main)
    found = BulkReader(collection).documents(doc_ids, ["language"])["language"]
    return np.array([languages.analysed_as(code) for code in found.to_pylist()])


def _pages(anchors: pa.Table, firsts: np.ndarray) -> Iterator[pa.Array]:
    """The list of texts of each page, whose rows start at `firsts`."""
    repeats = np.frexp(anchors["count"].to_numpy())[1]
    ends = np.cumsum(np.append(0, repeats))
    cuts = np.flatnonzero(np.diff(firsts // _TEXTS_PER_BATCH)) + 1
    for first, last in itertools.pairwise(sorted({0, *cuts, len(firsts) - 1})):
        rows = np.arange(firsts[first], firsts[last])
        texts = anchors["text"].take(np.repeat(rows, repeats[rows])).combine_chunks()
        offsets = ends[firsts[first : last + 1]]
        yield pa.LargeListArray.from_arrays(offsets - offsets[0], texts)
