"""`index.partitioning=term`: a MapReduce step that regroups the shards' lists by ranges of terms.

Lists travel compressed and are never decoded. Ranges are cut to about equal bytes, by a sample.
A term that outweighs a range starts several, and its slots are dealt out among them.
"""

import bisect
import functools
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from webmill.pipeline.build import Build
from webmill.postings.layout import Header
from webmill.postings.shard import Shard
from webmill.spark.shuffle import ReducerInput, ShuffleBlock, by_partition
from webmill.spark.sizing import suited_to
from webmill.stages.index.terms import ranges_of
from webmill.store.artifact import Artifact, Made
from webmill.store.collection import Collection
from webmill.store.fields import FIELDS_OF, RANGE, ROWS, count_sources, source_shard
from webmill.store.files import StoredFile
from webmill.store.languages import Languages, prefixed
from webmill.store.output import Output

_VERSION = 1
_RANGE_BYTES = 32 << 20  # A 256th of it is the least that a search reads at once.
_SAMPLES_PER_RANGE = 8


def regroup(build: Build, kind: str, sources: Sequence[Artifact]) -> None:
    """Make the artifact `kind` of `store.fields` from those that have its fields, if it is set."""
    collection, fields = build.collection, FIELDS_OF[kind]
    numbers = range(count_sources(collection, fields[0]))
    if build.settings.index.partitioning != "term" or not numbers:
        return

    def make(out: Output) -> Made:
        from webmill.postings.term_ranges import LISTS

        size = sum(file.size for field in fields for file in collection.files(f"{field}_index"))
        tasks = suited_to(build.tasks, size)
        wanted = max(tasks.partitions(size), -(-size // _RANGE_BYTES))
        sample = functools.partial(_sample, collection, fields, size / wanted / _SAMPLES_PER_RANGE)
        keys = sorted(key for found in tasks.map(sample, numbers) for key in found)
        bounds = [keys[len(keys) * part // wanted] for part in range(1, wanted) if keys]
        send = functools.partial(_send, collection, fields, bounds)
        shuffle = tasks.scatter(send, numbers, sends=[LISTS])
        files = shuffle.gather(len(bounds) + 1, functools.partial(_write, out))
        files += tasks.map(functools.partial(_write_rows, collection, out), [fields])
        return Made(files, {"bounds": bounds})

    build.make(kind, _VERSION, [collection.artifact("documents"), *sources], make)


def _shards(
    collection: Collection, fields: Sequence[str], number: int
) -> Iterator[tuple[Shard, str, int]]:
    """The shards of one source, each with its language and its slot."""
    sources = count_sources(collection, fields[0])
    for language in Languages(collection).codes:
        for place, field in enumerate(fields):
            if shard := source_shard(collection, field, language, number):
                yield shard, language, place * sources + number


def _sample(collection: Collection, fields: Sequence[str], step: float, number: int) -> list[str]:
    """A key for every `step` bytes, from a start that differs between shards."""
    chance, keys = np.random.default_rng(number), []
    for shard, language, _ in _shards(collection, fields, number):
        ends = shard.lists["postings_end"] + shard.lists["positions_end"]
        marks = np.arange(chance.random() * step, ends.max(initial=0), step)
        terms = shard.terms.take(ends.searchsorted(marks)).to_pylist()
        keys += [f"{term}\0{language}" for term in terms]
    return keys


def _send(
    collection: Collection, fields: Sequence[str], bounds: list[str], number: int
) -> Iterator[ShuffleBlock]:
    from webmill.postings.term_ranges import lists_of

    split = {key: count for key, count in Counter(bounds).items() if count > 1}
    for shard, language, slot in _shards(collection, fields, number):
        lists = lists_of(shard, language, slot)
        ranges = ranges_of(lists["key"], bounds)
        for key, count in split.items():
            row = bisect.bisect_left(lists["key"], key, key=lambda each: each.as_py())
            if row < len(lists) and lists["key"][row].as_py() == key:
                ranges[row] -= slot % count
        yield from by_partition(lists, ranges)


def _write(out: Output, received: ReducerInput) -> StoredFile:
    from webmill.postings.term_ranges import LISTS, write_range

    return out.write_arrays(RANGE, received.partition, write_range(received.table(LISTS)))


def _write_rows(collection: Collection, out: Output, fields: Sequence[str]) -> StoredFile:
    codes = Languages(collection).codes
    return out.write_arrays(ROWS, 0, prefixed({c: _rows(collection, fields, c) for c in codes}))


def _rows(collection: Collection, fields: Sequence[str], language: str) -> dict[str, np.ndarray]:
    """What the language's shards hold by row, one source after another."""

    def joined(parts: list[np.ndarray], dtype: Any) -> np.ndarray:
        return np.concatenate([np.empty(0, dtype), *parts])

    arrays, absent = {"nothing": np.empty(0, np.uint8)}, np.array(Header(0, 1, 0, 0))
    for field in fields:
        numbers = range(count_sources(collection, field))
        shards = [source_shard(collection, field, language, number) for number in numbers]
        held = [shard for shard in shards if shard]
        if field == fields[0]:
            arrays["starts"] = np.cumsum([0, *(len(s.lengths) if s else 0 for s in shards)])
            arrays["doc_ids"] = joined([shard.doc_ids for shard in held], np.int32)
        if field == "body":
            arrays["body/norms"] = joined([shard.arrays["norms"] for shard in held], np.float32)
        arrays[f"{field}/headers"] = np.array([s.arrays["header"] if s else absent for s in shards])
        arrays[f"{field}/lengths"] = joined([shard.lengths for shard in held], np.int32)
    return arrays
