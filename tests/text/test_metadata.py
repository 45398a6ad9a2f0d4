import json
from datetime import UTC, datetime

import pytest

from webmill.text.html import parse_html

pytestmark = pytest.mark.kernels


def metadata_of(page, **options):
    return parse_html(page.encode(), **options).metadata


def linked(data):
    return f"<script type='application/ld+json'>{json.dumps(data)}</script>"


def test_a_page_that_says_nothing_has_nothing():
    assert metadata_of("<p>Born on 3 May 1990, by the sea.") == (None, None, None, None)


@pytest.mark.parametrize(
    ("page", "headline"),
    [
        ("<title>Floods | The Gazette</title><h1>Floods in town</h1>", "Floods in town"),
        (
            "<title>Floods in town - Gazette</title>"
            "<header><h1>Gazette</h1></header><h2>Floods in town</h2>",
            "Floods in town",
        ),
        ("<title>Floods in town \u2013 Gazette</title>", "Floods in town"),
        ("<title>Gazette | Rain</title><meta property=og:site_name content=Gazette>", "Rain"),
        ("<title>Gazette</title><meta property=og:title content='Rain &amp; wind'>", "Rain & wind"),
        (linked({"@type": "NewsArticle", "headline": "Rain"}) + "<title>Gazette</title>", "Rain"),
        ("<h1>json<a class=headerlink href=#json>¶</a></h1>", "json"),
    ],
)
def test_headline(page, headline):
    assert metadata_of(page).headline == headline


GRAPH = [
    {"@type": "WebSite", "author": "Publisher"},
    {"@type": "BlogPosting", "author": [{"@id": "#a"}, {"name": "Second Writer"}]},
    {"@type": "Person", "@id": "#a", "name": "First Writer"},
]


@pytest.mark.parametrize(
    ("page", "author"),
    [
        (
            linked({"@graph": GRAPH}) + "<meta name=author content=Other>",
            "First Writer; Second Writer",
        ),
        (
            "<meta name=citation_author content='A, B'><meta name=citation_author content=C>",
            "A, B; C",
        ),
        ("<meta name=author content='Office for Maps and Charts'>", "Office for Maps and Charts"),
        (
            "<meta property=article:author content=https://example.org/a><a rel=author>Writer9</a>",
            "Writer9",
        ),
        ("<h1>A</h1><p class=byline>By First Writer on 3 May 2020</p>", "First Writer"),
        (
            "<h1>A</h1><p>By First Writer and Second Writer | 3 May 2020</p>",
            "First Writer; Second Writer",
        ),
        ("<h1>A</h1><span class=author>Автор: Первый Писатель</span>", "Первый Писатель"),
        ("<h1>A</h1><p>By the end of May it was over.</p>", None),
        ("<h1>A</h1><div class=comment-author>A Reader</div>", None),
    ],
)
def test_author(page, author):
    assert metadata_of(page).author == author


@pytest.mark.parametrize(
    "page",
    [
        linked({"@type": "Article", "dateModified": "2024-01-01", "datePublished": "2020-05-03"}),
        "<h1>A</h1><p>Updated May 9, 2021. Published May 3, 2020</p>",
        "<h1>A</h1><p>May 3, 2020 (updated May 9, 2021)</p>",
        "<script type=application/ld+json>//<![CDATA[\n{'@type': 'Report', 'a': 'b\nc',\n"
        "'datePublished': '2020-05-03T02:00:00+02:00',}\n//]]></script>".replace("'", '"'),
        "<meta name=date content=2024-01-01>"
        "<meta property=article:published_time content=2020-05-03>",
        "<meta name=DC.date content=2020/05/03>",
        linked({"@type": "Article", "datePublished": "0001-01-01"}) + "<time datetime=2020-05-03>",
        "<h1>A</h1><time class=updated datetime=2024-01-01></time><time datetime=2020-05-03>",
        "<h1>A</h1><span class=post-date>3. Mai 2020</span>",
        "<h1>A</h1><p>Posted on May 3rd, 2020 in News</p>",
        "<link rel=canonical href=https://example.org/2020/05/03/floods>",
    ],
)
def test_date(page):
    assert metadata_of(page).published_at == datetime(2020, 5, 3, tzinfo=UTC)


@pytest.mark.parametrize(
    "data",
    [
        "[" * 5000,
        "9" * 5000,
        '{"@type": "Article", "headline": {"a": 1}, "author": [[], 3, {"@id": []}], "@id": {}}',
        r'{"@type": ["Article"], "description": "\ud800\u0000", "datePublished": 1e999}',
    ],
)
def test_odd_linked_data_is_passed_over(data):
    found = metadata_of(f"<script type=application/ld+json>{data}</script>")
    assert found.author is found.published_at is None and (found.description or "").encode() in (
        b"",
        b"?",
    )


def test_description_and_listed_meta_tags():
    page = b"""<meta property=og:description content=Second><meta name=Description content=' A
        b '><meta property=article:tag content=x><meta property=article:tag content='y#z'>"""
    found = parse_html(page, meta_names=["Article:Tag", "absent"])
    assert found.metadata.description == "A b"
    assert found.meta == [("article:tag", "x"), ("article:tag", "y#z")]
