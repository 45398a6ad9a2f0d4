"""Multi-word terms, and the laws of the collection's word counts.

Two passes go over the distinct sentences. The first fills a counting Bloom filter. The second
shuffles only the n-grams that the filter says may be frequent, and counts those exactly. Each
language has its own words, counts and chi-square.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from webmill.errors import UserError
from webmill.mining import counting_filter, parts_of_speech
from webmill.mining.collocations import Collocations, Evidence
from webmill.mining.laws import fit_laws
from webmill.mining.ngrams import (
    SLOT_BITS,
    WINDOW,
    PhraseWords,
    Tally,
    added,
    choose_words,
    frequent,
    ngram_keys,
    tally,
    word_tally,
)
from webmill.mining.word_numbers import HashedWords
from webmill.pipeline.build import Build
from webmill.spark.shuffle import ReducerInput, ShuffleBlock, by_partition
from webmill.spark.sizing import suited_to
from webmill.spark.sums import tree_sum
from webmill.stages.phrases.batches import Batch, batches_of, shares_of
from webmill.stages.phrases.boilerplate import find_boilerplate
from webmill.store.artifact import Made
from webmill.store.collection import Collection
from webmill.store.languages import Languages
from webmill.store.output import Output
from webmill.store.table import Table
from webmill.store.tables.phrases import LOOSE_PAIRS, PHRASES

_VERSION = 3
# A floor on frequency bounds the filter's load and the list of phrases, whatever the collection.
_RAREST = 10_000_000
_TOKEN_BYTES = 12
_STRETCH = 1 << 20
_TALLY = pa.schema([("key", pa.int64()), ("count", pa.int64()), ("language", pa.uint8())])


def run(build: Build) -> None:
    collection, settings = build.collection, build.settings
    terms = collection.artifact("terms")
    counts = (collection.read(file, ["df", "cf"]) for file in collection.files("terms"))
    build.make("laws", _VERSION, [terms], lambda _: Made([], fit_laws(counts, collection.size)))
    if settings.phrases.enabled:
        if settings.phrases.part_of_speech:
            _require_tagger(Languages(collection).codes)
        needs = [find_boilerplate(build), terms, settings.phrases, settings.text.language]
        build.make("phrases", _VERSION, needs, lambda out: _make(build, out))


def phrase_words(collection: Collection, min_count: int) -> list[PhraseWords]:
    """For each language."""
    is_common = pc.field("cf") >= min_count
    common = [
        collection.read(f, ["word", "cf", "language"], is_common) for f in collection.files("words")
    ]
    chosen = []
    for code in Languages(collection).codes:
        parts = (
            part.filter(pc.field("language") == code).select(["word", "cf"]) for part in common
        )
        # Without the tagger, most runs around a preposition would be a verb and its object.
        more = parts_of_speech.PREPOSITIONS if _is_tagged(collection, code) else ()
        chosen.append(choose_words(parts, code, min_count, more))
    return chosen


def read_batch(
    collection: Collection, batch: Batch, words: list[PhraseWords]
) -> Iterator[tuple[int, np.ndarray, Iterator[np.ndarray]]]:
    """A language, the numbers of the words of its counted sentences, and their n-grams' keys."""
    own = HashedWords.of(collection.read(batch.words, ["word"])["word"])
    languages = np.flatnonzero(np.bincount(batch.marks(collection))[1:])
    by_language = batch.tokens_by_mark(collection, languages + 1)
    for language, tokens in zip(languages.tolist(), by_language, strict=True):
        numbers, opens = words[language].numbers(own)[tokens >> 1], (tokens & 1).astype(bool)
        yield language, numbers, _stretches(numbers, opens, words[language].connectors)


def _stretches(numbers: np.ndarray, opens: np.ndarray, connectors: int) -> Iterator[np.ndarray]:
    def keys_of(start: int, stop: int) -> np.ndarray:
        return ngram_keys(numbers[start:stop], opens[start:stop], connectors)

    for start in range(0, len(numbers), _STRETCH):
        lead = max(0, start - WINDOW)
        given_before = len(keys_of(lead, start))  # Keys are in order of their last word.
        yield keys_of(lead, start + _STRETCH)[given_before:]


def _is_tagged(collection: Collection, language: str) -> bool:
    return collection.settings.phrases.part_of_speech and language == "en"


def _require_tagger(languages: list[str]) -> None:
    if "en" not in languages:
        raise UserError(
            f"phrases.part_of_speech is for English, but text.language is {languages[0]}.\n"
            "Leave it out."
        )
    parts_of_speech.tagger()


def _make(build: Build, out: Output) -> Made:
    collection, settings = build.collection, build.settings.phrases
    min_count = max(settings.min_count, collection.artifact("terms").stats["tokens"] // _RAREST)
    tokens = sum(each.stats["tokens"] for each in collection.artifacts if each.kind == "sentences")
    tasks = suited_to(build.tasks, tokens * _TOKEN_BYTES)
    shares, parts = shares_of(tasks, batches_of(collection)), tasks.partitions(tokens * 4)
    words = tasks.share(phrase_words(collection, min_count))

    def fill(mine: Sequence[Batch]) -> np.ndarray:
        counters = counting_filter.empty_filter(tokens)
        for batch in mine:
            for _, _, stretches in read_batch(collection, batch, words.value):
                for keys in stretches:
                    counting_filter.add_keys(counters, keys >> SLOT_BITS)
        return counters

    empty = counting_filter.empty_filter(tokens)
    counters = tree_sum(tasks, fill, shares, counting_filter.merged, empty)
    bits = tasks.share(counting_filter.reaching(counters, min_count))

    def promising(keys: np.ndarray) -> np.ndarray:
        return keys[counting_filter.passing(bits.value, keys >> SLOT_BITS)]

    def count(mine: Sequence[Batch]) -> Iterator[ShuffleBlock]:
        read = (each for batch in mine for each in read_batch(collection, batch, words.value))
        for language, numbers, stretches in read:
            passed = np.concatenate([np.empty(0, np.int64), *map(promising, stretches)])
            for counted in (word_tally(numbers), tally(passed)):
                yield from by_partition(_table(counted, language), _partitions(counted.keys, parts))

    def add_up(received: ReducerInput) -> Iterator[ShuffleBlock]:
        for language, counted in _added_up(received):
            yield 0, _table(frequent(counted, min_count), language)

    def judge(received: ReducerInput) -> Made:
        evidence = Evidence(min_count, settings.min_chi_square)
        found, loose = [PHRASES.schema.empty_table()], [LOOSE_PAIRS.schema.empty_table()]
        for language, counted in _added_up(received):
            code = Languages(collection).codes[language]
            own = Collocations(counted, words.value[language], evidence)
            is_term = parts_of_speech.is_term if _is_tagged(collection, code) else None
            found.append(_in_language(PHRASES, own.phrases(is_term), code))
            loose.append(_in_language(LOOSE_PAIRS, own.loose_pairs(), code))
        phrases = out.write(PHRASES, 0, pa.concat_tables(found).sort_by("phrase"))
        order = [("first", "ascending"), ("second", "ascending")]
        pairs = out.write(LOOSE_PAIRS, 0, pa.concat_tables(loose).sort_by(order))
        stats = {"phrases": phrases.rows, "loose_pairs": pairs.rows, "min_count": min_count}
        return Made([phrases, pairs], stats)

    shuffle = tasks.scatter(count, shares, sends=[_TALLY])
    return shuffle.exchange(parts, add_up, sends=[_TALLY]).gather(1, judge)[0]


def _partitions(keys: np.ndarray, parts: int) -> np.ndarray:
    """The slot is ignored, so a pair's counts at every distance go to the same partition."""
    return (keys >> SLOT_BITS) % 1_000_003 % parts


def _table(counted: Tally, language: int) -> pa.Table:
    return pa.table([*counted, np.full(len(counted.keys), language, np.uint8)], schema=_TALLY)


def _added_up(received: ReducerInput) -> Iterator[tuple[int, Tally]]:
    tallies = received.table(_TALLY)
    for language, own in by_partition(tallies, tallies["language"].to_numpy()):
        yield language, added(own["key"].to_numpy(), own["count"].to_numpy())


def _in_language(table: Table, rows: pa.Table, code: str) -> pa.Table:
    return table.conform(rows.append_column("language", pa.repeat(code, len(rows))))
