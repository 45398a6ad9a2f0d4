"""Search results for both the page and the API, with limits on what one request may cost."""

from dataclasses import dataclass

from webmill.query.checkpoints import checkpoint
from webmill.query.learning.model import Model
from webmill.query.search.facets import Facet
from webmill.query.search.lexer import may_have_operators
from webmill.query.search.parser import parse
from webmill.query.search.softening import UNMATCHED
from webmill.query.search.syntax import AnyOf, Filter, Group, Node, Text
from webmill.query.snapshot import Snapshot
from webmill.settings.filters import filter_names

LONGEST_QUERY = 1000
MOST_HITS = 100
DEEPEST_OFFSET = 10_000

_MOST_EXPANSIONS = 8  # Each may search for a thousand words.
_OBJECT_BYTES = 2048  # A generous allowance for what is around the strings of a hit.


@dataclass(frozen=True)
class Result:
    """`snippet` is plain text, and `highlights` are [start, end) in it, counted in code points."""

    rank: int
    key: str
    doc_id: int
    score: float
    title: str
    url: str | None
    snippet: str
    highlights: tuple[tuple[int, int], ...]
    folded: int
    published_at: str | None
    section: str | None
    link: str


@dataclass(frozen=True)
class ResultGroup:
    label: str
    keys: list[str]


@dataclass(frozen=True)
class Results:
    """`total`, `groups` and `facets` are null unless asked for, and `search_id` unless logged."""

    snapshot: str
    query: str
    hits: list[Result]
    total: int | None
    groups: list[ResultGroup] | None
    suggestion: str | None
    notices: tuple[str, ...]
    facets: dict[str, list[Facet]] | None = None
    search_id: str | None = None

    @property
    def is_softened(self) -> bool:
        """Whether the hits only stand in for a query that had none."""
        return any(notice.startswith(UNMATCHED) for notice in self.notices)

    @property
    def nbytes(self) -> int:
        texts = [
            f"{hit.key}{hit.title}{hit.url}{hit.link}{hit.section}{hit.snippet}"
            for hit in self.hits
        ]
        texts += [each.value + each.filter for own in (self.facets or {}).values() for each in own]
        return sum(_OBJECT_BYTES + 4 * len(text) for text in (3 * self.query, *texts))


def results(
    snapshot: Snapshot,
    query: str,
    k: int,
    ranker: str,
    *,
    offset: int = 0,
    collapse: bool = True,
    syntax: bool = True,
    count: bool = False,
    group: bool = False,
    facets: bool = False,
    model: Model | None = None,
    soft: bool = False,
) -> Results:
    notices: tuple[str, ...] = ()
    filters = filter_names(snapshot.collection.settings)
    may_expand = syntax and may_have_operators(query)
    if may_expand and _expansions(parse(query, filters).tree) > _MOST_EXPANSIONS:
        syntax = False
        notices = (f"Read as plain words: it has over {_MOST_EXPANSIONS} wildcards or the like.",)
    hits = snapshot.search(
        query, k, ranker, collapse, syntax, offset=offset, soft=soft, model=model
    )
    found = []
    for hit in hits:
        checkpoint()
        found.append(Result(**hit.as_dict()))
    groups = None
    if group:
        keys = {hit.doc_id: hit.key for hit in found}
        groups = [
            ResultGroup(each.label, [keys[doc_id] for doc_id in each.doc_ids])
            for each in snapshot.lsi.group(list(keys))
        ]
    suggestion = snapshot.suggest(query) if snapshot.collection.has("spelling") else None
    total = hits.total if count else None
    counts, notices = hits.facets() if facets else None, notices + hits.notices
    return Results(snapshot.id, query, found, total, groups, suggestion, notices, counts)


def _expansions(node: Node) -> int:
    if isinstance(node, Group):
        return sum(map(_expansions, (*node.wanted, *node.excluded)))
    if isinstance(node, AnyOf):
        return sum(map(_expansions, node.choices))
    return not isinstance(node, Text | Filter)


def completions(snapshot: Snapshot, prefix: str, k: int) -> list[str]:
    return snapshot.complete(prefix, k) if snapshot.collection.has("spelling") else []
