"""Sections, links and snippets, and the landmarks by which they are found."""

import itertools
import random
import re

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.commands import webmill_command
from support.stores import store_of
from webmill.codes.memory import read_only
from webmill.query.search.matches import LENGTH_SHIFT, POSITION_SHIFT
from webmill.query.search.page_texts import PageTexts
from webmill.query.search.passages import Name
from webmill.query.search.sections import linked_mark
from webmill.query.search.snippets import snippet_of
from webmill.store.files import CheckedFile, StoredFile, checksums
from webmill.store.plain_values import PlainValues
from webmill.store.rows import RowGroups
from webmill.text.analyser import Analyser
from webmill.text.characters import CLASSES
from webmill.text.landmarks import STRIDE, landmarks, page_of
from webmill.text.outline import Mark

URL = "https://example.org/manual"
FILLER = "<p>" + "Réglé 页面内容 ordinary words go on and on here. " * 30
MANUAL = f"""<title>Otter manual</title><main><p>A preface about herons.
<h1 id=top>Handbook</h1>{FILLER}<p>Call pool.gather to collect, as pool.gather does.{FILLER}
<h2 id=reference>Reference</h2><dl>
<dt id=pool.gather_all>pool.gather_all(items)<dd>Like pool.gather, for all.
<dt id=pool.gather>awaitable pool.gather(*tasks, loud=False)<dd>Runs tasks at once.
<dt id=pool.Reader>class Reader<dt id=pool.reader>reader<dd>Reads a stream.</dl>
<p>Penguins may use any of those.
<h3>Unlinked</h3><p>Walruses rest here.{FILLER}
<section id=method.shrink><p>since 2.0<h4>fn shrink(self)</h4></section><p>Makes it small.
<h2 id="é ü%">Limits</h2>{FILLER}<p>The quota is ten.{FILLER}<p>Ask a badger.
<p id=max-depth>max_depth is three.
<h2 id=last>Last</h2><p>The quota again, and a zebra.</main>"""
COLOR = """<title>Color in paint</title><h1 id=main>Enum paint::Color</h1><p>Blue, Red or Color.
<h3 id=variant.Blue>Blue</h3><p>Not red.<h3 id=variant.Red>Red</h3><p>Like blood."""
LONG = " ".join(f"w{number}" for number in range(30_000))


@pytest.fixture(scope="module")
def snapshot(tmp_path_factory):
    records = [{"id": "manual", "url": URL, "html": MANUAL}, {"id": "long", "text": LONG}]
    records.append({"id": "color", "html": COLOR})
    records += [{"id": f"many-{n}", "text": f"{'pad ' * n} crowd"} for n in range(140)]
    path = tmp_path_factory.mktemp("sections") / "store"
    return store_of(records, path, {"text.main_content": False}, ["index"])


@pytest.mark.parametrize(
    ("query", "section", "fragment"),
    [
        ("pool.gather", "awaitable pool.gather(*tasks, loud=False)", "#pool.gather"),
        ("gather() -absent site:example.org", None, "#pool.gather"),
        ("Reader", "class Reader", "#pool.Reader"),
        ("reader", "reader", "#pool.reader"),
        ("collect", "Handbook", "#top"),
        ("penguins", "Reference", "#reference"),
        ("walruses", "Unlinked", "#reference"),
        ("shrink", "fn shrink(self)", "#method.shrink"),
        ("quota badger", "Limits", "#%C3%A9%20%C3%BC%25"),
        ("max_depth", "Limits", "#max-depth"),
        ("quota zebra", "Last", "#last"),
    ],
)
def test_a_hit_leads_to_its_section(snapshot, query, section, fragment):
    (hit,) = snapshot.search(query)
    assert hit.link == URL + fragment
    assert hit.section == (section or "awaitable pool.gather(*tasks, loud=False)")


def test_a_qualified_name_leads_to_the_member_and_its_owner_alone_to_the_top(snapshot):
    links = [snapshot.search(query)[0].link for query in ("paint::Color::Red", "paint::Color")]
    assert links == ["color#variant.Red", "color#main"]


@pytest.mark.parametrize("query", ["herons", "otter"])
def test_above_the_first_heading_and_in_the_title_there_is_no_section(snapshot, query):
    (hit,) = snapshot.search(query)
    assert (hit.section, hit.link) == (None, URL)
    assert hit.snippet.startswith("A preface about herons.")


def test_a_snippet_stays_in_its_section(snapshot):
    assert snapshot.search("pool.gather")[0].snippet.endswith("Runs tasks at once.")
    assert snapshot.search("Reader")[0].snippet == "class Reader reader Reads a stream."
    (hit,) = snapshot.search("quota badger herons")
    assert [hit.snippet[start:end] for start, end in hit.highlights] == ["quota", "badger"]


@pytest.mark.parametrize("number", [0, 63, 64, 65, 17_000, 29_999])
def test_a_long_page_is_read_only_around_the_passage(snapshot, monkeypatch, number):
    page, at = PageTexts.page, f" {LONG} ".index(f" w{number} ")

    def blank_but_nearby(*given):
        text, marks = page(*given)
        return read_only(np.where(abs(np.arange(len(text)) - at) < 1000, text, np.uint8(32))), marks

    monkeypatch.setattr(PageTexts, "page", blank_but_nearby)
    (hit,) = snapshot.search(f"w{number}")
    ((start, end),) = hit.highlights
    assert (hit.snippet[start:end], hit.link) == (f"w{number}", "long")
    assert hit.snippet.strip(" …") in LONG
    assert 20 < len(hit.snippet.strip(" …").split()) <= 32


def test_every_hit_of_a_long_list_has_its_own_snippet(snapshot):
    hits = snapshot.search("crowd", 200, offset=3)
    assert [hit.snippet[slice(*hit.highlights[0])] for hit in hits] == ["crowd"] * 137


def test_the_command_shows_the_link_and_the_section(snapshot):
    assert f"{URL}#top\n    § Handbook\n" in webmill_command("search", snapshot.path, "collect").out
    (hit,) = webmill_command("search", snapshot.path, "collect", "--json").json["hits"]
    assert (hit["section"], hit["link"]) == ("Handbook", f"{URL}#top")


def page_with(text, marks):
    (packed,) = landmarks([text.encode()], [marks])
    return page_of(np.frombuffer(text.encode(), np.uint8), np.frombuffer(packed, np.uint8))


def test_a_pdf_is_linked_at_the_page_of_the_passage():
    marks = [Mark(0, "page=1"), Mark(2, "page=1", "b", 1), Mark(6, "page=2")]
    page = page_with("a b c d e", marks)
    assert linked_mark(page, 0, -1, -1) == 0
    assert linked_mark(page, 4, 1, 1) == 2


@settings(max_examples=60)
@given(st.lists(st.text("ab é页😀.,1\n", max_size=40).map(lambda text: text * 20), max_size=4))
def test_landmarks_agree_with_the_words_of_each_text(texts):
    outlines = [
        [Mark(at, "é", text[at : at + 9], 2) for at in range(0, len(text), 37)] for text in texts
    ]
    ranges_of = Analyser("none").ranges
    packed = landmarks([text.encode() for text in texts], outlines)
    for text, marks, own in zip(texts, outlines, packed, strict=True):
        page = page_of(np.frombuffer(text.encode(), np.uint8), np.frombuffer(own, np.uint8))
        starts = ranges_of(text)[:, 0].tolist()
        assert page.words == len(starts)
        assert page.waypoints.tolist() == [len(text[:at].encode()) for at in starts[::STRIDE]]
        for number, mark in enumerate(marks):
            assert page.mark_positions[number] == sum(at < mark.offset for at in starts)
            assert page.heading_words[number] == len(ranges_of(mark.heading))
        strings = [page.strings[a:b].tobytes().decode() for a, b in itertools.pairwise(page.cuts)]
        assert strings == [mark.fragment for mark in marks] + [mark.heading for mark in marks]


@pytest.mark.parametrize("seed", range(60))
def test_a_snippet_is_of_one_section_and_lights_its_matches(seed):
    rng = random.Random(seed)
    gaps = [" "] * 9 + [". ", "\n", ", ", " — ", "\0", " 😀 "]
    words = [f"{rng.choice('aéя') * rng.randint(1, 12)}{n}" for n in range(rng.randint(1, 400))]
    text = "".join(word + rng.choice(gaps) for word in words)
    starts = Analyser("none").ranges(text)[:, 0].tolist()
    headed = sorted(rng.sample(range(0, len(words), 3), rng.randint(0, min(len(words) // 3, 6))))
    marks = [Mark(starts[at], f"f{at}", words[at], 2) for at in headed]
    places = sorted(rng.sample(range(len(words)), rng.randint(1, min(len(words), 12))))
    matches = np.array(
        [at << POSITION_SHIFT | 1 << LENGTH_SHIFT | rng.randrange(3) for at in places]
    )
    data = text.encode()
    page = (np.frombuffer(each, np.uint8) for each in (data, *landmarks([data], [marks])))
    found = snippet_of(*page, matches, 0, np.ones(3), *Name.of(""), CLASSES, True)

    shown = [words.index(word) for word in re.findall(r"\w+", found.text)]
    assert shown == sorted(set(shown))
    assert len(shown) <= 32
    lit = [words.index(found.text[start:end]) for start, end in found.highlights]
    assert lit == [at for at in shown if at in places] != []
    for at in shown:
        above = max([each for each in headed if each <= at], default=None)
        expected = (None, "") if above is None else (words[above], f"f{above}")
        assert (found.section, found.fragment) == expected


@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"use_dictionary": True},
        {"compression": "snappy"},
        {"data_page_version": "2.0"},
        {"data_page_size": 1, "write_batch_size": 1},
    ],
)
def test_values_are_read_as_arrow_wrote_them(tmp_path, layout):
    values = ["é" * 300, "", "x", "a", None, "b", "last"]
    options = {"compression": "zstd", "use_dictionary": False, "row_group_size": 3} | layout
    pq.write_table(pa.table({"row": range(7), "text": values}), tmp_path / "t", **options)
    content = memoryview((tmp_path / "t").read_bytes())
    file = StoredFile("texts", 0, "t", len(content), 7, checksums(content))
    groups, reader = RowGroups(CheckedFile(str(tmp_path), file)), PlainValues("text", 1 << 20)
    assert [reader.of(groups, row).tobytes().decode() for row in range(7)] == [
        value or "" for value in values
    ]
