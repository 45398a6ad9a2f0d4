"""The runs of 13 words in test sets, and the pages that have one of them.

Words are those of search, so case, accents and punctuation do not hide a match. Benchmarks keep
their text in columns of any name, so all the strings of a row count, joined in their order.
"""

import io
import json
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from webmill.errors import UserError
from webmill.settings.sections import Settings
from webmill.sketch.shingles import Shingler
from webmill.sketch.word_hashes import WordHasher
from webmill.sources.archives import Entry, extract
from webmill.sources.finding import find_inputs
from webmill.sources.formats.kinds import ArchiveFormat, TableFormat
from webmill.sources.reading import MAX_ARCHIVE_DEPTH, read_file
from webmill.sources.recognition import recognise
from webmill.sources.split import File, NoDocumentsError, Split, opened
from webmill.sources.stream import open_stream
from webmill.text.charsets import marked_codec, to_utf8

RUN_WORDS = 13
_REMEDY = "Name files of JSON, Parquet, CSV or text."
_UNREAD = ("damaged", "too_large", "too_deep")
_BATCH_TEXTS = 1000
_FILTER_BITS = 24
_SHIFT = np.uint64(64 - _FILTER_BITS)


class Runs(NamedTuple):
    hashes: np.ndarray
    """Sorted."""
    too_short: int
    """How many texts have too few words for a run."""

    def found_in(self, texts: pa.ChunkedArray) -> np.ndarray:
        possible = np.zeros(1 << _FILTER_BITS, bool)
        possible[self.hashes >> _SHIFT] = True
        found, shingler = np.zeros(len(texts), bool), Shingler(RUN_WORDS)
        for first in range(0, len(texts), _BATCH_TEXTS):
            runs, starts = shingler.runs(texts[first : first + _BATCH_TEXTS])
            places = np.flatnonzero(possible[runs >> _SHIFT])
            nearest = np.searchsorted(self.hashes, runs[places]) % len(self.hashes)
            places = places[self.hashes[nearest] == runs[places]]
            found[first + np.searchsorted(starts, places, "right") - 1] = True
        return found


def read_runs(test_sets: Sequence[str]) -> Runs:
    hashes, too_short = [], 0
    hasher, shingler = WordHasher(), Shingler(RUN_WORDS)
    for test_set in test_sets:
        texts, long_enough = _texts(test_set), 0
        while batch := [each.encode(errors="replace") for each in islice(texts, _BATCH_TEXTS)]:
            array = pa.array(batch, pa.large_string())
            array = array.filter(np.diff(hasher.hashes(array)[1]) >= RUN_WORDS)
            hashes.append(shingler.runs(array).values)
            long_enough += len(array)
            too_short += len(batch) - len(array)
        if not long_enough:
            raise UserError(
                f"{test_set} has no text of {RUN_WORDS} words, so no page could match it.\n"
                f"{_REMEDY}"
            )
    return Runs(np.unique(np.concatenate(hashes)), too_short)


def _texts(test_set: str) -> Iterator[str]:
    """A part that cannot be read is an error, since the corpus would pass for clean."""
    for given in find_inputs([test_set], Settings().input):
        for found in given.files:
            path = found.location[len(given.root) :].lstrip("/")
            split = Split(found.location, given.name, path, found.size, found.version, found.size)
            try:
                if found.damaged:
                    raise ValueError(found.unread)
                yield from () if found.unread else _read(split)
            except NoDocumentsError as error:
                raise UserError(f"{split.source} {error.cause}.\n{_REMEDY}") from None
            except (ValueError, RecursionError, pa.ArrowException) as error:
                raise UserError(
                    f"cannot read the test set {split.source}: {error}.\nRepair the file."
                ) from None


def _read(split: Split) -> Iterator[str]:
    with opened(split, Settings().input) as file:
        yield from _read_file(file, 0)


def _read_file(file: File, depth: int) -> Iterator[str]:
    try:
        format, compression = recognise(file)
    except NoDocumentsError as error:
        # Text under a name such as newstest.en, unless it is binary.
        file.handle.seek(0)
        if b"\0" not in (content := file.handle.read()) or marked_codec(content)[0]:
            yield _decoded(content)
        elif not depth or error.skip.damaged:
            raise
        return
    if isinstance(format, ArchiveFormat) and depth < MAX_ARCHIVE_DEPTH:
        for entry in format.entries(file, compression):
            if isinstance(entry, Entry):
                member = File(io.BytesIO(), entry.size, file.input_name, entry.path, file.settings)
                problem = extract(entry, member, lambda _: True)
                with member.handle:
                    if problem:
                        raise ValueError(f"{entry.path}: {problem}")
                    yield from _read_file(member, depth + 1)
            elif entry.reason in _UNREAD:
                raise ValueError(entry.detail)
    elif format.name == "parquet":
        for batch in pq.ParquetFile(file.handle).iter_batches(_BATCH_TEXTS):
            yield from map(_joined, batch.to_pylist())
    elif isinstance(format, TableFormat):
        stream = open_stream(file, compression)
        text = _decoded(b"".join(iter(lambda: stream.read(1 << 20), b"")))
        if damage := stream.resume():
            raise ValueError(damage.detail)
        # The delimiters and quotes of CSV are punctuation, which makes no difference.
        yield from _json_texts(text) if format.name == "json" else [text]
    else:
        for record in read_file(file, Settings(), depth):
            if record.damaged or record.reason in _UNREAD:
                raise ValueError(record.detail)
            if record.kind == "page":
                yield record.text


def _decoded(content: bytes) -> str:
    return to_utf8(content, None, html=False).decode("utf-8-sig", "replace")


def _json_texts(text: str) -> Iterator[str]:
    """Of a series of values, or of the items of an array."""
    decoder, at = json.JSONDecoder(strict=False), 0
    while True:
        while text[at : at + 1].isspace():
            at += 1
        if at == len(text):
            return
        value, at = decoder.raw_decode(text, at)
        yield from map(_joined, value if isinstance(value, list) else [value])


def _joined(value: Any) -> str:
    if isinstance(value, dict | list | tuple):
        return "\n".join(map(_joined, value.values() if isinstance(value, dict) else value))
    return value if isinstance(value, str) else ""
