"""What the first page offers to someone who does not know the collection."""

from typing import Any

from webmill.query.snapshot import Snapshot

_QUERIES = 8
_TOP_PAGES = 6
_PHRASES_TRIED = 500


def welcome_facts(snapshot: Snapshot) -> dict[str, Any]:
    top_pages = snapshot.ranks.top(k=_TOP_PAGES) if snapshot.collection.has("ranks") else []
    return {"queries": _queries(snapshot), "top_pages": top_pages}


def _queries(snapshot: Snapshot) -> list[str]:
    """One for each of some topics: a phrase that is made of its words, or else its first word."""
    has = snapshot.collection.has
    if not has("lsi") or snapshot.info()["lsi"]["method"] != "svd":
        return []
    topics = [topic.words for topic in snapshot.lsi.topics() if topic.pages and topic.words]
    phrases = (
        snapshot.mining.phrases(_PHRASES_TRIED)["phrase"].to_pylist() if has("phrases") else []
    )
    made = (next((p for p in phrases if set(p.split()) <= set(words)), None) for words in topics)
    return list(dict.fromkeys([*filter(None, made), *(words[0] for words in topics)]))[:_QUERIES]
