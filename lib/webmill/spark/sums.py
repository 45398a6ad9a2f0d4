"""Adding up one large array per task in a tree, so that the driver receives only a few."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np
import pyarrow as pa

from webmill.spark.shuffle import ReducerInput, ShuffleBlock
from webmill.spark.tasks import Tasks

Item = TypeVar("Item")

_FAN_IN = 4
_SHARE_BYTES = 256 << 20
_MOST_COLLECTED = 512 << 20  # Half of what Spark lets a driver collect by default.


def shared_out(items: Sequence[Item], size: Callable[[Item], int], tasks: int) -> list[list[Item]]:
    """Divide the items into at most `tasks` lists of about the same total size."""
    shares: list[list[Item]] = [[] for _ in range(min(tasks, len(items)))]
    loads = [(0, number) for number in range(len(shares))]
    for item in sorted(items, key=size, reverse=True):
        load, lightest = loads[0]
        heapq.heapreplace(loads, (load + max(size(item), 1), lightest))
        shares[lightest].append(item)
    return shares


def bounded_shares(
    tasks: Tasks, items: Sequence[Item], text_bytes: Callable[[Item], int]
) -> list[list[Item]]:
    """The items of each task, where every task returns a large array and so few are best.

    The tasks fill every core in whole waves, and each has about 256 MB of text at most, so that
    one that is lost costs seconds. There is always at least one.
    """
    waves = -(-sum(map(text_bytes, items)) // (_SHARE_BYTES * tasks.parallelism))
    return shared_out(items, text_bytes, max(waves, 1) * tasks.parallelism) or [[]]


def tree_sum(
    tasks: Tasks,
    compute: Callable[[Item], np.ndarray],
    items: Sequence[Item],
    add: Callable[[np.ndarray, np.ndarray], np.ndarray],
    like: np.ndarray,
) -> np.ndarray:
    """The sum of `compute(item)` over some items, in one job. Each is shaped like `like`."""
    shape, schema = like.shape, pa.schema([("values", pa.from_numpy_dtype(like.dtype))])

    def total(arrays: Sequence[np.ndarray]) -> np.ndarray:
        result = arrays[0]
        for array in arrays[1:]:
            result = add(result, array)
        return result

    def upwards(node: int, values: np.ndarray) -> Iterator[ShuffleBlock]:
        yield node // _FAN_IN, pa.table([values.ravel()], schema=schema)

    def subtotal(received: ReducerInput) -> np.ndarray:
        return total(list(received.table(schema)["values"].to_numpy().reshape(-1, *shape)))

    roots = np.clip(_MOST_COLLECTED // max(like.nbytes, 1), 1, _FAN_IN)
    if len(items) <= roots:
        return total(tasks.map(compute, items))
    shuffle = tasks.scatter(
        lambda leaf: upwards(leaf[0], compute(leaf[1])), enumerate(items), sends=[schema]
    )
    nodes = -(-len(items) // _FAN_IN)
    while nodes > roots:
        shuffle = shuffle.exchange(
            nodes, lambda received: upwards(received.partition, subtotal(received)), sends=[schema]
        )
        nodes = -(-nodes // _FAN_IN)
    return total(shuffle.gather(nodes, subtotal))
