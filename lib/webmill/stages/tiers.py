"""The first tier of the index: the best postings of each long list, by weight and static rank.

The static rank changes with every build, so tiers are chosen anew. That reads only the long lists,
without their positions, and rewrites none. Stop words, which are seldom scored, get no tier.

    documents   send their PageRank to their group of segments, of a few million pages
    groups      choose the tier of their own part of each list, and send it by term
    terms       choose again among those
"""

import dataclasses
import functools
import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from webmill.pipeline.build import Build
from webmill.postings import tiers
from webmill.postings.field import Field
from webmill.postings.shard import Shard
from webmill.postings.tier_choice import Postings, choose, tier_arrays
from webmill.spark.shuffle import ReducerInput, ShuffleBlock, by_partition
from webmill.spark.sizing import suited_to
from webmill.spark.tasks import Shared
from webmill.store.artifact import Made
from webmill.store.bulk import BulkReader
from webmill.store.collection import Collection
from webmill.store.files import StoredFile
from webmill.store.languages import Languages, prefixed, segment_shard
from webmill.store.output import Output
from webmill.store.static_ranks import authority_of
from webmill.store.tables.documents import DOCUMENTS
from webmill.store.tables.ranks import RANKS
from webmill.store.tables.terms import TERMS

_VERSION = 2
_GROUP_ROWS = 1 << 22
_ROWS_PER_SEGMENT = 4096  # At least, so that a group opens no more than about a thousand.
_RANK_BYTES, _POSTING_BYTES = 12, 24
_PAGERANKS = pa.schema({"doc_id": pa.int32(), "pagerank": pa.float64()})
_CHOICES = pa.schema(
    [(name, pa.large_list(pa.int32())) for name in Postings._fields[:3]]
    + [(name, pa.large_list(pa.float64())) for name in ("statics", "rest")]
)
"""A row for each of a part's terms, in order."""


class _Group(NamedTuple):
    segments: range
    pageranks: StoredFile
    """Scratch arrays: its `doc_ids`, in order, and their `pageranks`."""
    least_pagerank: float
    words: Counter[str]
    """The length of all its bodies, by language."""


class _Part(NamedTuple):
    """The terms whose tiers share a file."""

    language: str
    terms: list[str]
    mean_length: float


def run(build: Build) -> None:
    needs = [build.collection.artifact(k) for k in ("terms", "ranks") if build.collection.has(k)]
    build.make("tiers", _VERSION, needs, functools.partial(_make, build))


def _make(build: Build, out: Output) -> Made:
    collection = build.collection
    if not (long := {code: dfs for code, dfs in _long_lists(collection).items() if dfs}):
        return Made([], {"languages": [], "terms": 0})
    groups = _groups(build, dataclasses.replace(out, scratch=True))
    tasks = suited_to(build.tasks, sum(sum(dfs.values()) for dfs in long.values()))
    most, sizes = len(groups) * (tiers.BY_WEIGHT + tiers.WITH_STATIC), Languages(collection).sizes
    parts = []
    for language, dfs in long.items():
        sent = _POSTING_BYTES * sum(min(df, most) for df in dfs.values())
        count, terms = min(tasks.partitions(sent), len(dfs)), sorted(dfs)
        mean_length = sum(group.words[language] for group in groups) / sizes[language]
        parts += [_Part(language, terms[part::count], mean_length) for part in range(count)]
    shares = min(math.ceil(tasks.parallelism / len(groups)), len(parts))
    job = _Job(collection, tasks.share(parts), shares, min(g.least_pagerank for g in groups), out)
    shuffle = tasks.scatter(job.send, itertools.product(groups, range(shares)), sends=[_CHOICES])
    stats = {"languages": [[p.language] for p in parts], "terms": sum(map(len, long.values()))}
    return Made(shuffle.gather(len(parts), job.write), stats)


def _long_lists(collection: Collection) -> dict[str, dict[str, int]]:
    """By language, the terms that get a tier and their document frequencies."""
    long: dict[str, dict[str, int]] = {}
    for file in collection.files(TERMS) if collection.size > tiers.LONG else ():
        terms = collection.read(file, ["language", "term", "df"])
        for row in terms.filter(pc.greater(terms["df"], tiers.LONG)).to_pylist():
            long.setdefault(row["language"], {})[row["term"]] = row["df"]
    for language, dfs in long.items():
        analyser = Languages(collection).analyser(language)
        for term in analyser.stems(list(analyser.stop_words)):
            dfs.pop(term, None)
    return long


def _groups(build: Build, scratch: Output) -> list[_Group]:
    collection = build.collection
    rows = np.array([max(segment.rows, _ROWS_PER_SEGMENT) for segment in collection.segments])
    _, firsts = np.unique((np.cumsum(rows) - rows) // _GROUP_ROWS, return_index=True)
    firsts = np.append(firsts, len(rows))

    def send(file: StoredFile) -> Iterator[ShuffleBlock]:
        doc_ids, segments = (c.to_numpy() for c in collection.read(file, ["doc_id", "segment"]))
        pageranks = np.zeros(len(doc_ids))
        if collection.has("ranks"):
            pageranks = BulkReader(collection).documents(doc_ids, ["pagerank"], RANKS)[0]
        table = pa.table([doc_ids, pageranks], schema=_PAGERANKS)
        return by_partition(table, firsts.searchsorted(segments, "right") - 1)

    def write(received: ReducerInput) -> _Group:
        doc_ids, pageranks = (column.to_numpy() for column in received.table(_PAGERANKS))
        arrays = {"doc_ids": doc_ids, "pageranks": pageranks}
        file = scratch.write_arrays("pageranks", received.partition, arrays)
        segments, words = range(*firsts[received.partition :][:2]), Counter[str]()
        for language in Languages(collection).codes:
            for shard in _bodies(collection, segments, language):
                words[language] += int(shard.lengths.sum(where=shard.doc_ids >= 0, dtype=np.int64))
        return _Group(segments, file, pageranks.min(initial=np.inf), words)

    tasks = suited_to(build.tasks, _RANK_BYTES * collection.size)
    shuffle = tasks.scatter(send, collection.files(DOCUMENTS), sends=[_PAGERANKS])
    return shuffle.gather(len(firsts) - 1, write)


def _bodies(
    collection: Collection, segments: range, language: str, among: np.ndarray | None = None
) -> Iterator[Shard]:
    """The shards of some segments. With `among`, a page's id is the place of its doc_id there."""
    for segment in collection.segments[segments.start : segments.stop]:
        ids = collection.doc_ids(segment)
        ids = ids if among is None else np.where(ids < 0, -1, among.searchsorted(ids))
        if shard := segment_shard(collection, segment, "body", language, ids):
            yield shard


@dataclasses.dataclass(frozen=True)
class _Job:
    collection: Collection
    parts: Shared[list[_Part]]
    shares: int
    """The tasks of each group, among which the parts are divided."""
    least_pagerank: float
    out: Output

    def send(self, item: tuple[_Group, int]) -> Iterator[ShuffleBlock]:
        (group, share), parts = item, self.parts.value
        arrays = self.collection.arrays(group.pageranks)
        doc_ids = arrays["doc_ids"]
        statics = authority_of(arrays["pageranks"], self.least_pagerank, self.collection.size)
        mine = range(share, len(parts), self.shares)
        for language, numbers in itertools.groupby(mine, lambda number: parts[number].language):
            if not group.words[language]:
                continue
            body = Field(
                [*_bodies(self.collection, group.segments, language, doc_ids)], len(doc_ids)
            )
            for number in numbers:
                _, terms, mean_length = parts[number]
                chosen = (choose(Postings.of(body, term, statics), mean_length) for term in terms)
                rows = [(doc_ids[tier.docs], *tier[1:], rest) for tier, rest in chosen]
                yield number, pa.table([*map(_lists, zip(*rows, strict=True))], _CHOICES.names)

    def write(self, received: ReducerInput) -> StoredFile:
        language, terms, mean_length = self.parts.value[received.partition]
        columns = [column.to_numpy() for column in received.table(_CHOICES)]
        chosen = {}
        for number, term in enumerate(terms):
            *postings, rests = (column[number :: len(terms)] for column in columns)
            chosen[term] = choose(Postings(*map(np.concatenate, postings)), mean_length, rests)
        arrays = prefixed({language: tier_arrays(chosen)})
        return self.out.write_arrays("first_tier", received.partition, arrays)


def _lists(rows: Sequence[np.ndarray]) -> pa.Array:
    return pa.LargeListArray.from_arrays(np.cumsum([0, *map(len, rows)]), np.concatenate(rows))
