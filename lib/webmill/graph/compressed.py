"""Random access to the compressed lists of one range of nodes."""

from collections.abc import Callable

import numpy as np

from webmill.codes import elias_fano
from webmill.codes.memory import read_only
from webmill.graph import decoder
from webmill.graph.adjacency import BLOCK, Adjacency
from webmill.graph.codec import Codec
from webmill.graph.encoder import encode


def compress(lists: Adjacency, first: int, codec: Codec) -> dict[str, np.ndarray]:
    """The arrays that store the lists of consecutive nodes from `first`.

    `bits` is the BV stream, `offsets` the Elias-Fano positions of its records, and `blocks` the
    position at which each block of nodes starts, followed by the length of the stream.
    """
    stream, offsets = encode(lists, first, codec)
    blocks = np.append(offsets[:-1:BLOCK], offsets[-1])
    return {"bits": stream, "offsets": elias_fano.encode(offsets), "blocks": blocks}


class CompressedLists:
    """`ensure(low, high)` is called before those words of `bits` are first read."""

    def __init__(
        self,
        bits: np.ndarray,
        offsets: np.ndarray,
        blocks: np.ndarray,
        first: int,
        codec: Codec,
        ensure: Callable[[int, int], object],
    ) -> None:
        self._bits, self._offsets, self._blocks = read_only(bits), read_only(offsets), blocks
        self._first = first
        self._parameters = np.array([*codec, first], np.int64)
        self._ensure = ensure
        self._unread = set(range(len(blocks) - 1))

    def one(self, node: int) -> np.ndarray:
        if (block := (node - self._first) // BLOCK) in self._unread:
            self._load(block)
        room = 512
        while True:
            targets = np.empty(room, np.int64)
            length = decoder.read_one(self._bits, self._offsets, self._parameters, node, targets, 0)
            if length >= 0:
                return targets[:length].copy()
            room = 2 * (room - length)

    def many(self, nodes: np.ndarray) -> Adjacency:
        if self._unread:
            touched = np.flatnonzero(np.bincount((nodes - self._first) // BLOCK))
            for block in self._unread.intersection(touched.tolist()):
                self._load(block)
        starts = np.zeros(len(nodes) + 1, np.int64)
        targets = np.empty(16 * len(nodes) + 4096, np.int64)
        done = 0
        while True:
            done = decoder.read_many(
                self._bits, self._offsets, self._parameters, read_only(nodes), done, starts, targets
            )
            if done == len(nodes):
                return Adjacency(starts, targets[: starts[-1]])
            targets = decoder.enlarged(targets, starts[done])

    def _load(self, block: int) -> None:
        self._ensure(int(self._blocks[block]) // 64, int(self._blocks[block + 1]) // 64 + 2)
        self._unread.discard(block)
