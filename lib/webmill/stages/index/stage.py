"""The search index: each segment is inverted in a task, then a reduce counts the global terms.

A short page may take its language from pages of other segments. So a segment's index depends on
the languages of its rows, and is made again on the rare night when one of them changes.
"""

import functools
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from webmill.pipeline.build import Build
from webmill.postings.writer import Written, write_shards
from webmill.stages.index import terms, variants
from webmill.stages.index.regrouping import regroup
from webmill.store.artifact import Made
from webmill.store.collection import SEGMENT_MAP, Collection
from webmill.store.files import StoredFile
from webmill.store.languages import UNKNOWN_AS, analyser_of, prefixed
from webmill.store.output import Output
from webmill.store.segment import Segment
from webmill.store.tables.documents import OUTLINES, RECORDS, TEXTS
from webmill.store.tables.terms import SEGMENT_WORDS
from webmill.text.analyser import AUTO, RULES, address_text

_VERSION = 4
_HEADING_CHARACTERS = 100  # The rest of a long one, such as a function's signature, names nothing.


def run(build: Build) -> None:
    documents, language = build.collection.artifact("documents"), build.settings.text.language
    maps, digests = documents.files_of(SEGMENT_MAP), documents.stats["segment_languages"]

    def languages_of(segment: Segment) -> tuple[str, StoredFile]:
        return digests[segment.number] if language == AUTO else language, maps[segment.number]

    needs = [RULES, build.settings.index.codec]
    shards = build.make_per_segment("index", _VERSION, needs, _invert, languages_of)
    counts = build.make(
        "terms", _VERSION, [documents, *shards], functools.partial(terms.count, build)
    )
    build.make("variants", _VERSION, [counts], functools.partial(variants.make, build))
    regroup(build, "term_ranges", shards)


def _invert(mapped: StoredFile, collection: Collection, segment: Segment, out: Output) -> Made:
    settings = collection.settings
    memory = settings.index.memory_mb << 20
    languages = np.full(segment.rows, settings.text.language)
    if settings.text.language == AUTO:
        stored = collection.arrays(mapped)["languages"].astype(str)
        languages = np.where(stored == "", UNKNOWN_AS, stored)
    codes = np.unique(languages).tolist()
    rows = {code: np.flatnonzero(languages == code).astype(np.int32) for code in codes}
    files, titles = [], []

    def store(field: str, shards: dict[str, dict[str, np.ndarray]]) -> None:
        arrays = {code: {"rows": rows[code], **shards[code]} for code in codes}
        files.append(out.write_arrays(f"{field}_index", 0, prefixed(arrays)))

    def write(field: str, batches: Iterable[pa.Array]) -> dict[str, Written]:
        sorted_out, analysers = by_language(batches, languages), map(analyser_of, codes)
        codec, is_body = settings.index.codec, field == "body"
        shards = write_shards(sorted_out, analysers, codec, memory, is_body, is_body)
        store(field, {code: shards[code].arrays for code in codes})
        return shards

    def bodies() -> Iterator[pa.Array]:
        for batch in collection.scan(segment, TEXTS, ["title", "text"], min(memory // 16, 4 << 20)):
            titles.append(batch["title"])
            yield terms.bodies(batch)

    body = write("body", bodies())
    store("biword", {code: body[code].biwords for code in codes})
    write("title", titles)
    write("heading", _headings(collection, segment))
    write("url", _addresses(collection, segment))
    words = [
        SEGMENT_WORDS.conform(
            each.words.append_column("language", pa.repeat(code, len(each.words)))
        )
        for code, each in body.items()
    ]
    files.append(
        out.write(SEGMENT_WORDS, 0, pa.concat_tables(words or [SEGMENT_WORDS.schema.empty_table()]))
    )
    stats = {
        "languages": codes,
        "postings": sum(each.postings for each in body.values()),
        "runs": max((each.runs for each in body.values()), default=1),
        "sample": terms.sample([each.terms for each in body.values()]),
    }
    return Made(files, stats)


def by_language(
    batches: Iterable[pa.Array], languages: np.ndarray
) -> Iterator[tuple[str, pa.Array]]:
    """Sort out consecutive batches of rows, where `languages` has the language of every row."""
    for texts in batches:
        own, languages = languages[: len(texts)], languages[len(texts) :]
        codes = np.unique(own).tolist()
        for code in codes:
            yield code, texts.filter(pa.array(own == code)) if len(codes) > 1 else texts


def _headings(collection: Collection, segment: Segment) -> Iterator[pa.Array]:
    """The list of each row's headings, and of the terms that it defines."""
    if OUTLINES.name not in segment.files:
        yield pa.nulls(segment.rows, pa.list_(pa.string()))
        return
    for batch in collection.scan(segment, OUTLINES, ["headings"]):
        texts = batch["headings"].flatten()
        written = np.flatnonzero(pc.binary_length(texts).to_numpy())
        ends = np.cumsum(np.append(0, batch["headings"].value_lengths().fill_null(0)))
        texts = pc.utf8_slice_codeunits(texts.take(written), 0, _HEADING_CHARACTERS)
        yield pa.LargeListArray.from_arrays(written.searchsorted(ends), texts)


def _addresses(collection: Collection, segment: Segment) -> Iterator[pa.Array]:
    for batch in collection.scan(segment, RECORDS, ["row", "url", "key"]):
        pages = batch.filter(batch["row"].is_valid())
        addresses = pc.coalesce(pages["url"], pages["key"], "").to_pylist()
        yield pa.array(map(address_text, addresses), pa.large_string())
