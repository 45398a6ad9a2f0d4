"""The reduce of the index stage: exact `terms` and `words` from each segment's stored counts.

A segment's counts include its dead rows, so they stay valid for as long as the segment exists. Only
the text of those rows is read again, to subtract their counts. Counts are partitioned by ranges of
the alphabet. A word goes to its own range and to its term's, which are nearly always the same.
"""

import functools
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from webmill.codes.runs import run_starts
from webmill.codes.string_order import ranked
from webmill.pipeline.build import Build
from webmill.postings import inversion
from webmill.postings.parts import PartedVocabulary
from webmill.postings.shard import Shard
from webmill.spark.shuffle import ReducerInput, ShuffleBlock, by_partition
from webmill.spark.sizing import suited_to
from webmill.store.artifact import Made
from webmill.store.collection import Collection
from webmill.store.files import StoredFile
from webmill.store.languages import analyser_of, segment_shard
from webmill.store.output import Output
from webmill.store.segment import Segment
from webmill.store.tables.documents import TEXTS
from webmill.store.tables.terms import SEGMENT_WORDS, TERMS, WORDS

_SAMPLE = 16
_BYTES_PER_WORD = 100

# `term_df` is on one of a term's words, and 0 on the others.
_COUNTS = pa.schema(
    [(name, pa.string()) for name in ("word", "term", "language")]
    + [(name, pa.int32()) for name in ("df", "cf", "term_df")]
)


def bodies(texts: pa.RecordBatch) -> pa.Array:
    """What is indexed as the body: the title, then the text."""
    return pc.binary_join_element_wise(texts["title"], texts["text"], "\n", null_handling="replace")


def segment_counts(collection: Collection, segment: Segment) -> dict[str, Shard]:
    """For each language, a segment's terms and their counts in each body, dead or live."""
    rows = np.arange(segment.rows)
    codes = collection.segment_artifact("index", segment).stats["languages"]
    shards = {code: segment_shard(collection, segment, "body", code, rows) for code in codes}
    return {code: shard for code, shard in shards.items() if shard}


def sample(lexicons: list[pa.Array]) -> list[str]:
    """A few terms, evenly spaced from a start that differs between segments, to cut ranges by."""
    terms = pa.chunked_array(lexicons, pa.large_string())
    shift = np.random.default_rng(len(terms)).random()
    places = (np.arange(_SAMPLE) + shift) * len(terms) // _SAMPLE
    return [term[:64] for term in terms.take(places[: len(terms)].astype(int)).to_pylist()]


def count(build: Build, out: Output) -> Made:
    collection = build.collection
    shards = [collection.segment_artifact("index", segment) for segment in collection.segments]
    words = sum(shard.file(SEGMENT_WORDS.name).rows for shard in shards)
    text_bytes = sum(segment.text_bytes for segment in collection.segments)
    tasks = suited_to(build.tasks, max(_BYTES_PER_WORD * words, text_bytes))
    wanted = tasks.partitions(_BYTES_PER_WORD * words)
    samples = sorted(term for shard in shards for term in shard.stats["sample"])
    bounds = sorted(
        {samples[len(samples) * part // wanted] for part in range(1, wanted) if samples}
    )
    send = functools.partial(_send, collection, bounds)
    shuffle = tasks.scatter(send, collection.segments, sends=[_COUNTS])
    parts = shuffle.gather(len(bounds) + 1, functools.partial(_write, out, bounds))
    stats = {name: sum(counts[name] for _, counts in parts) for name in parts[0][1]}
    return Made([file for files, _ in parts for file in files], stats)


def _send(collection: Collection, bounds: list[str], segment: Segment) -> Iterator[ShuffleBlock]:
    words = collection.read(collection.segment_artifact("index", segment).file(SEGMENT_WORDS.name))
    for language, shard in segment_counts(collection, segment).items():
        own = words.filter(pc.field("language") == language)
        table = _live_counts(shard, language, own, _dead_bodies(collection, segment, shard.doc_ids))
        ranges = ranges_of(table["word"], bounds)
        terms = ranges_of(shard.terms, bounds)[own["number"].to_numpy()]
        yield from by_partition(table, ranges)
        yield from by_partition(table.filter(ranges != terms), terms[ranges != terms])


def _live_counts(
    shard: Shard, language: str, words: pa.Table, dead_bodies: Iterator[pa.Array]
) -> pa.Table:
    numbers = words["number"].to_numpy()
    df, cf, term_df = words["df"].to_numpy().copy(), words["cf"].to_numpy().copy(), shard.df.copy()
    for texts in dead_bodies:
        vocabulary = PartedVocabulary(analyser_of(language))
        tokens, _ = vocabulary.with_parts(texts)
        places = pc.index_in(vocabulary.word_array(), words["word"]).to_numpy()
        dead = inversion.count(tokens, numbers[places], len(term_df))
        df[places] -= dead.word_df
        cf[places] -= dead.word_cf
        term_df -= dead.term_df
    counted_on = np.empty(len(term_df), np.int64)
    counted_on[numbers] = np.arange(len(numbers))
    term_df_by_word = np.zeros(len(numbers), np.int64)
    term_df_by_word[counted_on] = term_df
    columns = [words["word"], shard.terms.take(numbers), words["language"], df, cf, term_df_by_word]
    return pa.table(columns, _COUNTS.names).cast(_COUNTS)


def _dead_bodies(collection: Collection, segment: Segment, rows: np.ndarray) -> Iterator[pa.Array]:
    dead = np.zeros(segment.rows, bool)
    dead[rows] = collection.doc_ids(segment)[rows] < 0
    if dead.any():
        for batch in collection.scan(segment, TEXTS):
            if len(found := batch.filter(dead[batch["row"].to_numpy()])):
                yield bodies(found)


def ranges_of(strings: pa.Array | pa.ChunkedArray, bounds: list[str]) -> np.ndarray:
    """How many of the sorted bounds each string is at or past: a binary search of all at once."""
    ranges = np.zeros(len(strings), np.int64)
    known = pa.array(bounds, strings.type)
    for bit in reversed(range(len(bounds).bit_length())):
        tried = np.minimum(ranges + (1 << bit), len(bounds))
        ranges = np.where(pc.greater_equal(strings, known.take(tried - 1)), tried, ranges)
    return ranges


def _write(
    out: Output, bounds: list[str], received: ReducerInput
) -> tuple[list[StoredFile], dict[str, int]]:
    counts = _summed(received.table(_COUNTS))
    words = counts.filter(
        (ranges_of(counts["word"], bounds) == received.partition) & (counts["df"].to_numpy() > 0)
    )
    terms = _terms(counts.filter(ranges_of(counts["term"], bounds) == received.partition))
    stats = {
        "terms": len(terms),
        "words": len(words),
        "postings": int(terms["df"].to_numpy().sum()),
        "tokens": int(terms["cf"].to_numpy().sum()),
    }
    return [
        out.write(TERMS, received.partition, terms),
        out.write(WORDS, received.partition, words),
    ], stats


def _summed(counts: pa.Table) -> pa.Table:
    """A row for each word and language, in that order."""
    order, firsts = _grouped(counts, "word")
    sums = [np.add.reduceat(counts[name].to_numpy()[order], firsts) for name in _COUNTS.names[3:]]
    return pa.table([*counts.select(range(3)).take(order[firsts]).columns, *sums], _COUNTS.names)


def _terms(words: pa.Table) -> pa.Table:
    """Add up the counts of each term's words, which must be sorted, and name the commonest."""
    order, firsts = _grouped(words, "term")
    word_df, word_cf = (words[name].to_numpy()[order] for name in ("term_df", "cf"))
    df, cf = np.add.reduceat(word_df, firsts), np.add.reduceat(word_cf, firsts)
    most = np.repeat(np.maximum.reduceat(word_cf, firsts), np.diff(firsts, append=len(order)))
    shown = words.take(np.minimum.reduceat(np.where(word_cf == most, order, len(order)), firsts))
    columns = [shown["term"], df, cf, shown["word"], shown["language"]]
    return pa.table(columns, TERMS.schema.names).filter(df > 0)


def _grouped(rows: pa.Table, column: str) -> tuple[np.ndarray, np.ndarray]:
    """The order of the rows by this column and their language, and where in it each pair starts."""
    languages = pc.unique(rows["language"]).sort()
    keys = ranked(rows[column]).ranks.astype(np.int64) * len(languages)
    keys += pc.index_in(rows["language"], languages).to_numpy()
    order = np.argsort(keys)
    return order, run_starts(keys[order])
