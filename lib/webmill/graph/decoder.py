"""Reads BV streams (see `codec`), from start to end or at random.

Reading at random decodes the node's chain of references, root first: at most max_chain + 1 lists.
The kernels stay inside their arrays whatever the stream holds. They stop when `targets` is too
small, and say how far they came, so that their callers can enlarge it and go on.
"""

import numpy as np

from webmill.codes.bits import read_gamma, read_unary, read_zeta, unzigzag
from webmill.codes.elias_fano import value_at
from webmill.graph.codec import Codec
from webmill.jit import inline, kernel

DONE, FULL, INVALID, EXHAUSTED = range(4)

_NONE = 1 << 62


@kernel
def read_run(
    stream: np.ndarray,
    position: int,
    end: int,
    codec: Codec,
    longest: int,
    first: int,
    done: int,
    starts: np.ndarray,
    targets: np.ndarray,
) -> tuple[int, int, int]:
    """Append the lists of nodes from `first + done` to the `done` lists that are there.

    No list may be longer than `longest`, nor a record pass the position `end`. Returns why it
    stopped, how many lists there now are, and the position of the next record.
    """
    for index in range(done, len(starts) - 1):
        degree, reference, after = _read_head(stream, position, codec.window)
        start = starts[index]
        if after > end:
            return EXHAUSTED, index, position
        if degree > longest or reference > min(codec.window, index):
            return INVALID, index, position
        if start + 2 * degree + 2 > len(targets):
            return FULL, index, position
        if degree:
            copy_from = starts[index - reference]
            copy_to = starts[index - reference + 1] if reference else -1
            after = _read_list(
                stream, after, codec, first + index, degree, targets, start, copy_from, copy_to
            )
        if abs(after) > end:
            return EXHAUSTED, index, position
        if after < 0:
            return INVALID, index, position
        starts[index + 1] = start + degree
        position = after
    return DONE, len(starts) - 1, position


@kernel
def read_one(
    stream: np.ndarray,
    offsets: np.ndarray,
    parameters: np.ndarray,
    node: int,
    targets: np.ndarray,
    start: int,
) -> int:
    """Decode a list to `targets[start:]`. Returns its length, or minus the room that it lacks.

    `parameters` is the codec and then the stream's first node: Numba takes an array from Python
    several times faster than a named tuple.
    """
    codec = Codec(parameters[0], parameters[1], parameters[2], parameters[3])
    # The heads of the chain are stacked at the far end of `targets`.
    top, room = len(targets), start + 2
    while True:
        position = value_at(offsets, node - parameters[4])
        degree, reference, position = _read_head(stream, position, codec.window)
        top -= 3
        room += 2 * degree
        if room > top:
            return top - room
        targets[top], targets[top + 1], targets[top + 2] = node, degree, position
        if reference == 0:
            break
        node -= reference
    degree = 0
    for head in range(top, len(targets), 3):
        copy_to = start + degree if degree else -1
        node, degree, position = targets[head], targets[head + 1], targets[head + 2]
        if degree:
            _read_list(stream, position, codec, node, degree, targets, start, start, copy_to)
    return degree


@kernel
def read_many(
    stream: np.ndarray,
    offsets: np.ndarray,
    parameters: np.ndarray,
    nodes: np.ndarray,
    done: int,
    starts: np.ndarray,
    targets: np.ndarray,
) -> int:
    """Append the lists of `nodes[done:]`, and return how many lists there now are."""
    for index in range(done, len(nodes)):
        length = read_one(stream, offsets, parameters, nodes[index], targets, starts[index])
        if length < 0:
            return index
        starts[index + 1] = starts[index] + length
    return len(nodes)


def enlarged(targets: np.ndarray, used: int) -> np.ndarray:
    larger = np.empty(2 * len(targets), np.int64)
    larger[:used] = targets[:used]
    return larger


@inline
def _read_head(stream: np.ndarray, position: int, window: int) -> tuple[int, int, int]:
    degree, position = read_gamma(stream, position)
    reference = 0
    if degree and window:
        reference, position = read_unary(stream, position)
    return degree, reference, position


@inline
def _read_list(
    stream: np.ndarray,
    position: int,
    codec: Codec,
    node: int,
    degree: int,
    targets: np.ndarray,
    start: int,
    copy_from: int,
    copy_to: int,
) -> int:
    """Decode a record's body to `targets[start:]`, which may be where its reference's list is.

    `copy_to` is -1 without a reference. Copied successors and those of intervals are first laid
    out beyond both lists, each kind closed by a sentinel. Returns the next position, negated if
    the record contradicts itself.
    """
    copied = filled = max(start + degree, copy_to)
    limit = copied + degree
    if copy_to >= 0:
        blocks, position = read_gamma(stream, position)
        for block in range(blocks + 1):
            length = copy_to - copy_from
            if block < blocks:
                length, position = read_gamma(stream, position)
                length += block > 0
            if length > copy_to - copy_from or (block & 1 == 0 and filled + length > limit):
                return -position
            if block & 1 == 0:
                for step in range(length):
                    targets[filled + step] = targets[copy_from + step]
                filled += length
            copy_from += length
    targets[filled] = _NONE
    spanned = filled = filled + 1
    limit += 1

    if filled < limit and codec.min_interval:
        intervals, position = read_gamma(stream, position)
        left = node
        for interval in range(intervals):
            gap, position = read_gamma(stream, position)
            left += gap + 1 if interval else unzigzag(gap)
            length, position = read_gamma(stream, position)
            length += codec.min_interval
            if filled + length > limit or left >= _NONE >> 1:
                return -position
            for step in range(length):
                targets[filled + step] = left + step
            filled += length
            left += length
    targets[filled] = _NONE

    residuals, residual = limit - filled, _NONE
    if residuals:
        gap, position = read_zeta(stream, position, codec.zeta)
        residual = node + unzigzag(gap)
    for slot in range(start, start + degree):
        if targets[copied] < min(targets[spanned], residual):
            targets[slot] = targets[copied]
            copied += 1
        elif targets[spanned] < residual:
            targets[slot] = targets[spanned]
            spanned += 1
        else:
            targets[slot] = residual
            residuals -= 1
            if residuals > 0:
                gap, position = read_zeta(stream, position, codec.zeta)
                residual = min(residual + gap + 1, _NONE)
            else:
                residual = _NONE
    return position
