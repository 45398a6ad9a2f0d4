"""Running functions as Spark tasks: a map, and MapReduce over Arrow tables."""

import contextlib
import functools
import math
import operator
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from webmill.spark.failures import encoding_errors, explained_failures
from webmill.spark.relay import Relays
from webmill.spark.shuffle import (
    DeclaredMessages,
    Message,
    Packed,
    ReducerInput,
    ShuffleBlock,
    pack,
)

Item = TypeVar("Item")
Result = TypeVar("Result")
Value = TypeVar("Value", covariant=True)

_PARTITION_BYTES = 128 << 20
_WORTH_A_TASK = 2 << 20


class Shared(Protocol[Value]):
    @property
    def value(self) -> Value: ...


class Tasks:
    """Spark starts when the first task needs it, so a build with nothing to do never does."""

    def __init__(self, open_session: Callable[[], Any], optional: bool = False) -> None:
        self._optional = optional
        self._open_session = open_session
        self._session: Any = None
        self._shared: list[Any] = []
        self.start_seconds = 0.0

    @property
    def session(self) -> Any:
        """The SparkSession."""
        if self._session is None:
            start = time.monotonic()
            self._session = self._open_session()
            self.start_seconds = time.monotonic() - start
        return self._session

    @property
    def dormant(self) -> bool:
        """Whether Spark has not started, and need not for a small step: see `sizing.py`."""
        return self._optional and self._session is None

    @functools.cached_property
    def parallelism(self) -> int:
        """Spark's default parallelism, read once so that a stage's plan outlasts any executor."""
        return int(self.session.sparkContext.defaultParallelism)

    def partitions(self, nbytes: float) -> int:
        """Enough partitions for each to fit in a task, and one per core if the data is large."""
        busy = min(self.parallelism, math.ceil(nbytes / _WORTH_A_TASK))
        return max(1, busy, math.ceil(nbytes / _PARTITION_BYTES))

    def share(self, value: Item) -> Shared[Item]:
        """Broadcast a value to the executors. It lasts until the stage ends."""
        self._shared.append(self.session.sparkContext.broadcast(value))
        return self._shared[-1]

    def release(self) -> None:
        while self._shared:
            self._shared.pop().destroy()

    def progress(self) -> tuple[int, int]:
        """The finished tasks and all the tasks of what Spark is running now."""
        if self._session is None:
            return 0, 0
        tracker = self._session.sparkContext.statusTracker()
        stages = [info for n in tracker.getActiveStageIds() if (info := tracker.getStageInfo(n))]
        return sum(s.numCompletedTasks for s in stages), sum(s.numTasks for s in stages)

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """One task per item. The results come to the driver, in order, and must be small."""
        items = list(items)
        if not items:
            return []
        return _collect(_step(self._spread(items), lambda _, mine: map(function, mine)))

    def scatter(
        self,
        mapper: Callable[[Item], Iterable[ShuffleBlock]],
        items: Iterable[Item],
        *,
        sends: Iterable[Message],
    ) -> "Shuffle":
        """Start a shuffle, with one map task per item. `sends` declares what `mapper` may yield."""
        items = list(items)

        def send(_: int, mine: Iterable[Item]) -> Iterable[ShuffleBlock]:
            return (block for item in mine for block in mapper(item))

        return Shuffle(self._spread(items), max(1, len(items)), send, DeclaredMessages(sends))

    def _spread(self, items: Sequence[Any]) -> Any:
        return self.session.sparkContext.parallelize(items, max(1, len(items)))


@dataclass(frozen=True)
class Shuffle:
    """The map side of a shuffle. A chain of shuffles is one Spark job, which `gather` runs."""

    _input: Any
    """An RDD with a partition for each mapper."""
    _mappers: int
    _send: Callable[[int, Iterable[Any]], Iterable[ShuffleBlock]]
    _messages: DeclaredMessages

    def exchange(
        self,
        partitions: int,
        reducer: Callable[[ReducerInput], Iterable[ShuffleBlock]],
        *,
        sends: Iterable[Message],
    ) -> "Shuffle":
        """Reduce this shuffle into the next one. `sends` declares what `reducer` may yield."""
        send = functools.partial(_reduced, reducer, self._messages)
        return Shuffle(self._shuffled(int(partitions)), partitions, send, DeclaredMessages(sends))

    def gather(self, partitions: int, reducer: Callable[[ReducerInput], Result]) -> list[Result]:
        """A small result from every partition, in order, even from one that received nothing."""
        reduce = functools.partial(_reduced, lambda received: [reducer(received)], self._messages)
        reduced = _step(self._shuffled(int(partitions)), reduce)
        results = _collect(reduced)
        # Spark would keep the shuffle's files until the driver's JVM next collects its garbage.
        reduced.cleanShuffleDependencies()
        return results

    def _shuffled(self, partitions: int) -> Any:
        relays, send = Relays(self._mappers, partitions, self._messages), self._send
        if not relays.pay:
            return _partitioned(self._input, send, self._messages, partitions)
        at_relays = _partitioned(
            self._input,
            lambda n, mine: relays.send(n, send(n, mine)),
            relays.addressed,
            relays.count,
        )
        forward = functools.partial(_reduced, relays.forward, relays.addressed)
        return _partitioned(at_relays, forward, self._messages, partitions)


def _partitioned(
    rdd: Any,
    send: Callable[[int, Iterable[Any]], Iterable[ShuffleBlock]],
    messages: DeclaredMessages,
    partitions: int,
) -> Any:
    packed = _step(rdd, lambda mapper, mine: pack(mapper, send(mapper, mine), messages))
    return packed.partitionBy(partitions, int)


def _reduced(
    reducer: Callable[[ReducerInput], Iterable[Result]],
    messages: DeclaredMessages,
    partition: int,
    arrived: Iterable[tuple[int, Packed]],
) -> Iterator[Result]:
    received = ReducerInput(partition, map(operator.itemgetter(1), arrived), messages)
    with contextlib.closing(received):
        yield from reducer(received)


def _step(rdd: Any, function: Callable[[int, Iterable[Any]], Iterable[Any]]) -> Any:
    def run(partition: int, items: Iterable[Any]) -> Iterator[Any]:
        with encoding_errors():
            yield from function(partition, items)

    with explained_failures():  # In one process, the step runs here and now.
        return rdd.mapPartitionsWithIndex(run)


def _collect(rdd: Any) -> list[Any]:
    with explained_failures():
        return list(rdd.collect())
