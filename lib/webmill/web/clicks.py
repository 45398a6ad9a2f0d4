"""Logging searches, and the routes that log clicks. Without `serve --log`, nothing is written.

A click names a page by its key. Where it leads comes from the store, never from the request.
"""

import dataclasses
import secrets
from typing import Annotated
from urllib.parse import unquote

from fastapi import APIRouter, Query, Request
from fastapi.responses import RedirectResponse, Response

from webmill.logs.events import Click, Search
from webmill.query.display import is_web_address
from webmill.query.documents import doc_id_of
from webmill.query.search.sections import link
from webmill.terminal import safe
from webmill.web.published import log
from webmill.web.rendering import address
from webmill.web.results import LONGEST_QUERY, Results

router = APIRouter()

SearchId = Annotated[str, Query(pattern="^[0-9a-f]{16}$", description="From the search's answer.")]
Asked = Annotated[str, Query(max_length=LONGEST_QUERY, description="The search's query.")]
Key = Annotated[str, Query(description="The key of the hit that was clicked.")]


def logged(
    request: Request, found: Results, ranker: str, offset: int, shown: list[str] | None = None
) -> Results:
    """Log a search, and add the id that its clicks must carry.

    `shown` has the keys in the order in which a visitor meets them, if that is not by rank.
    """
    if request.app.state.query_log is None:
        return found
    keys = [] if found.is_softened else shown or [hit.key for hit in found.hits]
    search_id = secrets.token_hex(8)
    _append(request, Search(search_id, found.query, keys, offset, ranker, found.snapshot))
    return dataclasses.replace(found, search_id=search_id)


@router.get("/click", include_in_schema=False)
def follow(
    request: Request,
    search_id: SearchId,
    q: Asked,
    key: Key,
    original: bool = False,
    fragment: Annotated[str, Query(max_length=LONGEST_QUERY)] = "",
) -> RedirectResponse:
    url = _clicked(request, Click(search_id, q, key))
    if original and url and is_web_address(url):
        target = link(url.partition("#")[0], unquote(fragment)) if fragment else url
    else:
        target = address("/document", key=key)
    return RedirectResponse(target, 303, {"Cache-Control": "no-store"})


@router.post("/api/click", status_code=204, operation_id="click")
def click(request: Request, search_id: SearchId, q: Asked, key: Key) -> Response:
    """Log a click on a hit, and answer 204. Without serve --log, nothing is logged."""
    _clicked(request, Click(search_id, q, key))
    return Response(status_code=204)


def _clicked(request: Request, event: Click) -> str | None:
    """Log a click on a page of the store, and give the page's URL."""
    collection = request.app.state.published.current.snapshot.collection
    (row,) = collection.rows([doc_id_of(collection, event.key)], ["url"])
    if request.app.state.query_log is not None:
        _append(request, event)
    return row["url"]


def _append(request: Request, event: Search | Click) -> None:
    """A log that cannot be written is reported once, and stops no search."""
    state = request.app.state
    try:
        state.query_log.append(event)
        state.log_fails = False
    except OSError as error:
        if not getattr(state, "log_fails", False):
            log.error("Searches are not being logged: %s", safe(error))
        state.log_fails = True
