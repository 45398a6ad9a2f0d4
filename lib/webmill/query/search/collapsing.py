"""One hit for each set of near-duplicates: the best of the pages with one canonical page."""

import numpy as np

from webmill.query.checkpoints import checkpoint
from webmill.query.search.ranking import Query, Ranker, Ranking
from webmill.store.collection import Collection

_DEEPER = 4


class Copies:
    """Which documents share a canonical page. Without the dedup stage, none do."""

    def __init__(self, collection: Collection) -> None:
        self.canonicals = np.arange(collection.size, dtype=np.int32)
        for file in collection.files("duplicates"):
            for batch in collection.read(file, ["doc_id", "canonical_id"]).to_batches():
                members, canonicals = map(np.from_dlpack, batch.columns)
                self.canonicals[members.view(np.int64)] = canonicals
        self._sizes = np.bincount(self.canonicals).astype(np.int32)
        self.exist = bool(self._sizes.max(initial=0) > 1)

    def of(self, doc_id: int) -> int:
        """The number of other documents with this one's canonical page."""
        return int(self._sizes[self.canonicals[doc_id]]) - 1

    def one_of_each(self, docs: np.ndarray) -> np.ndarray:
        """Of each set among `docs`, its canonical page if that is one, else its first."""
        if not self.exist:
            return docs
        canonicals = self.canonicals[docs]
        is_own = canonicals == docs
        is_shown = np.zeros(len(self.canonicals), bool)
        is_shown[own := docs[is_own]] = True
        rest = np.sort(docs[~is_shown[canonicals]])
        firsts = np.unique(self.canonicals[rest], return_index=True)[1]
        return np.concatenate([own, rest[firsts]])


def shown(ranker: Ranker, query: Query, count: int, copies: Copies | None) -> Ranking:
    """The first `count` hits. Given `copies`, it collapses them and ranks deeper as needed."""
    if copies is None or not copies.exist:
        return ranker.rank(query, count)
    size = len(copies.canonicals)
    depth = count + count // 2 + 1
    while True:
        checkpoint()
        docs, scores = ranker.rank(query, depth := min(depth, size))
        firsts: dict[int, int] = {}
        for place, canonical in enumerate(copies.canonicals[docs].tolist()):
            firsts.setdefault(canonical, place)
        if len(firsts) >= count or len(docs) < depth or depth == size:
            places = np.fromiter(firsts.values(), np.int64, min(len(firsts), count))
            return Ranking(docs[places], scores[places])
        depth *= _DEEPER
