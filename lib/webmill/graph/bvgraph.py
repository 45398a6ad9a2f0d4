"""WebGraph's files: NAME.properties, the BV stream NAME.graph, and NAME.offsets.

Reading is sequential and needs no offsets, which published graphs come without. The offsets file
is the gamma-coded differences of the records' positions, from the first record's 0 to the end.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from webmill.codes.bits import Concatenation, empty_stream, stream_of, write_gamma
from webmill.errors import UserError
from webmill.graph import decoder
from webmill.graph.adjacency import Adjacency
from webmill.graph.codec import Codec
from webmill.graph.encoder import Encoded
from webmill.jit import kernel

_READ_BYTES = 1 << 24
_PROPERTY = re.compile(r"^[ \t]*(\w+)[ \t]*[=:][ \t]*(.*?)[ \t\r]*$", re.MULTILINE)
_DEFAULT_FLAGS = {
    "OUTDEGREES_GAMMA",
    "REFERENCES_UNARY",
    "BLOCK_COUNT_GAMMA",
    "BLOCKS_GAMMA",
    "RESIDUALS_ZETA",
}
_RECOMPRESS = "Write it again with default codes: java it.unimi.dsi.webgraph.BVGraph -o OLD NEW"


@dataclass(frozen=True)
class Properties:
    nodes: int
    arcs: int
    codec: Codec

    @classmethod
    def parse(cls, text: str, source: str) -> "Properties":
        values = dict(_PROPERTY.findall(text.replace("\r", "\n")))

        def number(name: str, default: str = "", low: int = 0, high: int = 1 << 62) -> int:
            value = values.get(name, default)
            if not (re.fullmatch(r"[0-9]{1,19}", value) and low <= int(value) <= high):
                raise UserError(
                    f"{source} has no valid '{name}'.\n"
                    "Use the .properties file that was written with the graph."
                )
            return int(value)

        flags = re.findall(r"\w+", values.get("compressionflags", ""))
        unread = [f for f in flags if f not in _DEFAULT_FLAGS and not f.startswith("OFFSETS_")]
        if not values.get("graphclass", "BVGraph").endswith("BVGraph"):
            unread.append(values["graphclass"])
        if values.get("endianness", "big") != "big":
            unread.append("little-endian words")
        if number("version", "0"):
            unread.append(f"format version {values['version']}")
        if unread:
            raise UserError(
                f"{source} describes a graph with {', '.join(unread)}, which webmill does not "
                f"read.\n{_RECOMPRESS}"
            )
        # Reading from start to end follows chains of any length.
        codec = Codec(
            window=number("windowsize", high=1 << 20),
            min_interval=number("minintervallength", high=1 << 31),
            zeta=number("zetak", "3", 1, 16),
        )
        return cls(number("nodes"), number("arcs"), codec)

    def text(self, bits: int) -> str:
        values = {
            "graphclass": "it.unimi.dsi.webgraph.BVGraph",
            "version": 0,
            "nodes": self.nodes,
            "arcs": self.arcs,
            "windowsize": self.codec.window,
            "maxrefcount": self.codec.max_chain,
            "minintervallength": self.codec.min_interval,
            "zetak": self.codec.zeta,
            "compressionflags": "",
            "length": bits,
            "bitsperlink": round(bits / self.arcs, 3) if self.arcs else 0,
            "bitspernode": round(bits / self.nodes, 3) if self.nodes else 0,
        }
        return "#BVGraph properties\n" + "".join(f"{k}={v}\n" for k, v in values.items())


def read_lists(
    file: BinaryIO, properties: Properties, step: int, source: str
) -> Iterator[Adjacency]:
    """The lists of a .graph file, `step` nodes at a time. Raises UserError if it is damaged."""
    nodes, window = properties.nodes, properties.codec.window
    reader = _Reader(file, properties, source)
    starts, targets = np.zeros(1, np.int64), np.zeros(0, np.int64)
    arcs = 0
    for first in range(0, nodes, step):
        kept = min(window, len(starts) - 1)
        context = Adjacency(starts[-kept - 1 :] - starts[-kept - 1], targets[starts[-kept - 1] :])
        starts, targets = reader.extend(context, first - kept, min(step, nodes - first))
        lists = Adjacency(starts[kept:] - starts[kept], targets[starts[kept] :])
        if not _well_formed(lists, nodes):
            raise _damaged(source, f"has an impossible list from node {first:,} on")
        arcs += len(lists.targets)
        yield lists
    if arcs != properties.arcs:
        raise _damaged(source, f"has {arcs:,} arcs, but its properties say {properties.arcs:,}")


class _Reader:
    """Feeds the decoder a file, piece by piece."""

    def __init__(self, file: BinaryIO, properties: Properties, source: str) -> None:
        self._file, self._properties, self._source = file, properties, source
        self._data = b""
        self._stream = stream_of(self._data)
        self._position = 0

    def extend(self, context: Adjacency, first: int, count: int) -> Adjacency:
        """The lists from node `first`: those of the context, then the file's next `count`."""
        done = len(context.starts) - 1
        starts = np.append(context.starts, np.zeros(count, np.int64))
        targets = np.empty(len(context.targets) + 16 * count, np.int64)
        targets[: len(context.targets)] = context.targets
        longest = min(self._properties.nodes, self._properties.arcs)
        while True:
            status, done, self._position = decoder.read_run(
                self._stream,
                self._position,
                8 * len(self._data),
                self._properties.codec,
                longest,
                first,
                done,
                starts,
                targets,
            )
            if status == decoder.DONE:
                return Adjacency(starts, targets[: starts[-1]])
            if status == decoder.INVALID:
                raise _damaged(self._source, f"has an impossible list at node {first + done:,}")
            if status == decoder.FULL:
                targets = decoder.enlarged(targets, starts[done])
            elif more := self._file.read(_READ_BYTES):
                self._data = self._data[self._position // 8 :] + more
                self._stream = stream_of(self._data)
                self._position %= 8
            else:
                raise _damaged(self._source, f"ends at node {first + done:,}, before its last")


def _well_formed(lists: Adjacency, nodes: int) -> bool:
    starts, targets = lists
    falls = np.flatnonzero(targets[1:] <= targets[:-1]) + 1
    in_range = not len(targets) or (targets.min() >= 0 and targets.max() < nodes)
    return bool(in_range and (starts[np.searchsorted(starts, falls)] == falls).all())


def _damaged(source: str, fault: str) -> UserError:
    return UserError(
        f"{source} {fault}.\nIt is damaged, or the .properties file is another graph's: "
        "copy both again."
    )


def write_streams(parts: Iterable[Encoded], graph: BinaryIO, offsets: BinaryIO) -> int:
    """Write the .graph and .offsets of consecutive parts, and return the bits of the graph."""
    records, gaps = Concatenation(), Concatenation()
    offsets.write(gaps.append(*_gamma_coded(np.zeros(1, np.int64))))
    for part in parts:
        graph.write(records.append(part.stream, int(part.offsets[-1])))
        offsets.write(gaps.append(*_gamma_coded(np.diff(part.offsets))))
    graph.write(records.finish())
    offsets.write(gaps.finish())
    return records.bits


def _gamma_coded(values: np.ndarray) -> tuple[np.ndarray, int]:
    stream = empty_stream(128 * len(values))
    return stream, _write_gammas(stream, values)


@kernel
def _write_gammas(stream: np.ndarray, values: np.ndarray) -> int:
    position = 0
    for value in values:
        position = write_gamma(stream, position, value)
    return position
