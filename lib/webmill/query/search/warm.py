"""Runs every kind of search once, so that their kernels are compiled before anyone waits."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from webmill.query.snapshot import Snapshot


def warm(snapshot: "Snapshot") -> None:
    collection = snapshot.collection
    if not collection.has("spelling"):
        return
    # Words that the collection has, since a search for any others stops short of the kernels.
    words = [word.text for word in snapshot.searcher.words.starting_with("", 2).words]
    if not words:
        return
    first, second = words[0], words[-1]
    for ranker in snapshot.searcher.rankers:
        for query in (f"{first} {second}", f'"{first} {second}"', f"{first} AND {second}"):
            for hit in snapshot.search(query, 1, ranker, cache=False):
                hit.as_dict()
    snapshot.search(f"{first} {second}", 1, "bm25", approximate=True, cache=False)
    snapshot.index.analyser.words("naïve")
