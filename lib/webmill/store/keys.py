"""Key to `doc_id`."""

from typing import TYPE_CHECKING

import pyarrow.compute as pc

if TYPE_CHECKING:
    from webmill.store.collection import Collection


class Keys:
    def __init__(self, collection: "Collection") -> None:
        self._keys = collection.table("documents", ["key"])["key"]

    def find(self, key: str) -> int | None:
        found = pc.index(self._keys, key).as_py()
        return None if found < 0 else int(found)
