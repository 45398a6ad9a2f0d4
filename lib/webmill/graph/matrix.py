"""An adjacency matrix in memory, and the passes over its arcs that iterations are made of.

Nodes are numbered from 0 and there are fewer than 2**31. A matrix takes 4 bytes per arc and 8 per
node. Every pass is linear, and adds in the order of the lists whatever the number of threads.
"""

import functools
import itertools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from webmill.jit import kernel

MAX_NODES = 2**31 - 1
_ARCS_PER_THREAD = 200_000


class Matrix(NamedTuple):
    """The neighbours of node x are `neighbours[starts[x]:starts[x + 1]]`."""

    starts: np.ndarray
    neighbours: np.ndarray  # Unsigned, which spares kernels a test for negative indices.

    @property
    def degrees(self) -> np.ndarray:
        return np.diff(self.starts)


def matrix_of(nodes: int, owners: np.ndarray, neighbours: np.ndarray) -> Matrix:
    """For each node, the `neighbours` whose entry in `owners` is that node, in the order given."""
    for ends in (owners, neighbours):
        if len(ends) and not 0 <= ends.min() <= ends.max() < nodes:
            raise ValueError(f"an arc leaves the graph's {nodes} nodes")
    starts = np.zeros(nodes + 1, np.int64)
    np.cumsum(np.bincount(owners, minlength=nodes), out=starts[1:])
    listed = np.empty(len(owners), np.uint32)
    _deal(owners.astype(np.uint32), neighbours.astype(np.uint32), starts.copy(), listed)
    return Matrix(starts, listed)


def neighbour_sums(graph: Matrix, values: np.ndarray, threads: int) -> np.ndarray:
    """For each node, the sum of its neighbours' values."""
    sums = np.empty(len(values))
    _on_threads(threads, graph, _sum_range, np.array(values, np.float64), sums)
    return sums


def neighbour_maxima(
    graph: Matrix, active: np.ndarray, registers: np.ndarray, maxima: np.ndarray, threads: int
) -> np.ndarray:
    """Which nodes have an active neighbour. Their rows of `maxima` get the registers' maxima."""
    reached = np.zeros(len(active), np.bool_)
    _on_threads(threads, graph, _max_range, active, registers, reached, maxima)
    return reached


def spread(graph: Matrix, marked: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    """Mark the seeds and all that they reach through unmarked nodes. Returns what was new."""
    new = seeds & ~marked
    marked |= new
    queue = np.empty(len(marked), np.int64)
    waiting = np.flatnonzero(new)
    queue[: len(waiting)] = waiting
    new[queue[: _search(*graph, marked, queue, len(waiting))]] = True
    return new


def thread_count() -> int:
    usable = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
    return len(usable) or os.cpu_count() or 1


def _on_threads(
    threads: int, graph: Matrix, work: Callable[..., None], *arrays: np.ndarray
) -> None:
    """Run a kernel on node ranges that hold equal numbers of arcs."""
    nodes, arcs = len(graph.starts) - 1, len(graph.neighbours)
    threads = min(threads, arcs // _ARCS_PER_THREAD)
    if threads < 2:
        work(*graph, 0, nodes, *arrays)
        return
    cuts = np.searchsorted(graph.starts, np.arange(1, threads) * (arcs // threads))
    ranges = itertools.pairwise([0, *cuts.tolist(), nodes])
    pool = _pool(os.getpid())
    for running in [pool.submit(work, *graph, first, end, *arrays) for first, end in ranges]:
        running.result()


@functools.cache
def _pool(process_id: int) -> ThreadPoolExecutor:
    """One pool per process: threads do not survive a fork."""
    return ThreadPoolExecutor(thread_count(), f"graph-{process_id}")


@kernel
def _deal(owners: np.ndarray, neighbours: np.ndarray, free: np.ndarray, listed: np.ndarray) -> None:
    for arc in range(len(owners)):
        listed[free[owners[arc]]] = neighbours[arc]
        free[owners[arc]] += 1


@kernel
def _sum_range(
    starts: np.ndarray,
    neighbours: np.ndarray,
    first: int,
    end: int,
    values: np.ndarray,
    sums: np.ndarray,
) -> None:
    for node in range(first, end):
        total = 0.0
        for arc in range(np.uint64(starts[node]), np.uint64(starts[node + 1])):
            total += values[neighbours[arc]]
        sums[node] = total


@kernel
def _max_range(
    starts: np.ndarray,
    neighbours: np.ndarray,
    first: int,
    end: int,
    active: np.ndarray,
    registers: np.ndarray,
    reached: np.ndarray,
    maxima: np.ndarray,
) -> None:
    width = registers.shape[1]
    for node in range(first, end):
        for arc in range(starts[node], starts[node + 1]):
            neighbour = neighbours[arc]
            if not active[neighbour]:
                continue
            if not reached[node]:
                reached[node] = True
                for slot in range(width):
                    maxima[node, slot] = 0
            for slot in range(width):
                maxima[node, slot] = max(maxima[node, slot], registers[neighbour, slot])


@kernel
def _search(
    starts: np.ndarray, neighbours: np.ndarray, marked: np.ndarray, queue: np.ndarray, tail: int
) -> int:
    head = 0
    while head < tail:
        node = queue[head]
        head += 1
        for arc in range(starts[node], starts[node + 1]):
            neighbour = neighbours[arc]
            if not marked[neighbour]:
                marked[neighbour] = True
                queue[tail] = neighbour
                tail += 1
    return tail
