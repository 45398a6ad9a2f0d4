import io
import math
import re

import pyarrow as pa
import pytest
from fastapi.testclient import TestClient

from support.commands import webmill_command
from support.stores import build_store, store_of, write_records
from webmill.errors import UserError
from webmill.mining.entities.mentions import anchor_keys
from webmill.stages import entities as stage
from webmill.web.app import application
from webmill.web.published import Published

SITE = "https://wiki.example/"
STAGES = ["entities"]
MENU = '<nav><a href="/home">Home</a></nav>'


def page(name, *sentences, day=1):
    """A link is written [words|page]."""
    prose = re.sub(r"\[(.*?)\|(.*?)\]", r'<a href="/\2">\1</a>', " ".join(sentences))
    html = f"<title>{name.title()}</title>{MENU}<main><p>{prose}</p></main>"
    return {"url": SITE + name, "html": html, "fetched_at": f"2024-01-0{day}T00:00:00Z"}


def wiki():
    subjects = ["home", "sun", "celebrity", "astronomer", "paparazzi", "route", "москва", "tokyo"]
    pages = [page(name, "There is little to be said on this subject as yet.") for name in subjects]
    for n in range(9):
        seen = "[star|sun]" if n else "[Sol <&lt;b>|sun]"
        pages.append(page(f"sky{n}", f"At home an [astronomer|astronomer] saw a {seen} by night."))
    for n in range(3):
        pages.append(
            page(f"film{n}", "The [paparazzi|paparazzi] saw the [star|celebrity] go home.")
        )
    return [
        *pages,
        page("trip", "We took [Route 66|route] to [Москва|москва], and went on to [東京都|tokyo]."),
        page("gossip", "All the [paparazzi|paparazzi] waited at home for the star to come out."),
    ]


@pytest.fixture(scope="module")
def snapshot(tmp_path_factory):
    return store_of(wiki(), tmp_path_factory.mktemp("entities") / "store", stages=STAGES)


def found(snapshot, text, **options):
    mentions = snapshot.annotate(text, **options)
    assert all(text[each.start : each.end] == each.text for each in mentions)
    return [(each.text, each.key.removeprefix(SITE)) for each in mentions]


def senses(snapshot, phrase):
    keys = anchor_keys(pa.array([phrase]))
    return snapshot.entities.senses(keys, 0).get(int(keys[0]))


def test_the_other_mentions_choose_the_sense_and_else_the_commonest_is_taken(snapshot):
    assert found(snapshot, "The astronomer saw a star.")[1] == ("star", "sun")
    assert found(snapshot, "Star flees the paparazzi!")[0] == ("Star", "celebrity")
    assert found(snapshot, "a star") == [("star", "sun")]


def test_a_long_text_is_judged_by_what_is_near(snapshot):
    text = "The astronomer saw a star. " * 30 + "The paparazzi saw a star. " * 30
    stars = [key for words, key in found(snapshot, text) if words == "star"]
    assert stars[:20] == ["sun"] * 20 and stars[-20:] == ["celebrity"] * 20


def test_link_probability_and_commonness_are_those_counted_by_hand(snapshot):
    star = senses(
        snapshot, "star"
    )  # Of 12 pages that have it, 8 link it to one and 3 to the other.
    assert star.link_probability == pytest.approx(11 / 12)
    assert star.commonness == pytest.approx([8 / 11, 3 / 11])
    (alone,) = snapshot.annotate("star")
    assert alone.score == pytest.approx(11 / 12 / 2 * 2 / (2 + 3 ** (1 / 3)) / 0.8)


def test_a_word_of_the_menu_is_seldom_a_link_in_prose(snapshot):
    assert senses(snapshot, "home").link_probability < 0.02
    assert found(snapshot, "We stayed at home.") == []


def test_places_are_characters_in_any_script_and_case(snapshot):
    text = "😀 \ud800 МОСКВА, route-66; 私は東京都に住む. Route, 66."
    assert [words for words, _ in found(snapshot, text)] == ["МОСКВА", "route-66", "東京都"]


@pytest.mark.parametrize("text", ["", " ", "...", "nothing known"])
def test_a_text_may_mention_nothing(snapshot, text):
    assert snapshot.annotate(text) == []


def test_bad_arguments_and_a_missing_stage_are_explained(snapshot, tmp_path):
    for arguments in ([b"star"], [None], ["star", 2], ["star", math.nan]):
        with pytest.raises(UserError, match="Give a"):
            snapshot.annotate(*arguments)
    off = store_of(wiki()[:2], tmp_path / "off", {"entities.enabled": False}, STAGES)
    with pytest.raises(UserError, match=r"--stage entities --set entities\.enabled=true"):
        off.annotate("star")
    assert webmill_command("show", off.path, SITE + "sun", "--json").json["entities"] == []


def test_common_words_are_told_from_names(tmp_path):
    pages = [page("trait", "Little is known."), page("write", "Nor of this.")]
    for n in range(18):
        links = f"So [From|trait] calls [write(int)|write] from here. [Next|step{n + 1}]"
        pages.append(page(f"step{n}", links))
    small = store_of(pages, tmp_path / "store", stages=STAGES)
    assert found(small, "From there, go Next. We need From (or write(int)).") == [
        ("From", "trait"),
        ("write(int)", "write"),
    ]
    assert found(small, "From") == [("From", "trait")]
    assert small.entities.of(SITE + "step3").names == []


def test_pages_without_links_have_no_entities(tmp_path):
    plain = store_of([{"id": "a", "text": "A star."}], tmp_path / "store", stages=STAGES)
    assert plain.annotate("A star.") == plain.entities.of("a").entities == []


def test_a_page_has_entities_other_names_and_links_that_it_lacks(snapshot):
    gossip = snapshot.entities.of(SITE + "gossip")
    assert {each.key for each in gossip.entities} == {SITE + "paparazzi", SITE + "celebrity"}
    assert [(each.text, each.key) for each in gossip.suggested_links] == [
        ("star", SITE + "celebrity")
    ]
    assert snapshot.entities.of(SITE + "film0").suggested_links == []
    assert snapshot.entities.of(SITE + "sun").names == ["star", "Sol <<b>"]
    assert snapshot.entities.of(SITE + "paparazzi").names == []  # Only its title.


def test_an_unrelated_site_s_names_are_not_a_page_s_entities(tmp_path):
    rust = [page("From", "It converts."), page("book", "To convert, implement [From|From] for it.")]
    rust = [each | {"url": each["url"].replace("wiki", "rust")} for each in rust]
    records = [*rust, *wiki()[:2], page("dawn", "From the east there comes the [sun|sun] again.")]
    sites = store_of(records, tmp_path / "store", stages=STAGES)
    assert found(sites, "From the east")[0][0] == "From"
    assert [each.text for each in sites.entities.of(SITE + "dawn").entities] == ["sun"]


def test_commands_and_the_document_s_page(snapshot, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"paparazzi and a star")))
    _, star = webmill_command("annotate", snapshot.path, "-", "--json").json
    assert (star["start"], star["end"], star["key"]) == (16, 20, SITE + "celebrity")
    assert SITE + "sun" in webmill_command("annotate", snapshot.path, "star").out
    assert "No mentions" in webmill_command("annotate", snapshot.path, "star", "--min-score=1").err
    shown = webmill_command("show", snapshot.path, SITE + "gossip").out
    assert SITE + "celebrity" in shown.partition("Suggested links")[2]
    with TestClient(application(Published(snapshot.path), []), "http://localhost") as client:
        assert "Suggested links" in client.get("/document", params={"key": SITE + "gossip"}).text
        assert "Sol &lt;&lt;b&gt;" in client.get("/document", params={"key": SITE + "sun"}).text


def catalogue(snapshot):
    phrases = ["star", "Home", "home", "paparazzi", "astronomer", "Route 66"]
    known = filter(None, (senses(snapshot, phrase) for phrase in phrases))
    return [(chance, pages.tolist(), shares.tolist()) for chance, pages, shares in known]


def test_a_nightly_build_in_small_parts_equals_a_fresh_one(snapshot, tmp_path, monkeypatch):
    changed = [page(f"sky{n}", "The star has set, and it is gone.", day=2) for n in range(4)]
    kept = [each for each in wiki() if each["url"] not in {new["url"] for new in changed}]
    fresh = store_of(kept + changed, tmp_path / "fresh", stages=STAGES, partitions=1)
    monkeypatch.setattr(stage, "_BYTES_PER_ANCHOR", 1 << 26)
    monkeypatch.setattr(stage, "_KEYS_AT_ONCE", 1)
    inputs = write_records(wiki(), tmp_path / "old", 2)
    build_store(inputs, tmp_path / "store", stages=STAGES)
    inputs += write_records(changed, tmp_path / "new")
    nightly = build_store(inputs, tmp_path / "store", stages=STAGES)
    assert len(nightly.collection.files("mentions")) > 2
    assert catalogue(nightly) == catalogue(fresh) != catalogue(snapshot)


def test_too_many_anchors_cost_the_rarest(tmp_path, monkeypatch):
    monkeypatch.setattr(stage, "_MOST_ANCHORS", 6)
    large = store_of(wiki(), tmp_path / "store", stages=STAGES)
    assert large.collection.artifact("entities").stats == {"mentions": 4, "min_links": 2}
    assert found(large, "Route 66 and a star") == [("star", "sun")]
