"""Links to sections, counts as links, the path prefix and other origins."""

from urllib.parse import parse_qs, urlsplit

import pytest
from selectolax.lexbor import LexborHTMLParser
from starlette.testclient import TestClient

from support import gazette
from support.commands import webmill_command
from webmill.logs.writer import QueryLog
from webmill.query.search.facets import Facet
from webmill.web.app import application
from webmill.web.embedding import Embedding
from webmill.web.facet_links import facet_links
from webmill.web.published import Published
from webmill.web.results import Results

OWN = "https://example.org"


def embedded(store, **options):
    embedding = Embedding.checked("find/here/", ["HTTPS://Example.org:443/"])
    app = application(Published(store), [], embedding=embedding, **options)
    return TestClient(app, "http://localhost", follow_redirects=False)


def links(response, selector):
    return [each.attributes["href"] for each in LexborHTMLParser(response.text).css(selector)]


def test_every_link_is_under_the_prefix(snapshot):
    client = embedded(snapshot.path)
    document = f"/document?key={gazette.url('sky', 0)}"
    for path in ("", "/?q=comet", document, "/overview", "/topics", "/api", "/no/such/page"):
        response = client.get(f"/find/here{path}")
        assert response.status_code == (404 if "such" in path else 200)
        for element in LexborHTMLParser(response.text).css("[href], [src], [action]"):
            for target in filter(None, map(element.attributes.get, ("href", "src", "action"))):
                assert target.startswith(("/find/here/", "http", "#")), (path, target)
    assert client.get("/find/here/openapi.json").json()["servers"] == [{"url": "/find/here"}]
    assert client.get("/find/here/api/search").json() == {"error": "q: Field required."}
    assert client.get("/api").text == client.get("/find/here/api").text


@pytest.mark.parametrize(
    ("origin", "path", "allowed"),
    [
        (OWN, "/api/search?q=roots", OWN),
        (OWN, "/api/document?key=absent", OWN),
        (OWN, "/?q=roots", None),
        (f"{OWN}.example.com", "/api/search?q=roots", None),
        ("http://example.org", "/api/search?q=roots", None),
    ],
)
def test_only_the_api_is_open_and_only_to_the_origins_given(garden, origin, path, allowed):
    response = embedded(garden.path).get(f"/find/here{path}", headers={"Origin": origin})
    assert response.headers.get("access-control-allow-origin") == allowed


def test_by_default_no_origin_is_allowed(client):
    assert (
        "access-control-allow-origin"
        not in client.get("/api/status", headers={"Origin": OWN}).headers
    )


@pytest.mark.parametrize(
    "option",
    [
        ("--allow-origin", "example.org"),
        ("--allow-origin", "https://example.org/docs"),
        ("--allow-origin", "https://*.example.org"),
        ("--prefix", "https://example.org/search"),
        ("--prefix", "/a/../b"),
    ],
)
def test_a_bad_origin_or_prefix_is_refused(tmp_path, option):
    outcome = webmill_command("serve", tmp_path, *option)
    assert outcome.status != 0
    assert f"{option[0]} is {option[1]}" in outcome.err


def test_the_page_and_a_logged_click_lead_to_the_section(garden, client_of, tmp_path):
    wanted = "https://example.org/roses#cut(back)"
    assert links(client_of(garden.path).get("/?q=secateurs"), "a.section, a.key") == [wanted] * 2
    client = embedded(garden.path, query_log=QueryLog(str(tmp_path)))
    (click,) = links(client.get("/find/here/?q=secateurs"), "a.section")
    assert client.get(click).headers["location"] == wanted


@pytest.mark.parametrize(("total", "shown"), [(2, []), (20, ["year"]), (79, [])])
def test_years_are_offered_if_they_narrow_and_enough_hits_have_one(total, shown):
    years = {"year": [Facet("2003", 2, "year:2003")]}
    assert list(facet_links(Results("", "a", [], total, None, None, (), years))) == shown


def test_counts_come_on_request_and_are_links_in_and_out(garden, client_of):
    client = client_of(garden.path)
    assert client.get("/api/search?q=roots").json()["facets"] is None
    counts = client.get("/api/search?q=roots&facets=true&k=1").json()["facets"]["category"]
    assert [(each["value"], each["count"]) for each in counts] == [("<b>Trees", 1), ("Shrubs", 1)]
    trees, _ = links(client.get("/?q=roots&ranker=bm25"), ".facets a")
    assert parse_qs(urlsplit(trees).query) == {"q": ["roots category:<b>Trees"], "ranker": ["bm25"]}
    narrowed = client.get(trees)
    assert len(links(narrowed, ".hit h3 a")) == 1
    assert "<b>Trees" not in narrowed.text
    assert links(narrowed, ".facets a[aria-current]") == ["/?q=roots&ranker=bm25"]
