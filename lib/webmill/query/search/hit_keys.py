"""The keys of hits, for programs that read thousands of them."""

from webmill.store.collection import Collection
from webmill.store.tables.documents import DOCUMENTS

_READS_BEFORE_LOADING = 200
_MOST_KEYS = 250_000
_MOST_BYTES = 32 << 20


class HitKeys:
    """Reads a row for each key, until it is clearly cheaper to hold all of a small collection's."""

    def __init__(self, collection: Collection) -> None:
        self._collection = collection
        self._reads = 0
        self._keys: list[str] = []

    def of(self, doc_id: int) -> str:
        if self._keys:
            return self._keys[doc_id]
        self._reads += 1
        if self._reads == _READS_BEFORE_LOADING and self._collection.size <= _MOST_KEYS:
            keys = self._collection.table(DOCUMENTS, ["key"])[0]
            self._keys = keys.to_pylist() if keys.nbytes <= _MOST_BYTES else []
        return self._collection.rows([doc_id], ["key"])[0]["key"]
