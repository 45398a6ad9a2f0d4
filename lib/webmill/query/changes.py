"""What changed between two snapshots, by key."""

from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from webmill.store.collection import Collection


@dataclass(frozen=True)
class Changes:
    added: pa.Table
    """`key` and `title`, in order of key, as are `removed` and `changed`."""
    removed: pa.Table
    changed: pa.Table
    """The documents whose title or text is different."""
    rank_moves: pa.Table
    """`key`, `title`, and PageRank `before` and `after`; the largest move first."""


_NOISE = 1e-3
"""A relative move in PageRank that is too small to be told from the solver's tolerance."""


def changes(old: Collection, new: Collection) -> Changes:
    both = _pages(old).join(
        _pages(new), "key", join_type="full outer", left_suffix="_old", right_suffix="_new"
    )
    title = pc.coalesce(both["title_new"], both["title_old"])
    both = both.append_column("title", title).sort_by("key")
    named = both.select(["key", "title"])
    moves = named.append_column("before", both["pagerank_old"])
    moves = moves.append_column("after", both["pagerank_new"])
    distance = pc.abs(pc.subtract(moves["after"], moves["before"]))
    moved = pc.greater(distance, pc.multiply(moves["before"], _NOISE))
    return Changes(
        added=named.filter(pc.is_null(both["doc_id_old"])),
        removed=named.filter(pc.is_null(both["doc_id_new"])),
        changed=named.filter(pc.not_equal(both["text_digest_old"], both["text_digest_new"])),
        rank_moves=moves.filter(moved).take(
            pc.array_sort_indices(distance.filter(moved), "descending")
        ),
    )


def _pages(collection: Collection) -> pa.Table:
    pages = collection.table("documents", ["doc_id", "key", "title", "text_digest"])
    if collection.has("ranks"):
        return pages.append_column("pagerank", collection.table("ranks", ["pagerank"])["pagerank"])
    return pages.append_column("pagerank", pa.nulls(len(pages), pa.float64()))
