"""Listed columns and meta tags as filters, and counts of hits."""

from collections import Counter

import pytest

from support.commands import webmill_command
from support.stores import run, store_of, write_records

PAGE = '<meta name=Article:Tag content="Sea life"><meta name=keywords content="x, y"><p>whale'
RECORDS = [
    {"id": "a", "Category": "News", "year": 2020, "price": 9.5, "tags": ["x", "Café"]},
    {"id": "b", "Category": "news", "year": 2023.0, "price": 100, "tags": ["x", "X"]},
    {"id": "c", "Category": 'World "big" (news)', "year": 999, "shop": {"name": "1..2"}},
    {"id": "d", "Category": "News", "year": "2023-12-31", "price": -3, "sold out": True},
    {"id": "e", "year": "unknown", "colour": "red", "price": None},
]
LISTED = ["category", "year", "price", "tags", "shop.name", "Sold out"]
SETTINGS = {"input.filter_columns": LISTED, "text.meta_names": ["article:tag", "keywords"]}


@pytest.fixture(scope="module")
def snapshot(tmp_path_factory):
    records = [
        {"text": "whale", "url": f"https://{'ab'[n % 2]}.org/{n}"} | record
        for n, record in enumerate(RECORDS)
    ]
    records += [{"id": "f", "html": PAGE}, {"id": "g", "text": "colour red, category news"}]
    return store_of(records, tmp_path_factory.mktemp("filters") / "store", SETTINGS, ["spelling"])


def found(snapshot, query):
    return "".join(sorted(hit.key for hit in snapshot.search(query)))


@pytest.mark.parametrize(
    ("query", "keys"),
    [
        ("whale CATEGORY:NEWS", "abd"),
        ("red category:news", ""),
        ("whale -category:news", "cef"),
        ('category:"world big (news)"', "c"),
        ("category:world", ""),
        ("year:2020..2023", "abd"),
        ("year:..2020", "ac"),
        ("year:2021..", "bd"),
        ("year:2023-06..2023-12", "d"),
        ("price:-5..10", "ad"),
        ("price:..", "abd"),
        ("price:-3.00", "d"),
        ("tags:x tags:cafe", "a"),
        ("tags:cafe OR year:999", "ac"),
        ('shop.name:"1..2"', "c"),
        ("sold_out:true", "d"),
        ('article:tag:"sea life" keywords:y', "f"),
        ("colour:red", "g"),
        ("category: news", "g"),
    ],
)
def test_what_a_filter_keeps(snapshot, query, keys):
    assert found(snapshot, query) == keys


def test_a_filter_is_neither_corrected_nor_completed(snapshot):
    assert snapshot.suggest("whalle category:nevs") == "whale category:nevs"
    assert snapshot.complete("category:wha") == []
    assert snapshot.complete("colour:wha") == ["colour:whale"]


def test_counts_are_of_all_hits_and_each_is_what_its_filter_finds(snapshot):
    facets = snapshot.search("whale", 1).facets()
    counts = {name: [(each.value, each.count) for each in own] for name, own in facets.items()}
    assert counts["host"] == [("a.org", 3), ("b.org", 2)]
    assert counts["category"] == [("News", 3), ('World "big" (news)', 1)]
    assert counts["tags"] == [("x", 2), ("Café", 1)]
    assert len(counts["year"]) == 5
    for facet in (each for own in facets.values() for each in own):
        assert snapshot.search(f"whale {facet.filter}").total == facet.count, facet
    assert [each.value for each in snapshot.search("whale").facets(1)["host"]] == ["a.org"]
    assert not any(snapshot.search("absent").facets().values())


def test_hosts_languages_and_years_are_counted_as_the_table_has_them(crawl):
    hits = crawl.search("money cat", len(crawl))
    rows, facets = crawl.collection.rows(hits.doc_ids), hits.facets(1000)
    years = [{"year": row["fetched_at"] and str(row["fetched_at"].year)} for row in rows]
    for name, own in (("host", rows), ("language", rows), ("year", years)):
        expected = Counter(row[name] for row in own if row[name])
        assert expected
        assert {each.value: each.count for each in facets[name]} == expected


def test_the_command_prints_counts(snapshot):
    words = "search", snapshot.path, "whale", "--facets"
    assert "By host: site:a.org (3), site:b.org (2)\n" in webmill_command(*words).out
    first = webmill_command(*words, "--json").json["facets"]["category"][0]
    assert first == {"value": "News", "count": 3, "filter": "category:News"}


def test_another_column_needs_no_reading_and_a_mistaken_one_is_pointed_out(tmp_path):
    inputs = write_records([{"id": "a", "text": "whale", "colour": "red"}], tmp_path / "in")
    run(inputs, tmp_path / "store", stages=["documents"])
    listed = {"input.filter_columns": ["color", "title"]}
    report = run(inputs, tmp_path / "store", listed, ["documents"])
    assert report.stages["ingest"]["reused"]
    operator, unknown = report.warnings
    assert operator.startswith("title: is an operator")
    assert "filter color." in unknown
    assert "colour" in unknown
