"""The part of Spark that `Tasks` uses, in one process, for work too small to pay for a job."""

import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

from webmill.spark.tasks import Tasks

THREADS = min(os.cpu_count() or 1, 4)
"""How many threads of the driver work at once."""


def in_process(parallelism: int = 1) -> Tasks:
    return Tasks(lambda: SimpleNamespace(sparkContext=Context(parallelism)))


def in_threads() -> Tasks:
    """For tasks that spend their time in kernels and in Arrow, which let other threads run."""
    return Tasks(lambda: SimpleNamespace(sparkContext=_ThreadedContext(THREADS)))


@dataclass
class Context:
    defaultParallelism: int

    def parallelize(self, items: Sequence[Any], slices: int) -> "Partitions":
        return Partitions([items[start::slices] for start in range(slices)])

    def broadcast(self, value: Any) -> "Broadcast":
        return Broadcast(value)


@dataclass
class Broadcast:
    value: Any

    def destroy(self) -> None:
        self.value = None


@dataclass
class Partitions:
    parts: Sequence[Sequence[Any]]

    def mapPartitionsWithIndex(
        self, function: Callable[[int, Iterable[Any]], Iterable[Any]]
    ) -> "Partitions":
        return type(self)([list(function(n, part)) for n, part in enumerate(self.parts)])

    def partitionBy(self, count: int, partition_of: Callable[[Any], int]) -> "Partitions":
        parts: list[list[Any]] = [[] for _ in range(count)]
        for pair in self.collect():
            parts[partition_of(pair[0]) % count].append(pair)
        return type(self)(parts)

    def cleanShuffleDependencies(self) -> None:
        """There are no files to remove."""

    def collect(self) -> list[Any]:
        return [item for part in self.parts for item in part]


class _ThreadedContext(Context):
    def parallelize(self, items: Sequence[Any], slices: int) -> Partitions:
        return _ThreadedPartitions(super().parallelize(items, slices).parts)


class _ThreadedPartitions(Partitions):
    def mapPartitionsWithIndex(
        self, function: Callable[[int, Iterable[Any]], Iterable[Any]]
    ) -> Partitions:
        with ThreadPoolExecutor(THREADS) as pool:
            done = pool.map(lambda numbered: list(function(*numbered)), enumerate(self.parts))
            return type(self)(list(done))
