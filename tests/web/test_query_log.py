import html
import json
import re
from urllib.parse import parse_qs

import pytest
from selectolax.lexbor import LexborHTMLParser
from starlette.testclient import TestClient

from webmill.logs.writer import QueryLog
from webmill.web.app import application
from webmill.web.published import Published


@pytest.fixture(scope="module")
def published(snapshot):
    return Published(snapshot.path)


@pytest.fixture
def logging(published, tmp_path):
    app = application(published, [], query_log=QueryLog(tmp_path / "log"))
    return TestClient(app, "http://localhost", follow_redirects=False, client=("192.0.2.7", 99))


@pytest.fixture
def word(published):
    return published.current.welcome["queries"][0]


def written(folder):
    return "".join(path.read_text() for path in sorted((folder / "log").iterdir()))


def events(folder):
    return [json.loads(line) for line in written(folder).splitlines()]


def test_nothing_is_logged_unless_asked_for(client, word):
    assert client.get("/api/search", params={"q": word}).json()["search_id"] is None
    assert "/click" not in client.get("/", params={"q": word}).text


def test_searches_and_clicks_are_logged_without_the_visitor(logging, tmp_path, word):
    headers = {"cookie": "session=crumb", "user-agent": "Prowler", "x-forwarded-for": "192.0.2.8"}
    one, again = (logging.get("/api/search", params={"q": word}, headers=headers) for _ in "12")
    found = one.json()
    asked = {"search_id": found["search_id"], "q": word, "key": found["hits"][0]["key"]}
    assert logging.post("/api/click", params=asked, headers=headers).status_code == 204

    search, _, click = events(tmp_path)
    assert search["hits"] == [hit["key"] for hit in found["hits"]] and search["query"] == word
    assert (click["search_id"], click["key"]) == (search["search_id"], search["hits"][0])
    assert again.json()["search_id"] != found["search_id"] and "set-cookie" not in one.headers
    assert not re.search("crumb|Prowler|192.0.2", written(tmp_path))


def test_what_soft_and_offers_counts_as_no_hit(logging, tmp_path, word):
    assert "/click?" in logging.get("/", params={"q": f'"{word} xyzzy"'}).text
    assert [each["hits"] for each in events(tmp_path)] == [[]]


def test_the_page_s_links_lead_through_the_click_route(logging, snapshot, tmp_path, word):
    page = logging.get("/", params={"q": word}).text
    links = [html.unescape(link) for link in re.findall(r'href="(/click\?[^"]*)"', page)]
    hit = snapshot.search(word)[0]
    targets = [logging.get(link).headers["location"] for link in links[:2]]
    assert {target.partition("#")[0].partition("?")[0] for target in targets} == {
        "/document",
        hit.url.partition("?")[0],
    }
    assert [each.get("key") for each in events(tmp_path)] == [None, hit.key, hit.key]


def test_grouped_hits_are_logged_as_they_are_shown(logging, tmp_path):
    page = logging.get("/", params={"q": "comet signed alone", "group": 1}).text
    shown = [
        parse_qs(link.attributes["href"])["key"][0]
        for hits in (".group > .hits", ".group > details > .hits")
        for link in LexborHTMLParser(page).css(f"{hits} h3 a")
    ]
    logging.get("/api/search", params={"q": "comet signed alone", "k": 100})
    grouped, by_rank = (each["hits"] for each in events(tmp_path))
    assert grouped == shown != by_rank and sorted(shown) == sorted(by_rank)


def test_a_click_leads_only_to_a_page_of_the_store(logging, snapshot, tmp_path, word):
    hit, asked = snapshot.search(word)[0], {"search_id": "0" * 16, "q": word, "original": 1}
    for key in (
        "https://elsewhere.example/",
        "//elsewhere.example",
        f"{hit.key}@elsewhere.example",
    ):
        answer = logging.get("/click", params=asked | {"key": key})
        assert answer.status_code == 404 and "location" not in answer.headers
    assert events(tmp_path) == []
    answer = logging.get("/click", params=asked | {"key": hit.key, "fragment": "@a.example\r\nb"})
    assert answer.headers["location"] == f"{hit.url}#@a.example%0D%0Ab"


def test_a_log_that_cannot_be_written_stops_no_search(logging, tmp_path, word, caplog):
    (tmp_path / "log").rename(tmp_path / "moved")
    assert [logging.get("/", params={"q": word}).status_code for _ in "12"] == [200, 200]
    assert caplog.text.count("not being logged") == 1
