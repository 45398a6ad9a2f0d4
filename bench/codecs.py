"""The choices inside the engine: the code of the postings, and the way to prune."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bench import block_max_wand
from bench.harness import Bench, Figures, timed
from bench.queries import K, sampled
from webmill.codes.blocks import CODECS
from webmill.postings import maxscore
from webmill.postings.field import NOTHING_HIDDEN, Field
from webmill.postings.scoring import DEFAULT_B, DEFAULT_K1
from webmill.postings.shard import Shard
from webmill.postings.writer import write_shard
from webmill.stages.index.terms import bodies
from webmill.store.arrays import Arrays
from webmill.store.files import CheckedFile
from webmill.store.output import Output
from webmill.store.tables.documents import TEXTS

REPEATS = 3


def measure(bench: Bench) -> list[Figures]:
    snapshot = bench.snapshot
    queries = [snapshot.index.analyser.terms(query) for query in sampled(snapshot)]
    rows = []
    for codec in CODECS:
        field = _encoded(bench, codec)
        size = sum(shard.postings.values.nbytes for shard in field.shards)
        postings = sum(int(shard.df.sum()) for shard in field.shards)
        long = [(shard, np.flatnonzero(shard.df >= 128)) for shard in field.shards]
        decoded = sum(int(shard.df[numbers].sum()) for shard, numbers in long)
        seconds = timed(
            lambda long=long: [shard.counts(numbers) for shard, numbers in long], REPEATS
        )
        rate = _rate(_calls(maxscore.top_k, field, queries))
        rows.append([codec, 8 * size / postings, decoded / seconds / 1e6, rate])

    body = snapshot.index.field("body")
    rivals = {"MaxScore": maxscore.top_k, "Block-max WAND": block_max_wand.top_k}
    calls = {name: _calls(kernel, body, queries) for name, kernel in rivals.items()}
    for ours, theirs in zip(*calls.values(), strict=True):
        np.testing.assert_array_equal(ours(), theirs())
    return [
        Figures(
            "Codecs",
            "The index of the body, built with each value of `index.codec`. A posting's bits "
            "include its gap, its frequency and its share of the skip data. Decoding reads every "
            "list of one block or more into document ids and frequencies. The queries are those "
            "of [BM25 queries](#bm25-queries), timed in the top-k kernel alone.",
            ["Codec", "Bits per posting", "Million postings per second", "Queries per second"],
            rows,
        ),
        Figures(
            "Pruning",
            f"The same queries' top {K} in the kernel alone, on the same cursors and block bounds. "
            "The two are checked to give the same ids and scores.",
            ["Method", "Queries per second"],
            [[name, _rate(each)] for name, each in calls.items()],
        ),
    ]


def _encoded(bench: Bench, codec: str) -> Field:
    collection, analyser = bench.snapshot.collection, bench.snapshot.index.analyser
    out = Output(str(bench.scratch("codec")), codec, "")
    shards = []
    for segment in collection.segments:
        texts = map(bodies, collection.scan(segment, TEXTS))
        file = out.write_arrays("body", 0, write_shard(texts, analyser, codec, 1 << 30).arrays)
        shards.append(Shard(Arrays(CheckedFile(out.root, file)), collection.doc_ids(segment)))
    return Field(shards, collection.size)


def _calls(kernel: Any, field: Field, queries: Sequence[list[str]]) -> list[Callable[[], Any]]:
    scoring = DEFAULT_K1 * DEFAULT_B / field.mean_length, DEFAULT_K1 * (1 - DEFAULT_B)
    weighed = [field.weigh(terms, None) for terms in queries]
    return [
        functools.partial(kernel, field.records, lists, weights, *scoring, K, NOTHING_HIDDEN)
        for _, lists, weights in weighed
    ]


def _rate(calls: Sequence[Callable[[], Any]]) -> float:
    return len(calls) / timed(lambda: [call() for call in calls], REPEATS)
