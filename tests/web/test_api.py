from pathlib import Path

import pytest

import webmill
from support import gazette
from support.stores import store_of


@pytest.mark.parametrize("ranker", ["web", "bm25", "tfidf", "lsi", "hybrid"])
def test_search_gives_the_hits_of_the_library(client, snapshot, ranker):
    asked = {"q": "comet orbit", "k": 7, "offset": 3, "ranker": ranker, "count": True}
    found = client.get("/api/search", params=asked).json()
    expected = snapshot.search("comet orbit", 7, ranker, offset=3)
    assert [hit["key"] for hit in found["hits"]] == [hit.key for hit in expected]
    assert [hit["rank"] for hit in found["hits"]] == list(range(4, 11))
    assert (found["total"], found["snapshot"]) == (expected.total, snapshot.id)


def test_groups_share_out_the_hits_by_subject(client):
    found = client.get("/api/search?q=comet+garlic&k=40&group=true").json()
    grouped = [key for group in found["groups"] for key in group["keys"]]
    assert sorted(grouped) == sorted(hit["key"] for hit in found["hits"])
    assert all(len({key.split("/")[2] for key in g["keys"]}) == 1 for g in found["groups"])


def test_spelling_and_completion(client):
    assert client.get("/api/search?q=telescpoe").json()["suggestion"] == "telescope"
    assert client.get("/api/complete?q=telesc&k=1").json() == {"completions": ["telescope"]}


@pytest.mark.parametrize("query", ["", "%00", "%ff%fe", "%22(-", "*", "a:b:", "%F0%9F%99%82"])
def test_no_query_fails(client, query):
    for path in ("/api/search", "/api/complete", "/"):
        assert client.get(f"{path}?q={query}&group=1").status_code == 200


@pytest.mark.parametrize(
    ("asked", "named"),
    [
        ("search?q=a&k=101", "k"),
        ("search?q=a&k=0", "k"),
        ("search?q=a&k=ten", "k"),
        ("search?q=a&offset=10001", "offset"),
        ("search?q=a&ranker=best", "ranker"),
        ("search", "q"),
        (f"search?q={'a' * 1001}", "q"),
        (f"complete?q={'a' * 1001}", "q"),
        ("document?key=long&k=101", "k"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_parameter_is_named(client, asked, named):
    response = client.get(f"/api/{asked}")
    assert response.status_code == 400
    assert response.json()["error"].startswith(f"{named}: ")


def test_many_wildcards_are_not_expanded(client):
    few, many = (client.get(f"/api/search?q=telesc*+-({'zz*+OR+' * n}zy~)").json() for n in (6, 7))
    assert few["hits"] and not few["notices"]
    assert not many["hits"] and "plain words" in many["notices"][0]


def test_a_document(client, snapshot):
    key = gazette.url("food", 0)
    page = client.get("/api/document", params={"key": key, "k": 3}).json()
    assert page["text"] == snapshot.document(key).text
    assert (page["ranks"]["indegree"], len(page["links"]["incoming"])) == (24, 3)
    assert [each["key"].split("/")[2] for each in page["similar"]] == ["food.example"] * 3
    assert all(sentence in page["text"] for sentence in page["summary"]) and page["summary"]
    assert client.get("/api/document?key=absent").status_code == 404


def test_the_description_matches_the_answers(client):
    described = client.get("/openapi.json").json()
    assert set(described["paths"].pop("/api/click")["post"]["responses"]) >= {"204"}
    assert set(described["paths"]) == {
        f"/api/{name}" for name in ("search", "complete", "document", "history", "status")
    }
    for path, methods in described["paths"].items():
        reference = methods["get"]["responses"]["200"]["content"]["application/json"]["schema"]
        schema = described["components"]["schemas"][reference["$ref"].rpartition("/")[2]]
        assert set(client.get(f"{path}?q=comet&key=long").json()) == set(schema["properties"])
        assert "422" not in methods["get"]["responses"]


def test_it_only_reads(client):
    for method in ("POST", "PUT", "DELETE"):
        assert client.request(method, "/api/search?q=a").status_code == 405
    assert client.head("/api/status").status_code == 200
    assert client.get("/static/..%2Fapp.py").status_code == 404


@pytest.mark.parametrize(
    ("host", "status"),
    [("localhost:8000", 200), ("127.0.0.1", 200), ("[::1]:8000", 200), ("other.example", 421)],
)
def test_a_private_server_knows_its_own_names(client, host, status):
    assert client.get("/api/status", headers={"Host": host}).status_code == status


def test_damage_is_an_error_and_never_an_answer(client_of, store_copy):
    client = client_of(store_copy)
    for file in webmill.open(store_copy).collection.files("links"):
        path = Path(store_copy, file.path)
        path.write_bytes(path.read_bytes()[::-1])
    response = client.get("/api/document", params={"key": gazette.url("sky", 1)})
    assert response.status_code == 500
    assert str(store_copy) not in response.text


def test_a_missing_stage_is_explained(client_of, tmp_path):
    store_of(gazette.records()[:9], tmp_path / "store", stages=["index"])
    client = client_of(tmp_path / "store")
    assert client.get("/api/search?q=comet").json()["hits"]
    assert client.get("/api/status").json()["rankers"] == ["web", "bm25", "tfidf"]
    error = client.get("/api/search?q=comet&ranker=lsi").json()["error"]
    assert "without its lsi stage" in error and str(tmp_path) not in error
    for path in ("/", "/?q=comet", "/overview", f"/document?key={gazette.url('sky', 1)}"):
        assert client.get(path).status_code == 200
