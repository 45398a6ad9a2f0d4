"""How a table is declared."""

from typing import NamedTuple

import pyarrow as pa


class Column(NamedTuple):
    name: str
    type: pa.DataType
    description: str


def column(name: str, type: pa.DataType, description: str) -> Column:
    return Column(name, type, description)


class Table:
    """A table's one schema, for writers, readers and the docs.

    An `internal` table is part of the store format but not offered to users. A table that is read
    row by row sets `group_rows` or `group_bytes` low, since a row costs its whole row group. One
    whose values seldom repeat is `plain`: it has no dictionaries or statistics, and is written
    several times faster.
    """

    def __init__(
        self,
        name: str,
        description: str,
        *columns: Column,
        internal: bool = False,
        group_rows: int = 1 << 20,
        group_bytes: int | None = None,
        plain: bool = False,
    ) -> None:
        self.name = name
        self.description = description
        self.columns = columns
        self.internal = internal
        self.group_rows = group_rows
        self.group_bytes = group_bytes
        self.plain = plain or group_bytes is not None
        self.schema = pa.schema([(each.name, each.type) for each in columns])

    def conform(self, data: pa.Table) -> pa.Table:
        """The declared columns of `data`, in their order and types."""
        return data.select(self.schema.names).cast(self.schema)
