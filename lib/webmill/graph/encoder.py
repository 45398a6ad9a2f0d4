"""Writes adjacency lists as a BV stream (see `codec`).

Each block of nodes takes three passes: measure every list against each list of its window, choose
all references together (see `references`), and write. Time is linear in arcs times window.
"""

from typing import NamedTuple

import numpy as np

from webmill.codes.bits import (
    empty_stream,
    floor_log2,
    gamma_length,
    write_gamma,
    write_unary,
    write_zeta,
    zeta_lengths,
    zigzag,
)
from webmill.codes.memory import read_only
from webmill.files import spill
from webmill.graph.adjacency import BLOCK, Adjacency
from webmill.graph.codec import Codec
from webmill.graph.mapped import mapped_zeros
from webmill.graph.references import USELESS, choose_references
from webmill.jit import inline, kernel


class Encoded(NamedTuple):
    stream: np.ndarray
    offsets: np.ndarray
    """The position of each node's record, and then the length of the stream."""


class _Record(NamedTuple):
    """Room for the numbers of one record, as they are coded."""

    blocks: np.ndarray
    extras: np.ndarray
    intervals: np.ndarray
    residuals: np.ndarray


def encode(lists: Adjacency, first: int, codec: Codec) -> Encoded:
    """Compress the lists of consecutive nodes from `first`, which starts a block."""
    starts, targets = (read_only(array) for array in lists)
    count = len(starts) - 1
    record = _record_for(int(np.diff(starts).max(initial=0)))
    references = np.zeros(count, np.int64)
    offsets = np.zeros(count + 1, np.int64)
    lengths = zeta_lengths(codec.zeta)
    for low in range(0, count, BLOCK):
        high = min(low + BLOCK, count)
        costs = np.full((high - low, codec.window + 1 if codec.max_chain else 1), USELESS)
        _measure(starts[low : high + 1], targets, first + low, codec, lengths, record, costs)
        references[low:high] = choose_references(costs, codec.max_chain)
        offsets[low + 1 : high + 1] = costs[np.arange(high - low), references[low:high]]
    np.cumsum(offsets, out=offsets)
    stream = empty_stream(int(offsets[-1]))
    _write(starts, targets, first, codec, references, record, stream)
    return Encoded(stream, offsets)


def _record_for(longest: int) -> _Record:
    shape = len(_Record._fields), longest + 2
    if 8 * shape[0] * shape[1] <= spill.MEMORY:
        return _Record(*np.empty(shape, np.int64))
    return _Record(*mapped_zeros(spill.spill_folder(), shape, np.int64))


@kernel
def _measure(
    starts: np.ndarray,
    targets: np.ndarray,
    first: int,
    codec: Codec,
    zeta_length: np.ndarray,
    record: _Record,
    costs: np.ndarray,
) -> None:
    """Set `costs[i, r]` to the bits of list i's record with reference r, where that saves any."""
    for index in range(len(starts) - 1):
        degree = starts[index + 1] - starts[index]
        for reference in range(min(costs.shape[1], index + 1) if degree else 1):
            bits = gamma_length(degree)
            blocks, extras = _compare(starts, targets, index, reference, record)
            if reference and extras == degree:
                continue
            if degree and codec.window:
                bits += reference + 1
            if reference:
                bits += gamma_length(blocks)
            for block in range(blocks):
                bits += gamma_length(record.blocks[block])
            intervals, residuals = _split(first + index, extras, codec.min_interval, record)
            if extras and codec.min_interval:
                bits += gamma_length(intervals)
            for number in range(2 * intervals):
                bits += gamma_length(record.intervals[number])
            for number in range(residuals):
                bits += zeta_length[floor_log2(record.residuals[number] + 1)]
            if bits < costs[index, 0]:
                costs[index, reference] = bits


@kernel
def _write(
    starts: np.ndarray,
    targets: np.ndarray,
    first: int,
    codec: Codec,
    references: np.ndarray,
    record: _Record,
    stream: np.ndarray,
) -> None:
    position = 0
    for index in range(len(starts) - 1):
        degree, reference = starts[index + 1] - starts[index], references[index]
        position = write_gamma(stream, position, degree)
        blocks, extras = _compare(starts, targets, index, reference, record)
        if degree and codec.window:
            position = write_unary(stream, position, reference)
        if reference:
            position = write_gamma(stream, position, blocks)
        for block in range(blocks):
            position = write_gamma(stream, position, record.blocks[block])
        intervals, residuals = _split(first + index, extras, codec.min_interval, record)
        if extras and codec.min_interval:
            position = write_gamma(stream, position, intervals)
        for number in range(2 * intervals):
            position = write_gamma(stream, position, record.intervals[number])
        for number in range(residuals):
            position = write_zeta(stream, position, record.residuals[number], codec.zeta)


@inline
def _compare(
    starts: np.ndarray, targets: np.ndarray, index: int, reference: int, record: _Record
) -> tuple[int, int]:
    """Find a list's copy blocks, and the extras that they leave. Returns how many of each."""
    own, own_end = starts[index], starts[index + 1]
    other = starts[index - reference]
    other_end = starts[index - reference + 1] if reference else other
    blocks = extras = 0
    block_start = other
    while own < own_end and other < other_end:
        if targets[own] < targets[other]:
            record.extras[extras] = targets[own]
            extras += 1
            own += 1
            continue
        shared = targets[own] == targets[other]
        if shared == (blocks & 1 == 1):
            record.blocks[blocks] = other - block_start - (blocks > 0)
            blocks += 1
            block_start = other
        own += shared
        other += 1
    if blocks & 1 == 0 and other < other_end:
        record.blocks[blocks] = other - block_start - (blocks > 0)
        blocks += 1
    for rest in range(own, own_end):
        record.extras[extras] = targets[rest]
        extras += 1
    return blocks, extras


@inline
def _split(node: int, extras: int, min_interval: int, record: _Record) -> tuple[int, int]:
    """Divide the extras into intervals and residuals. Returns how many of each."""
    intervals = residuals = start = 0
    last_interval = last_residual = node
    while start < extras:
        left, length = record.extras[start], 1
        while start + length < extras and record.extras[start + length] == left + length:
            length += 1
        if min_interval and length >= max(min_interval, 2):
            gap = left - last_interval
            record.intervals[2 * intervals] = gap - 1 if intervals else zigzag(gap)
            record.intervals[2 * intervals + 1] = length - min_interval
            intervals += 1
            last_interval = left + length
        else:
            gap = left - last_residual
            record.residuals[residuals] = gap - 1 if residuals else zigzag(gap)
            for step in range(1, length):
                record.residuals[residuals + step] = 0
            residuals += length
            last_residual = left + length - 1
        start += length
    return intervals, residuals
