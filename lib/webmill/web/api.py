"""The JSON API. Its OpenAPI description is made from these signatures and docstrings."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Query, Request

from webmill.query.rankers import DEFAULT_RANKER, RANKERS
from webmill.web.clicks import logged
from webmill.web.history import PageHistory, page_history
from webmill.web.page_details import PageDetails, page_details
from webmill.web.published import ServedSnapshot
from webmill.web.results import (
    DEEPEST_OFFSET,
    LONGEST_QUERY,
    MOST_HITS,
    Results,
    completions,
)
from webmill.web.scheduler import scheduled


async def _served(request: Request) -> ServedSnapshot:
    return request.app.state.published.current


Current = Annotated[ServedSnapshot, Depends(_served)]
Ranker: Any = Literal[tuple(RANKERS)]
Count = Annotated[int, Query(ge=1, le=MOST_HITS, description="The maximum number of results.")]


@dataclass(frozen=True)
class Problem:
    error: str


@dataclass(frozen=True)
class Completions:
    completions: list[str]


@dataclass(frozen=True)
class Status:
    snapshot: str
    created_at: str
    documents: int
    rankers: list[str]


_PROBLEMS: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": Problem, "description": "400 for a bad parameter, 404 for an unknown key."},
    "5XX": {"model": Problem, "description": "500 for a bad store, 503 past the time limit."},
}
router = APIRouter(prefix="/api", responses=_PROBLEMS, generate_unique_id_function=lambda r: r.name)


def chosen_ranker(served: ServedSnapshot, request: Request, ranker: str) -> str:
    return ranker if "ranker" in request.query_params else served.default_ranker


@router.get("/search")
@scheduled
def search(
    served: Current,
    request: Request,
    q: Annotated[str, Query(max_length=LONGEST_QUERY, description="The query.")],
    k: Count = 10,
    offset: Annotated[
        int, Query(ge=0, le=DEEPEST_OFFSET, description="The number of hits to skip.")
    ] = 0,
    ranker: Annotated[
        Ranker, Query(description="The ranker. With serve --model, that model is the default.")
    ] = DEFAULT_RANKER,
    collapse: Annotated[bool, Query(description="Collapse near-duplicates into one hit.")] = True,
    syntax: Annotated[bool, Query(description="Read quotes, AND, OR and - as operators.")] = True,
    count: Annotated[bool, Query(description="Count all hits, which takes longer.")] = False,
    group: Annotated[bool, Query(description="Sort these hits into groups by topic.")] = False,
    facets: Annotated[
        bool, Query(description="Count all hits by host, language, year and filter.")
    ] = False,
    soft: Annotated[
        bool, Query(description="If quotes or AND leave no hit, give pages with some words.")
    ] = False,
) -> Results:
    """The best hits for a query, with snippets and a corrected spelling."""
    ranker = chosen_ranker(served, request, ranker)
    options = {"collapse": collapse, "syntax": syntax, "count": count, "group": group}
    options |= {"facets": facets, "soft": soft}
    return logged(request, served.results(q, k, ranker, offset=offset, **options), ranker, offset)


@router.get("/complete")
@scheduled
def complete(
    served: Current,
    q: Annotated[str, Query(max_length=LONGEST_QUERY, description="What has been typed.")],
    k: Count = 8,
) -> Completions:
    """Completions of a partly typed query, likeliest first."""
    return Completions(completions(served.snapshot, q, k))


@router.get("/document")
@scheduled
def document(
    served: Current, key: Annotated[str, Query(description="A hit's key.")], k: Count = 10
) -> PageDetails:
    """A document's text, summary, keywords and ranks, and k of each kind of related page."""
    return page_details(served.snapshot, key, k)


@router.get("/history")
@scheduled
def history(
    served: Current,
    request: Request,
    key: Annotated[str, Query(description="A page's key. It may be gone today.")],
    old: Annotated[int, Query(ge=0, description="A version; 0 for the one before new.")] = 0,
    new: Annotated[int, Query(ge=0, description="A version; 0 for the latest.")] = 0,
) -> PageHistory:
    """A page's captures, oldest first, and the words that changed between two versions."""
    return page_history(served.snapshot, key, old or None, new or None, request.app.state.replay)


@router.get("/status")
async def status(served: Current) -> Status:
    """Which snapshot is being served. It reads nothing, so it suits a health check."""
    snapshot = served.snapshot
    rankers = snapshot.searcher.rankers if served.searchable else []
    return Status(snapshot.id, snapshot.manifest.created_at, len(snapshot), rankers)
