"""The pages that a text mentions, and for a stored page its entities, names and missing links."""

import math
import numbers
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from webmill.errors import UserError
from webmill.lru import Lru
from webmill.mining.entities.catalogue import Senses, look_up
from webmill.mining.entities.linking import MIN_LINK_PROBABILITY, choose, spot
from webmill.mining.entities.mentions import HASH, anchor_keys
from webmill.mining.entities.relatedness import Inlinks, relatedness
from webmill.mining.sentences import hash_parts, split_sentences
from webmill.query.arguments import counted
from webmill.query.display import Displayed, Listing
from webmill.query.documents import doc_id_of
from webmill.store.collection import Collection
from webmill.store.sorted_rows import SortedRows
from webmill.store.tables.entities import MENTIONS
from webmill.store.tables.links import ANCHORS, LINKS

if TYPE_CHECKING:
    from webmill.query.graph import Graph

_WORTH_LISTING = 0.15
_WORTH_A_LINK = 0.3
_A_NAME = 0.05  # Commonness. "source" leads to each of its pages less often.
_A_FAVOURITE = 0.2  # Even on a small site, "Next" leads to no page this often.
_CHARACTERS_READ = 200_000
_PROSE_READ = 20_000
_LINKS_COMPARED = 30
_CACHE_BYTES = 32 << 20
_ENTRY_BYTES = 400


@dataclass(frozen=True)
class Mention(Displayed):
    """The characters from `start` to `end` spell `text`, which names the page with this `key`."""

    start: int
    end: int
    text: str
    key: str
    title: str
    score: float


@dataclass(frozen=True)
class Entity(Displayed):
    """A page that another mentions, with the words and the score of the best mention."""

    text: str
    key: str
    title: str
    score: float
    mentions: int


@dataclass(frozen=True)
class PageEntities:
    """`suggested_links` are the likeliest of all its entities that the page does not link to."""

    entities: list[Entity] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    suggested_links: list[Entity] = field(default_factory=list)


class Entities:
    def __init__(self, collection: Collection, graph: Callable[[], "Graph"]) -> None:
        self._collection, self._graph = collection, graph
        self._files = collection.artifact("entities").files_of(MENTIONS)
        self._inlinks: Lru[Inlinks] = Lru(_CACHE_BYTES)

    def annotate(self, text: str, min_score: float) -> Listing[Mention]:
        if not isinstance(text, str):
            raise UserError(f"the text is {type(text).__name__}.\nGive a string.")
        if not isinstance(min_score, numbers.Real) or not 0 <= min_score <= 1:
            raise UserError(f"min_score is {min_score!r}.\nGive a number from 0 to 1.")
        spots = spot(text, self.senses)
        chosen = choose(spots, self._relatedness)
        mentions = (
            Mention(start, end, text[start:end], *self._named(page), score)
            for (start, end, _, _), (page, score) in zip(spots, chosen, strict=True)
            if score >= min_score
        )
        return Listing(mentions, Mention)

    def of(self, key: str, k: int = 10) -> PageEntities:
        """At most `k` of each."""
        page, k = doc_id_of(self._collection, key), counted("k", k)
        links = self._links.having(page, ["dst", "anchor"])
        mentioned = self._mentioned(page, links)
        linked = links["dst"].to_pylist()
        best = {other: max(mentioned[other]) for other in self._near(page, linked, [*mentioned])}

        def listed(pages: Iterable[int]) -> list[Entity]:
            order = sorted(pages, key=lambda p: -best[p][0] * (1 + math.log(len(mentioned[p]))))
            return [
                Entity(best[other][1], *self._named(other), best[other][0], len(mentioned[other]))
                for other in order[:k]
            ]

        lacking = (p for p in best if p not in linked and best[p][0] >= _WORTH_A_LINK)
        return PageEntities(listed(best), self._names(page)[:k], listed(lacking))

    def senses(self, keys: np.ndarray, floor: float = MIN_LINK_PROBABILITY) -> dict[int, Senses]:
        """What the catalogue has for some keys of phrases."""
        parts, found = hash_parts(keys, len(self._files)), dict[int, Senses]()
        for part in np.unique(parts) if self._files else ():
            found |= look_up(self._collection.arrays(self._files[part]), keys[parts == part], floor)
        return found

    def _mentioned(self, page: int, links: pa.Table) -> dict[int, list[tuple[float, str]]]:
        """The score and the words of each mention in a page's prose, by the page that it names.

        A phrase that the page links means what it links to. One that may name the page itself does.
        """
        (text,) = self._collection.texts([page])
        sentences = split_sentences(pa.array([text[:_CHARACTERS_READ]], pa.large_string()))
        chosen = np.flatnonzero(sentences.prose | ~sentences.prose.any())
        chosen = chosen[np.cumsum((sentences.ends - sentences.starts)[chosen]) <= _PROSE_READ]
        prose = "\n".join(map(sentences.text, chosen.tolist())) or text[:_PROSE_READ]
        keys = (anchor_keys(links["anchor"]) & HASH).tolist()
        targets = dict(zip(keys, links["dst"].to_pylist(), strict=True))
        spots = []
        for each in spot(prose, self.senses):
            meant = page if _is_name(each.senses, page) else targets.get(each.key & int(HASH))
            if meant is not None:
                certain = each.senses._replace(pages=np.array([meant]), commonness=np.ones(1))
                each = each._replace(senses=certain)
            spots.append(each)
        mentioned = defaultdict(list)
        for each, (other, score) in zip(spots, choose(spots, self._relatedness), strict=True):
            if other != page and score >= _WORTH_LISTING:
                mentioned[other].append((score, " ".join(prose[each.start : each.end].split())))
        return mentioned

    def _near(self, page: int, linked: list[int], others: list[int]) -> list[int]:
        """Those on the page's host, or related at all to it or to what it links to.

        Any other is usually a common word that some other site has for a name.
        """
        if not linked:
            return others
        own, *hosts = (row["host"] for row in self._collection.rows([page, *others], ["host"]))
        doubted = [p for p, host in zip(others, hosts, strict=True) if host != own]
        known = [page, *linked[:_LINKS_COMPARED]]
        related = self._relatedness(np.array(known + doubted))[len(known) :, : len(known)].max(1)
        strangers = {p for p, near in zip(doubted, related, strict=True) if near == 0} - {*linked}
        return [other for other in others if other not in strangers]

    def _names(self, page: int) -> list[str]:
        """What links call the page, commonest first: one spelling of each, and not its title."""
        anchors = self._anchors.having(page, ["text", "count"]).sort_by([("count", "descending")])
        keys = anchor_keys(anchors["text"])
        known, names = self.senses(keys, 0), dict[int, str]()
        for key, text in zip(keys.tolist(), anchors["text"].to_pylist(), strict=True):
            if key in known and _is_name(known[key], page):
                names.setdefault(key & int(HASH), text)
        (title,) = anchor_keys(pa.array([self._named(page)[1]], pa.string())) & HASH
        names.pop(int(title), None)
        return list(names.values())

    def _relatedness(self, pages: np.ndarray) -> np.ndarray:
        return relatedness(list(map(self._inlinks_of, pages.tolist())), self._collection.size)

    def _inlinks_of(self, page: int) -> Inlinks:
        if (inlinks := self._inlinks.get(page)) is None:
            inlinks = Inlinks.of(page, self._graph().predecessors(page))
            self._inlinks.put(page, inlinks, inlinks.sample.nbytes + _ENTRY_BYTES)
        return inlinks

    def _named(self, page: int) -> tuple[str, str]:
        (row,) = self._collection.rows([page], ["key", "title"])
        return row["key"], row["title"]

    @cached_property
    def _links(self) -> SortedRows:
        return SortedRows(self._collection, LINKS)

    @cached_property
    def _anchors(self) -> SortedRows:
        return SortedRows(self._collection, ANCHORS)


def _is_name(senses: Senses, page: int) -> bool:
    own = senses.commonness[senses.pages == page].sum()
    return bool(own >= _A_NAME and senses.commonness.max() > _A_FAVOURITE)
