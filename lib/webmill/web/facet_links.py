"""The counts beside a page of results, each with the query that following it asks."""

import re
from typing import NamedTuple

from webmill.query.search.facets import Facet
from webmill.web.results import Results

# Side by side, these mean either, so a narrower one must take the place of those in the query.
_ALTERNATIVES = {"site": r"site:[^\s/]+", "lang": r"lang:\S+"}
_DATED = 0.1  # Where a smaller share of the hits has a date, years would hide most of them.


class FacetLink(NamedTuple):
    value: str
    hits: int
    is_chosen: bool
    query: str


def facet_links(found: Results) -> dict[str, list[FacetLink]]:
    """A chosen value leads back out. Counts that could not narrow the search are left out."""
    links = {
        name: [_link(found.query, facet) for facet in facets]
        for name, facets in (found.facets or {}).items()
    }
    return {name: own for name, own in links.items() if _is_useful(name, own, found.total or 0)}


def _is_useful(name: str, links: list[FacetLink], total: int) -> bool:
    if any(link.is_chosen for link in links):
        return True
    if name == "year" and sum(link.hits for link in links) < _DATED * total:
        return False
    return any(link.hits != total for link in links)


def _link(query: str, facet: Facet) -> FacetLink:
    rest = _without(query, re.escape(facet.filter))
    if rest != query:
        return FacetLink(facet.value, facet.count, True, rest)
    if alternatives := _ALTERNATIVES.get(facet.filter.partition(":")[0]):
        rest = _without(query, alternatives)
    return FacetLink(facet.value, facet.count, False, f"{rest} {facet.filter}".lstrip())


def _without(query: str, pattern: str) -> str:
    """Less the filters that match, but for those that an AND, OR or NOT needs."""
    alone = rf"(?<!\S)(?<!OR )(?<!AND )(?<!NOT )(?i:{pattern})(?!\S)(?! OR | AND )"
    return " ".join(re.sub(alone, "", query).split())
