"""How a table is declared, and the catalogue of all of them."""

import functools
import importlib
import pkgutil
from typing import NamedTuple

import pyarrow as pa

from webmill.store import tables


class Column(NamedTuple):
    name: str
    type: pa.DataType
    description: str


def column(name: str, type: pa.DataType, description: str) -> Column:
    return Column(name, type, description)


class Table:
    """A table's one schema, for writers, readers and the docs.

    An `internal` table is part of the store format but not offered to users. A table that is read
    row by row sets `group_rows` or `group_bytes` low, since a row costs its whole row group.
    """

    def __init__(
        self,
        name: str,
        description: str,
        *columns: Column,
        internal: bool = False,
        group_rows: int = 1 << 20,
        group_bytes: int | None = None,
    ) -> None:
        self.name = name
        self.description = description
        self.columns = columns
        self.internal = internal
        self.group_rows = group_rows
        self.group_bytes = group_bytes
        self.schema = pa.schema([(each.name, each.type) for each in columns])

    def conform(self, data: pa.Table) -> pa.Table:
        """The declared columns of `data`, in their order and types."""
        return data.select(self.schema.names).cast(self.schema)


@functools.cache
def catalogue() -> dict[str, Table]:
    """Every table that a module of `store.tables` declares, by name."""
    found = {}
    for module in pkgutil.iter_modules(tables.__path__, f"{tables.__name__}."):
        for value in vars(importlib.import_module(module.name)).values():
            if isinstance(value, Table):
                found[value.name] = value
    return found
