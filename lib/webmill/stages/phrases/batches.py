"""Each segment's prose, cut into sentences and tokenised once, and reused by later builds."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple
from unicodedata import unidata_version

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from webmill.codes.runs import run_starts
from webmill.mining.sentences import split_sentences, tokenize_clauses
from webmill.mining.word_numbers import HashedWords
from webmill.pipeline.build import Build
from webmill.spark.sums import bounded_shares, tree_sum
from webmill.spark.tasks import Tasks
from webmill.store.artifact import Artifact, Made
from webmill.store.collection import Collection
from webmill.store.files import StoredFile
from webmill.store.languages import analyser_of
from webmill.store.output import Output
from webmill.store.segment import Segment
from webmill.store.tables.documents import TEXTS
from webmill.store.tables.phrases import SENTENCE_TOKENS, SENTENCE_WORDS, SENTENCES
from webmill.text.vocabulary import Vocabulary

COUNTED = "counted_sentences"
"""Arrays of `boilerplate`, named by batch: 0 for a sentence that counts elsewhere, or 1 + its
language."""

_VERSION = 5
_BATCH_BYTES = 32 << 20
_TEXT_BYTES_PER_TOKEN = 6


class Batch(NamedTuple):
    """One part of one segment's `sentences`."""

    number: int
    segment: Segment
    sentences: StoredFile
    tokens: StoredFile
    words: StoredFile

    def marks(self, collection: Collection) -> np.ndarray:
        files = collection.files(COUNTED)
        return collection.arrays(files[self.number % len(files)])[str(self.number)]

    def tokens_by_mark(self, collection: Collection, marks: Iterable[int]) -> Iterator[np.ndarray]:
        tokens = collection.read(self.tokens)["token"].combine_chunks()
        lengths = collection.read(self.sentences, ["length"])["length"].to_numpy()
        sentences = pa.ListArray.from_arrays(np.append(0, np.cumsum(lengths)), tokens)
        for mark in marks:
            yield sentences.filter(self.marks(collection) == mark).flatten().to_numpy()

    def word_counts(self, collection: Collection) -> tuple[HashedWords, np.ndarray]:
        """Its words, and their occurrences in the sentences that are counted here."""
        words = collection.read(self.words)
        counts = words["count"].to_numpy()
        if not self.marks(collection).all():
            (others,) = self.tokens_by_mark(collection, [0])
            counts = counts - np.bincount(others >> 1, minlength=len(counts))
        return HashedWords.of(words["word"]), counts


def store_sentences(build: Build) -> list[Artifact]:
    return build.make_per_segment("sentences", _VERSION, [unidata_version], _tokenize)


def batches_of(collection: Collection) -> list[Batch]:
    batches: list[Batch] = []
    for segment in collection.segments:
        artifact = collection.segment_artifact("sentences", segment)
        for file in artifact.files_of(SENTENCES.name):
            rest = (
                artifact.file(each.name, file.part) for each in (SENTENCE_TOKENS, SENTENCE_WORDS)
            )
            batches.append(Batch(len(batches), segment, file, *rest))
    return batches


def shares_of(tasks: Tasks, batches: Sequence[Batch]) -> list[list[Batch]]:
    return bounded_shares(tasks, batches, lambda batch: batch.tokens.rows * _TEXT_BYTES_PER_TOKEN)


def prose_shares(tasks: Tasks, collection: Collection, words: pa.Array) -> np.ndarray:
    """Of each word's occurrences, the share that is left when a sentence of prose counts once."""
    distinct = words.dictionary_encode()
    size, hashed = len(distinct.dictionary), tasks.share(HashedWords.of(distinct.dictionary))

    def count(mine: Sequence[Batch]) -> np.ndarray:
        total = np.zeros(size)
        for own, counts in (batch.word_counts(collection) for batch in mine):
            total += np.bincount(own.places_in(hashed.value, size), counts, size + 1)[:-1]
        return total

    everywhere = np.zeros(size)
    for part in (collection.read(file, ["word", "cf"]) for file in collection.files("words")):
        places = pc.index_in(part["word"], distinct.dictionary).fill_null(size).to_numpy()
        everywhere += np.bincount(places, part["cf"].to_numpy(), size + 1)[:-1]
    in_prose = tree_sum(tasks, count, shares_of(tasks, batches_of(collection)), np.add, everywhere)
    return (in_prose / np.maximum(everywhere, 1))[distinct.indices.to_numpy()]


def _tokenize(collection: Collection, segment: Segment, out: Output) -> Made:
    files, tokens = [], 0
    for part, pages in enumerate(collection.scan(segment, TEXTS, ["row", "text"], _BATCH_BYTES)):
        sentences = split_sentences(pages["text"])
        sentences = sentences.select(sentences.prose)
        hashes = sentences.hashes()
        order = np.argsort(hashes, kind="stable")
        hashes, rows = hashes[order], pages["row"].to_numpy()[sentences.texts[order]]
        once = np.ones(len(order), bool)  # A sentence counts once for each page that has it.
        once[1:] = (hashes[1:] != hashes[:-1]) | (rows[1:] != rows[:-1])
        order, hashes, rows = order[once], hashes[once], rows[once]
        firsts, vocabulary = run_starts(hashes), Vocabulary(analyser_of("none"))
        clauses = tokenize_clauses(sentences.select(order[firsts]), vocabulary)
        columns = [
            hashes[firsts],
            pa.ListArray.from_arrays(np.append(firsts, len(rows)), rows),
            np.diff(clauses.starts),
        ]
        words = {"word": vocabulary.word_array(), "count": np.bincount(clauses.ids)}
        files += [
            out.write(SENTENCES, part, pa.table(columns, SENTENCES.schema.names)),
            out.write(SENTENCE_TOKENS, part, pa.table({"token": clauses.ids << 1 | clauses.opens})),
            out.write(SENTENCE_WORDS, part, pa.table(words)),
        ]
        tokens += len(clauses.ids)
    return Made(files, {"tokens": tokens})
