"""HyperLogLog counters as rows of one-byte registers: their unions along arcs, and their counts."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from webmill.codes.memory import primitive
from webmill.codes.prefetch import AHEAD, prefetch_row
from webmill.graph.matrix import Matrix, on_ranges, on_threads
from webmill.jit import inline, lean_kernel

MAX_RANK = 40
_COUNTERS_PER_THREAD = 20_000
_LANES = 16  # A counter's width is a multiple of this.


def pull(
    predecessors: Matrix, active: np.ndarray, counters: np.ndarray, grown: np.ndarray, threads: int
) -> None:
    """Unite each counter with those of its active predecessors, and mark the ones that grow.

    Only a copy is read at random, so `counters` may be a mapped file.
    """
    on_threads(threads, predecessors, _pull_range, active, counters.copy(), counters, grown)


@lean_kernel
def push(
    starts: np.ndarray,
    receivers: np.ndarray,
    senders: np.ndarray,
    rows: np.ndarray,
    counters: np.ndarray,
    grown: np.ndarray,
) -> None:
    """Unite row i with the counters in the list of `senders[i]`, and mark the ones that grow."""
    for row in range(len(senders)):
        for arc in range(starts[senders[row]], starts[senders[row] + 1]):
            receiver = np.int64(receivers[arc])
            grown[receiver] |= _unite(counters, receiver, rows, row)


def counted(slices: np.ndarray, nodes: np.ndarray, exact: bool, threads: int) -> np.ndarray:
    """Ertl's estimate for each of the nodes or, if `exact`, its number of registers in use."""
    counts = np.empty(len(nodes))
    pieces = max(1, min(threads, len(nodes) // _COUNTERS_PER_THREAD))
    cuts = [len(nodes) * piece // pieces for piece in range(pieces + 1)]
    on_ranges(cuts, lambda a, b: _count(slices, nodes[a:b], exact, counts[a:b]))
    return counts


@lean_kernel
def _pull_range(
    starts: np.ndarray,
    predecessors: np.ndarray,
    first: int,
    end: int,
    active: np.ndarray,
    before: np.ndarray,
    counters: np.ndarray,
    grown: np.ndarray,
) -> None:
    last = len(predecessors) - 1
    for node in range(first, end):
        grows = False
        for arc in range(starts[node], starts[node + 1]):
            prefetch_row(before, predecessors[min(arc + AHEAD, last)])
            if active[predecessors[arc]]:
                grows |= _unite(counters, node, before, np.int64(predecessors[arc]))
        grown[node] = grows


@inline
def _unite(counters: np.ndarray, node: Any, rows: np.ndarray, row: Any) -> bool:
    grows = False
    for slot in range(0, counters.shape[1], _LANES):
        grows |= _raise_lanes(counters, node, rows, row, slot)
    return grows


@primitive
def _raise_lanes(typing: Any, counters: Any, node: Any, rows: Any, row: Any, slot: Any) -> Any:
    """The greater of each pair of registers, in one vector. Tells whether any of `node`'s rose."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def lanes(kind: Any, array: Any, index: Any) -> Any:
            held = context.make_array(kind)(context, builder, array)
            first = cgutils.get_item_pointer(
                context,
                builder,
                kind,
                held,
                [index, values[4]],
                boundscheck=context.enable_boundscheck,
            )
            return builder.bitcast(first, ir.VectorType(ir.IntType(8), _LANES).as_pointer())

        target, source = lanes(counters, *values[:2]), lanes(rows, *values[2:4])
        mine, theirs = builder.load(target, align=1), builder.load(source, align=1)
        rises = builder.icmp_unsigned(">", theirs, mine)
        builder.store(builder.select(rises, theirs, mine), target, align=1)
        mask = builder.bitcast(rises, ir.IntType(_LANES))
        return builder.icmp_unsigned("!=", mask, mask.type(0))

    return types.boolean(counters, types.int64, rows, types.int64, types.int64), generate


@lean_kernel
def _count(slices: np.ndarray, nodes: np.ndarray, exact: bool, counts: np.ndarray) -> None:
    width = slices.shape[0] * slices.shape[2]
    for place, node in enumerate(nodes):
        empty, weight = 0, np.int64(0)
        for part in range(slices.shape[0]):
            for slot in range(slices.shape[2]):
                rank = np.int64(slices[part, np.uint64(node), slot])
                empty += rank == 0
                weight += (1 << MAX_RANK) >> (rank & 63)
        if exact:
            counts[place] = width - empty
        else:
            filled = weight / (1 << MAX_RANK) - empty
            counts[place] = (
                width * width / (2 * math.log(2) * (width * _sigma(empty / width) + filled))
            )


@inline
def _sigma(share: float) -> float:
    """x + sum over k >= 1 of x^(2^k) 2^(k-1): what empty registers stand for. Needs x < 1."""
    total, factor = share, 1.0
    while share > 1e-20:
        share *= share
        total += share * factor
        factor *= 2
    return total
