"""Key to `doc_id` by a perfect hash, which reads three cells and one row, and no list of keys."""

from typing import TYPE_CHECKING

from webmill.sketch.perfect_hash import cells_of, key_hash, shard_of, value_of, words_of

if TYPE_CHECKING:
    from webmill.store.collection import Collection

KEYS = "keys"
"""Arrays, a part per shard: the table's `cells`, and its `shape`, which is seed and cell width."""


class Keys:
    def __init__(self, collection: "Collection") -> None:
        self._collection = collection
        self._shards = collection.artifact("keys").files_of(KEYS)

    def find(self, key: str) -> int | None:
        first, second = words_of(key_hash(key.encode(errors="surrogatepass")))
        arrays = self._collection.arrays(self._shards[shard_of(second, len(self._shards))])
        seed, width = arrays["shape"].tolist()
        table, cells = arrays.lazy("cells"), []
        for cell in cells_of(first, second, seed, len(table.values) // (3 * width)):
            table.ensure(cell * width, (cell + 1) * width)
            cells.append(table.values[cell * width : (cell + 1) * width])
        doc_id = value_of(cells, second)
        if doc_id is None or doc_id >= self._collection.size:
            return None
        return doc_id if self._collection.rows([doc_id], ["key"])[0]["key"] == key else None
