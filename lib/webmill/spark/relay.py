"""A shuffle in two hops, where so many tasks would exchange too many blocks, each too small.

M mappers and R reducers exchange M R blocks. With about R relays between them, each for a band of
mappers and a group of sqrt(R) reducers, there are (M + R) sqrt(R), and the rows cross twice.
Bands are in order, so reducers still get their rows in order of mapper.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from webmill.files import spill
from webmill.spark.shuffle import DeclaredMessages, ReducerInput, ShuffleBlock, by_partition

_MOST_BLOCKS = 1 << 22
_TO = pa.field("relayed to", pa.int32())


@dataclass(frozen=True)
class Relays:
    mappers: int
    reducers: int
    messages: DeclaredMessages

    @property
    def pay(self) -> bool:
        relayed = (self.mappers + self.count) * self._width
        return self.mappers * self.reducers > max(_MOST_BLOCKS, 2 * relayed)

    @property
    def count(self) -> int:
        return self._bands * self._width

    @property
    def addressed(self) -> DeclaredMessages:
        """What the relays receive: the messages, each row with its reducer."""
        return DeclaredMessages(schema.append(_TO) for schema in self.messages)

    def send(self, mapper: int, blocks: Iterable[ShuffleBlock]) -> Iterator[ShuffleBlock]:
        first = mapper * self._bands // self.mappers * self._width
        held: dict[tuple[int, int], list[ShuffleBlock]] = defaultdict(list)
        size = 0
        for reducer, table in blocks:
            relay = first + reducer % self.reducers // self._width
            held[relay, self.messages.number(table)].append((reducer, table))
            if (size := size + table.nbytes) > spill.MEMORY // 4:
                yield from self._joined(held)
                held, size = defaultdict(list), 0
        yield from self._joined(held)

    def forward(self, received: ReducerInput) -> Iterator[ShuffleBlock]:
        for schema in self.addressed:
            for piece in map(pa.Table.combine_chunks, received.pieces(schema)):
                yield from by_partition(piece.drop_columns(_TO.name), piece[_TO.name].to_numpy())

    def _joined(self, held: dict[tuple[int, int], list[ShuffleBlock]]) -> Iterator[ShuffleBlock]:
        schemas = list(self.messages)
        for (relay, message), blocks in held.items():
            reducers, tables = zip(*blocks, strict=True)
            schema = schemas[message]
            rows = pa.concat_tables(t if t.schema == schema else t.cast(schema) for t in tables)
            to = np.repeat(np.array(reducers, np.int32), list(map(len, tables)))
            yield relay, rows.combine_chunks().append_column(_TO, [to])

    @property
    def _width(self) -> int:
        """The reducers in a group. There are no more groups than this."""
        return math.isqrt(max(self.reducers - 1, 0)) + 1

    @property
    def _bands(self) -> int:
        return min(self._width, self.mappers)
