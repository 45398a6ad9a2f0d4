"""The pages. All state is in the address, so each can be linked to and needs no script."""

import math
import time
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request
from fastapi.responses import HTMLResponse, PlainTextResponse, RedirectResponse, Response

from webmill.errors import UserError
from webmill.query.duplicates import Member
from webmill.query.rankers import DEFAULT_RANKER, LEARNED, RANKERS
from webmill.query.snapshot import Snapshot
from webmill.store.tables.captures import CAPTURES
from webmill.web.api import Current, Ranker, chosen_ranker
from webmill.web.clicks import logged
from webmill.web.facet_links import facet_links
from webmill.web.history import timeline
from webmill.web.page_details import page_details
from webmill.web.published import ServedSnapshot
from webmill.web.rendering import address, asset, render
from webmill.web.results import DEEPEST_OFFSET, LONGEST_QUERY, MOST_HITS
from webmill.web.scheduler import scheduled

router = APIRouter(include_in_schema=False)

_PAGE = 10
_LAST_PAGE = DEEPEST_OFFSET // _PAGE
_MOST_COUNTED = 2_000_000  # Documents. Counting hits reads whole lists.
_COPIES_SHOWN = 5
_OPEN_IN_GROUP = 2  # The other hits of a group are folded away.
_ASSETS = {"style.css": "text/css", "search.js": "text/javascript", "icon.svg": "image/svg+xml"}


def page_of(
    served: ServedSnapshot, template: str, status: int = 200, **values: Any
) -> HTMLResponse:
    shared = {"q": "", "options": {}, "longest_query": LONGEST_QUERY, "served": True}
    shared |= {"snapshot": served.snapshot, "searchable": served.searchable, "info": served.info}
    return HTMLResponse(render(template, **shared | values), status)


@router.get("/")
@scheduled
def search(
    served: Current,
    request: Request,
    q: str = "",
    page: int = 1,
    ranker: Ranker = DEFAULT_RANKER,
    collapse: bool = True,
    group: bool = False,
) -> Response:
    snapshot, query = served.snapshot, " ".join(q[:LONGEST_QUERY].split())
    if not query:
        return page_of(served, "home.html", **served.welcome)
    if not served.searchable:
        return RedirectResponse(address("/document", key=query), 303)
    page = 1 if group else min(max(page, 1), _LAST_PAGE)
    start, ranker = time.perf_counter(), chosen_ranker(served, request, ranker)
    rankers = {name: RANKERS[name].description for name in snapshot.searcher.rankers}
    if served.default_ranker == LEARNED:
        rankers = {LEARNED: "The model that was trained for this site", **rankers}
    found = served.results(
        query,
        MOST_HITS if group else _PAGE,
        ranker,
        offset=(page - 1) * _PAGE,
        collapse=collapse,
        count=len(snapshot) <= _MOST_COUNTED,
        facets=len(snapshot) <= _MOST_COUNTED,
        group=group,
        soft=True,
    )
    shown = [key for each in found.groups or () for key in each.keys[:_OPEN_IN_GROUP]]
    shown += [key for each in found.groups or () for key in each.keys[_OPEN_IN_GROUP:]]
    found = logged(request, found, ranker, (page - 1) * _PAGE, shown)
    known = page + (len(found.hits) == _PAGE)
    last = min(known if found.total is None else math.ceil(found.total / _PAGE), _LAST_PAGE)
    first = max(min(page - 2, last - 4), 1)
    return page_of(
        served,
        "results.html",
        q=query,
        options={
            "ranker": None if ranker == served.default_ranker else ranker,
            "collapse": None if collapse else 0,
            "group": 1 if group else None,
        },
        ranker=ranker,
        default_ranker=served.default_ranker,
        rankers=rankers,
        found=found,
        open_in_group=_OPEN_IN_GROUP,
        facets=facet_links(found),
        by_key={hit.key: hit for hit in found.hits},
        copies={hit.key: _copies(snapshot, hit.key) for hit in found.hits if hit.folded},
        replays={
            hit.key: request.app.state.replay.of_document(snapshot, hit.key) for hit in found.hits
        },
        cut=len(q) > LONGEST_QUERY,
        page=page,
        pages=range(first, min(first + 4, last) + 1),
        milliseconds=(time.perf_counter() - start) * 1000,
    )


def _copies(snapshot: Snapshot, key: str) -> list[Member]:
    kept, *rest = snapshot.duplicates.members(key, _COPIES_SHOWN + 1)
    others = (each for each in (kept, *rest) if each.key != key)
    return [each for each in others if each.canonical_key == kept.key][:_COPIES_SHOWN]


@router.get("/document")
@scheduled
def document(
    served: Current,
    request: Request,
    key: str,
    against: str | None = None,
    old: int | None = None,
    new: int | None = None,
    k: Annotated[int, Query(ge=1, le=MOST_HITS)] = 8,
) -> HTMLResponse:
    snapshot = served.snapshot
    found = page_details(snapshot, key, k)
    others = [each.key for each in found.duplicates if each.key != found.key]
    if against is not None and against not in others:
        # The diff of two long and unlike pages is too much work to do for anyone who asks.
        raise UserError("a page is compared only with the near-duplicates that it lists.")
    comparison = snapshot.duplicates.compare(against or others[0], key) if others else None
    cluster = snapshot.duplicates.cluster_of(key) if others else None
    size, place = cluster.size if cluster else 0, None
    if found.ranks:
        place = 1 + int((snapshot.ranks.column("pagerank") > found.ranks["pagerank"]).sum())
    values: dict[str, Any] = {"comparison": comparison, "place": place, "k": k, "most": MOST_HITS}
    # Without the table, as in a store of format 1, each view would read every record.
    captures = snapshot.history(key) if snapshot.collection.files(CAPTURES) else None
    values["timeline"] = timeline(captures, old, new) if captures and captures[1:] else None
    values["replay"] = request.app.state.replay
    return page_of(served, "document.html", page=found, cluster_size=size, **values)


@router.get("/text")
def text(served: Current, key: str, version: int | None = None) -> PlainTextResponse:
    snapshot = served.snapshot
    found = snapshot.document(key) if version is None else snapshot.history(key).version(version)
    return PlainTextResponse(found.text)


@router.get("/topics")
def topics(served: Current, topic: int | None = None) -> HTMLResponse:
    lsi = served.snapshot.lsi
    if topic is None:
        listed = [each for each in lsi.topics() if each.pages]
        return page_of(served, "topics.html", topics=listed, map=served.topic_map)
    pages = lsi.topic_pages(topic, 3 * _PAGE)
    return page_of(served, "topic.html", topic=lsi.topics()[topic], pages=pages)


@router.get("/overview")
def overview(served: Current) -> HTMLResponse:
    return page_of(served, "report.html", **served.report)


@router.get("/api")
def api(served: Current, request: Request) -> HTMLResponse:
    return page_of(served, "api.html", paths=request.app.openapi()["paths"])


@router.get("/static/{name}")
async def static(name: str) -> Response:
    if name not in _ASSETS:
        raise HTTPException(404)
    return Response(asset(name), 200, {"Cache-Control": "max-age=3600"}, _ASSETS[name])


@router.get("/robots.txt")
async def robots() -> PlainTextResponse:
    """The pages are copies of other people's."""
    return PlainTextResponse("User-agent: *\nDisallow: /\n")
