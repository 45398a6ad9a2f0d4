"""Every form of query finds what a scan of the pages finds. Each strategy gives (text, test)."""

import math
from collections import Counter
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support import naive_search as naive
from support.naive_search import has_any, is_near, phrase_count, words_like

word = st.sampled_from([*naive.WORDS, "absent"])
common = st.sampled_from(naive.STOP_WORDS + naive.WORDS[:6])
fields = st.sampled_from(["body", "title", "anchor"])


def prefix(name):
    return "" if name == "body" else f"{name}:"


@st.composite
def terms(draw):
    one, name = draw(word), draw(fields)
    return prefix(name) + one, lambda page: has_any(page, [one], name)


@st.composite
def phrases(draw):
    words, name = draw(st.lists(common, min_size=1, max_size=3)), draw(fields)
    return f'{prefix(name)}"{" ".join(words)}"', lambda page: phrase_count(page, words, name) > 0


@st.composite
def near_words(draw):
    words, slop = draw(st.lists(common, min_size=2, max_size=3)), draw(st.integers(1, 6))
    return f'"{" ".join(words)}"~{slop}', lambda page: is_near(page, words, slop)


@st.composite
def wildcards(draw):
    pattern, name = draw(word), draw(fields)
    for _ in range(draw(st.integers(1, 2))):
        start = draw(st.integers(0, len(pattern)))
        pattern = pattern[:start] + "*" + pattern[start + draw(st.integers(0, 3)) :]
    if not pattern.strip("*"):
        pattern = "c?r*"
    like = words_like("wildcard", pattern)
    return prefix(name) + pattern, lambda page: has_any(page, like, name)


@st.composite
def fuzzy_words(draw):
    one, edits = (
        draw(word | st.sampled_from(["mnoey", "crad", "ru", "og"])),
        draw(st.integers(0, 2)),
    )
    like = words_like("fuzzy", one, edits)
    return f"{one}~{edits}", lambda page: has_any(page, like)


@st.composite
def sounds(draw):
    one = draw(word | st.sampled_from(["rapport", "kart", "lemmon"]))
    like = words_like("sounds", one)
    return f"sounds:{one}", lambda page: has_any(page, like)


def day(year, month=1, number=1):
    return datetime(year, month, number, tzinfo=UTC)


FILTERS = [
    ("site:example.com", lambda page: page.host in ("example.com", "docs.example.com")),
    ("site:ORG", lambda page: page.host == "other.org"),
    ("site:https://other.org/news", lambda page: page.url.startswith("https://other.org/news")),
    ("url:guide", lambda page: "/guide/" in page.url),
    ("url:other.org/news", lambda page: "other.org/news" in page.url),
    ("date:2021", lambda page: page.date.year == 2021),
    ("date:2020-06..2021-12-01", lambda page: day(2020, 6) <= page.date < day(2021, 12, 2)),
    ("date:..2020-12", lambda page: page.date < day(2021)),
    ("date:2022-06-30..", lambda page: page.date >= day(2022, 6, 30)),
    ("after:2021-06", lambda page: page.date >= day(2021, 6)),
    ("before:2021-06-30", lambda page: page.date < day(2021, 6, 30)),
]
LEAVES = [terms(), phrases(), near_words(), wildcards(), fuzzy_words(), sounds()]


def joined(parts):
    def combine(shape, left, right):
        text, test = shape
        return text.format(left[0], right[0]), lambda page: test(left[1](page), right[1](page))

    shapes = [
        ("({} AND {})", lambda a, b: a and b),
        ("({} OR {})", lambda a, b: a or b),
        ("({} AND NOT {})", lambda a, b: a and not b),
        ("({} OR NOT {})", lambda a, b: a or not b),
        ("(+{} -{})", lambda a, b: a and not b),
        ("({} NOT {})", lambda a, b: a and not b),
        ("(NOT {} NOT {})", lambda a, b: not a and not b),
    ]
    return st.builds(combine, st.sampled_from(shapes), parts, parts)


def check(crawl, pages, query, ranker="bm25"):
    text, test = query
    hits = crawl.search(text, len(pages), ranker, cache=False)
    assert {hit.key for hit in hits} == {p.url for p in pages if test(p) and not p.noindex}
    assert hits.total == len(hits)
    assert crawl.search(text, 5, ranker, cache=False).doc_ids.tolist() == hits.doc_ids[:5].tolist()
    for hit in hits[:2]:
        assert sum(value for _, value in hit.explain()) == pytest.approx(hit.score)


@pytest.mark.parametrize("leaf", range(len(LEAVES)))
@settings(max_examples=20)
@given(data=st.data())
def test_each_operator(crawl, pages, leaf, data):
    check(crawl, pages, data.draw(LEAVES[leaf]))


@pytest.mark.parametrize("query", FILTERS, ids=[text for text, _ in FILTERS])
def test_each_filter(crawl, pages, query):
    assert 0 < sum(map(query[1], pages)) < len(pages)
    check(crawl, pages, query)


@settings(max_examples=100)
@given(
    joined(st.recursive(st.one_of(*LEAVES, st.sampled_from(FILTERS)), joined, max_leaves=3)),
    st.sampled_from(["bm25", "tfidf", "web"]),
)
def test_boolean_combinations(crawl, pages, query, ranker):
    check(crawl, pages, query, ranker)


@pytest.mark.parametrize(
    ("text", "test"),
    [
        ("cat dog", lambda has, page: has("cat") or has("dog")),
        ("the cat", lambda has, page: has("cat")),
        ("the of", lambda has, page: has("the") or has("of")),
        ("+the cat", lambda has, page: has("the")),
        ("+cat dog", lambda has, page: has("cat")),
        ("cat (dog fog)", lambda has, page: has("cat") or has("dog") or has("fog")),
        ("cat dog -fog", lambda has, page: (has("cat") or has("dog")) and not has("fog")),
        ("cat OR dog AND fog", lambda has, page: has("cat") or (has("dog") and has("fog"))),
        ("money +(cat dog", lambda has, page: has("cat") or has("dog")),
        ("cat site:other.org", lambda has, page: has("cat") and page.host == "other.org"),
        ("site:org site:notexample.com", lambda has, page: page.host[0] in "on"),
        ("title:(cat OR money)", lambda has, page: has_any(page, ["cat", "money"], "title")),
        ("+money-month", lambda has, page: phrase_count(page, ["money", "month"])),
    ],
)
def test_how_neighbours_combine(crawl, pages, text, test):
    check(crawl, pages, (text, lambda page: test(lambda one: has_any(page, [one]), page)))


def assert_scores(hits, expected):
    assert {hit.key: hit.score for hit in hits} == pytest.approx(expected)
    order = [(-hit.score, hit.doc_id) for hit in hits]
    assert order == sorted(order)


@settings(max_examples=15)
@given(st.lists(word, min_size=1, max_size=4), st.sampled_from([(0.9, 0.4), (1.5, 1), (0, 0)]))
def test_bm25_of_words(crawl, pages, words, tuning):
    k1, b = tuning
    expected = naive.bm25(pages, [[each] for each in words], k1=k1, b=b)
    for text in (" ".join(["the", *words]), " OR ".join(words)):
        assert_scores(crawl.search(text, len(pages), "bm25", k1=k1, b=b), expected)


@settings(max_examples=10)
@given(st.lists(common, min_size=2, max_size=3), st.sampled_from(["body", "title"]))
def test_bm25_of_a_phrase(crawl, pages, words, name):
    text = f'{prefix(name)}"{" ".join(words)}"'
    for variant in (text, f"{text} -absent"):
        hits = crawl.search(variant, len(pages), "bm25")
        assert_scores(hits, naive.bm25(pages, [words], name))


def test_tfidf_is_a_cosine(crawl, pages):
    def unit(vector):
        return {term: value / math.hypot(*vector.values()) for term, value in vector.items()}

    counts = [Counter(map(naive.stem, page.body)) for page in pages]
    query = unit(
        {
            term: (1 + math.log(tf)) * math.log(1 + len(pages) / sum(term in c for c in counts))
            for term, tf in {"cat": 2, "money": 1}.items()
        }
    )
    expected = {}
    for page, own in zip(pages, counts, strict=True):
        vector = unit({term: 1 + math.log(tf) for term, tf in own.items()})
        if (cosine := sum(vector.get(t, 0) * w for t, w in query.items())) and not page.noindex:
            expected[page.url] = cosine
    assert_scores(crawl.search("cat money cats", len(pages), "tfidf"), expected)


NAMES = ["title:", "site:", "date:", "url:", "lang:", "sounds:"]
PIECES = [*'()""+-~*?:. \\9語', *NAMES, "AND", "OR", "NOT", "cat", "the"]


@settings(max_examples=150)
@given(
    st.lists(st.sampled_from([*PIECES, " ", " "]) | st.characters(exclude_categories=())).map(
        "".join
    ),
    st.sampled_from(["bm25", "web"]),
)
def test_nothing_typed_fails(crawl, text, ranker):
    hits = crawl.search(text, 2, ranker)
    for hit in hits:
        assert all(0 <= start < end <= len(hit.snippet) for start, end in hit.highlights)
    assert crawl.suggest(text) != text
    assert len(crawl.complete(text, 3)) <= 3


@pytest.mark.parametrize(
    "text",
    [
        "(" * 5000 + "cat",
        "NOT " * 5000 + "cat",
        "cat " + "*a" * 3000,
        '"cat cat"~' + "9" * 5000 + " OR cat",
        " OR ".join(["cat"] * 500),
        "cat date:0000 date:9999-12-31",
        "std::cat",
        "cat:",
        '"cat',
        "- cat AND",
        "https://nowhere.test/cat?x=1&y=(2)",
    ],
    ids=range(11),
)
def test_odd_queries_still_find_their_word(crawl, pages, text):
    cats = {page.url for page in pages if has_any(page, ["cat"]) and not page.noindex}
    assert cats <= {hit.key for hit in crawl.search(text, len(pages))}
