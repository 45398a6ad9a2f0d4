"""The Arrow tables that tasks send to each other through a Spark shuffle, and their partitioning.

A shuffle block travels as a few values in Arrow's own format, so the JVM moves its bytes and never
sees a row. One shuffle may carry several kinds of table, its messages, which are told apart by
their column names. They are declared beforehand, so that a reducer's empty table always means that
no mapper had such rows for it, and never that the two sides disagree about the columns.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import xxhash
from numpy.typing import NDArray

from webmill.files import spill
from webmill.store.table import Table

ShuffleBlock = tuple[int, pa.Table]
"""The number of a reducer's partition, and rows for it."""

Packed = tuple[int, int, int, int, bytes]
"""A frame of a block: the numbers of its message, mapper, block and frame, and then its bytes."""

Message: TypeAlias = pa.Schema | Table
"""A kind of table that a shuffle carries."""

_FRAME_BYTES = 256 << 10  # PySpark holds up to a thousand values before it sends any.
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class MessageError(RuntimeError):
    """A mapper or a reducer disagrees with its shuffle's declaration. This is a bug in a stage."""


class DeclaredMessages:
    """The schemas of the tables that the mappers of one shuffle may send."""

    def __init__(self, messages: Iterable[Message]) -> None:
        self._schemas: dict[tuple[str, ...], pa.Schema] = {}
        for schema in map(_schema_of, messages):
            if tuple(schema.names) in self._schemas:
                raise MessageError(
                    f"a shuffle declares two messages with the columns ({', '.join(schema.names)})."
                    "\nMessages are told apart by their column names, so rename a column of one."
                )
            self._schemas[tuple(schema.names)] = schema
        self._numbers = {names: number for number, names in enumerate(self._schemas)}

    def __iter__(self) -> Iterator[pa.Schema]:
        return iter(self._schemas.values())

    def number(self, rows: pa.Table | pa.Schema) -> int:
        """Of a mapper's rows. Only their column names must match: the reducer casts the types."""
        schema = rows if isinstance(rows, pa.Schema) else rows.schema
        if (number := self._numbers.get(tuple(schema.names))) is None:
            raise self._mismatch("a mapper sent", schema)
        return number

    def schema(self, message: Message) -> pa.Schema:
        """The schema of a message that a reducer asks for. Its names and types must both match."""
        schema = _schema_of(message)
        declared = self._schemas.get(tuple(schema.names))
        if declared is None or declared.types != schema.types:
            raise self._mismatch("a reducer asked for", schema)
        return schema

    def _mismatch(self, action: str, schema: pa.Schema) -> MessageError:
        declared = ", ".join(map(_described, self._schemas.values())) or "nothing"
        return MessageError(
            f"{action} {_described(schema)}, but its shuffle declares {declared}.\n"
            "Correct the columns, or add the schema to `sends` where the shuffle starts."
        )


def _schema_of(message: Message) -> pa.Schema:
    return message.schema if isinstance(message, Table) else message


def _described(schema: pa.Schema) -> str:
    return "(" + ", ".join(f"{field.name}: {field.type}" for field in schema) + ")"


class ReducerInput:
    """All the blocks that were sent to one partition, in order of mapper.

    What does not fit in memory waits in a local file, until `close`.
    """

    def __init__(
        self, partition: int, packed: Iterable[Packed], messages: DeclaredMessages
    ) -> None:
        self.partition = partition
        self._messages = messages
        self._spilled = spill.SpillFile()
        frames: list[tuple[tuple[int, int, int], int, bytes | spill.Span]] = []
        size = 0
        for message, mapper, block, frame, content in packed:
            size += len(content)
            kept = content if size <= 2 * spill.MEMORY else self._spilled.add(content)
            frames.append(((message, mapper, block), frame, kept))
        frames.sort(key=lambda each: each[:2])
        self._blocks: list[list[list[bytes | spill.Span]]] = [[] for _ in messages]
        for (message, _, _), own in itertools.groupby(frames, lambda each: each[0]):
            self._blocks[message].append([content for _, _, content in own])

    def table(self, message: Message) -> pa.Table:
        """The rows of one declared message, as one table. It is empty if none came here.

        This is for rows that the partitioning bounds. If one key may have many, take `pieces`.
        """
        return pa.concat_tables(self.pieces(message))

    def pieces(self, message: Message) -> Iterator[pa.Table]:
        """The same rows, in one table or more that each fit in memory. They can be read again."""
        schema = self._messages.schema(message)
        held: list[pa.Table] = []
        size = 0
        for frames in self._blocks[self._messages.number(schema)]:
            content = self._joined(frames)
            if held and size + len(content) > spill.MEMORY:
                yield pa.concat_tables(held)
                held, size = [], 0
            table = deserialised(content)
            held.append(table if table.schema.equals(schema, True) else table.cast(schema))
            size += len(content)
        yield pa.concat_tables(held or [schema.empty_table()])

    def close(self) -> None:
        self._spilled.close()

    def _joined(self, frames: list[bytes | spill.Span]) -> bytes:
        content = b"".join(f if isinstance(f, bytes) else self._spilled.read(f) for f in frames)
        if all(isinstance(frame, bytes) for frame in frames):
            frames[:] = [content]  # So that the block is not in memory twice.
        return content


def pack(
    mapper: int, blocks: Iterable[ShuffleBlock], messages: DeclaredMessages
) -> Iterator[tuple[int, Packed]]:
    """Serialise blocks for Spark. A large one becomes several, and each goes in small frames."""
    numbers = itertools.count()
    for partition, table in blocks:
        message = messages.number(table)
        for rows in slices(table, spill.MEMORY // 8):
            block, content = next(numbers), _encoded(rows)
            for start in range(0, len(content), _FRAME_BYTES):
                frame = bytes(content[start : start + _FRAME_BYTES])
                yield int(partition), (message, mapper, block, start, frame)


def slices(table: pa.Table, nbytes: int) -> Iterator[pa.Table]:
    """Consecutive slices of about this size. An empty table has none."""
    step = max(1, len(table) * nbytes // max(table.nbytes, 1))
    return (table.slice(start, step) for start in range(0, len(table), step))


def serialised(table: pa.Table) -> bytes:
    return bytes(_encoded(table))


def deserialised(content: bytes) -> pa.Table:
    return pa.ipc.open_stream(content).read_all()


def _encoded(table: pa.Table) -> memoryview:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write(table)
    return memoryview(sink.getvalue())


def by_partition(table: pa.Table, partitions: NDArray[Any]) -> Iterator[ShuffleBlock]:
    """Send each row to the partition given for it. Rows keep their order."""
    if not len(table):
        return
    counts = np.bincount(partitions)
    if np.any(partitions[1:] < partitions[:-1]):
        narrow = partitions.astype(np.min_scalar_type(len(counts)))  # NumPy radix-sorts these.
        table = table.take(np.argsort(narrow, kind="stable"))
    ends = np.cumsum(counts)
    for partition in np.flatnonzero(counts):
        yield int(partition), table.slice(ends[partition] - counts[partition], counts[partition])


def by_hash(table: pa.Table, column: str, partitions: int) -> Iterator[ShuffleBlock]:
    """Send rows with equal integers or strings to the same partition. The column has no nulls."""
    if partitions == 1:
        return by_partition(table, np.zeros(len(table), np.int64))
    if pa.types.is_integer(table[column].type):
        hashes = table[column].to_numpy().astype(np.uint64) * _GOLDEN
    else:
        distinct = pc.unique(table[column])
        values = distinct.cast(pa.large_binary()).to_pylist()
        hashes = np.fromiter(map(xxhash.xxh3_64_intdigest, values), np.uint64, len(values))
        hashes = hashes[pc.index_in(table[column], distinct).to_numpy()]
    return by_partition(table, (hashes >> np.uint64(32)).astype(np.int64) % partitions)


def by_range(
    table: pa.Table, column: str, bounds: Sequence[Any] | NDArray[Any]
) -> Iterator[ShuffleBlock]:
    """`bounds` holds the first value of each partition but the first: n - 1 values for n."""
    values = table[column].to_numpy()
    bounds = np.asarray(bounds, values.dtype)
    return by_partition(table, np.searchsorted(bounds, values, side="right"))
