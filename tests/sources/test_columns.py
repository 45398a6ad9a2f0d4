"""The roles of a table's columns: nested ones, dates, and what is said of an article."""

import json
from datetime import UTC, date, datetime

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.inputs import read, reasons, splits_of, write
from support.stores import run
from webmill.errors import UserError
from webmill.sources import listing
from webmill.sources.cells import links_of
from webmill.sources.extras import MAX_DEPTH, extras_table
from webmill.text import urls

URL = "https://example.org/kelp"
DAY = datetime(2024, 3, 5, tzinfo=UTC)


def row_as(tmp_path, form, row, **settings):
    if form == "parquet":
        pq.write_table(pa.Table.from_pylist([row]), path := tmp_path / "a.parquet")
    elif form == "csv":
        cells = (json.dumps(v, default=str) if isinstance(v, dict) else v for v in row.values())
        quoted = ",".join('"{}"'.format(cell.replace('"', '""')) for cell in cells)
        path = write(tmp_path / "a.csv", f"{','.join(row)}\n{quoted}\n")
    else:
        path = write(tmp_path / "a.jsonl", json.dumps(row, default=str))
    (record,) = read(path, **settings)
    return record


@pytest.mark.parametrize("form", ["jsonl", "parquet", "csv"])
def test_usual_fields_of_metadata_are_found_and_others_can_be_named(tmp_path, form):
    row = {"text": "Kelp", "metadata": {"url": URL, "date": date(2024, 3, 5), "title": "Seaweed"}}
    page = row_as(tmp_path, form, row)
    assert (page.url, page.fetched_at, page.title) == (URL, DAY, "Seaweed")
    assert page.key == f"a.{form}#1"
    assert list(json.loads(page.extra_values)) == ["metadata"]

    row = {"doc": {"body": "Kelp", "from": {"Link": URL, "seen": "5 March 2024"}}, "note": "x"}
    named = {"text_column": "doc.body", "date_column": "doc.from.seen"}
    page = row_as(tmp_path, form, row, url_column="doc.from.link", **named)
    assert (page.key, page.text, page.fetched_at) == (URL, "Kelp", DAY)
    with pytest.raises(UserError, match=r"no column doc\.from\.lnk .*doc\.from\.Link"):
        row_as(tmp_path, form, row, url_column="doc.from.lnk", **named)


@pytest.mark.parametrize("form", ["jsonl", "parquet"])
def test_columns_describe_the_page_and_stay_the_users_own(tmp_path, form):
    own = {
        "Headline": " Kelp\ngrows ",
        "description": "How fast.",
        "authors": [{"name": "A. Reed"}, {"name": "B. Moss"}],
        "publish_date": date(2024, 3, 5),
        "timestamp": 1709596800,
    }
    page = row_as(tmp_path, form, {"text": "Kelp", "title": "é" * 10**6, **own})
    assert (page.headline, page.description, page.author) == (
        "Kelp grows",
        "How fast.",
        "A. Reed; B. Moss",
    )
    assert (page.published_at, page.fetched_at, page.title) == (DAY, DAY, "é" * 512)
    (kept,) = extras_table(pa.array([page.extra_values]), pa.array([page.extra_types])).to_pylist()
    assert kept == own | ({"publish_date": "2024-03-05"} if form == "jsonl" else {})


def dates_of(tmp_path, cells, **settings):
    rows = "".join(f'{number},words,"{cell}"\n' for number, cell in enumerate(cells))
    path = write(tmp_path / "a.csv", f"id,text,fetched_at\n{rows}")
    return [page.fetched_at and f"{page.fetched_at:%F}" for page in read(path, **settings)]


def test_dates_as_spreadsheets_save_them(tmp_path):
    cells = ["2024/03/05", "05.03.2024", "5 March 2024", "45356", "2024-03", "N/A"]
    assert dates_of(tmp_path, cells) == ["2024-03-05"] * 4 + ["2024-03-01", None]


def test_a_columns_other_dates_or_a_setting_say_which_part_is_the_month(tmp_path, monkeypatch):
    monkeypatch.setattr(listing, "SPLIT_BYTES", 100)
    vague = ["03/05/2024"] * 20
    assert dates_of(tmp_path, [*vague, "03/25/2024", *vague]).count("2024-03-05") == 40
    assert dates_of(tmp_path, [*vague, "25/03/2024"]).count("2024-05-03") == 20
    assert dates_of(tmp_path, [*vague, "25/03/2024", "03/25/2024"]).count(None) == 20
    assert set(dates_of(tmp_path, vague, date_order="mdy")) == {"2024-03-05"}


def test_dates_that_are_lost_are_counted_in_a_warning(tmp_path):
    dates_of(tmp_path, ["2024-03-05", "03/05/2024", "soon", "04/05/2024", ""])
    for _ in range(2):
        ambiguous, unreadable = run(
            tmp_path / "a.csv", tmp_path / "store", stages=["documents"]
        ).warnings
        assert ambiguous.startswith("ambiguous dates, left null: 2. The first is '03/05/2024' in")
        assert "input.date_order" in ambiguous
        assert unreadable.startswith("unreadable dates, left null: 1. The first is 'soon' in")


@pytest.mark.parametrize("level", ['{{"a": {}}}', "[{}]"])
def test_the_deepest_value_that_is_kept_can_be_exported(tmp_path, level):
    values = ["1"]
    for _ in range(500):
        values.append(level.format(values[-1]))
    rows = [f'{{"text": "a", "deep": {values[n]}}}\n' for n in (MAX_DEPTH, MAX_DEPTH + 1, 500)]
    kept, *others = read(write(tmp_path / "a.jsonl", "".join(rows)))
    assert reasons(others) == ["too_deep"] * 2
    table = extras_table(pa.array([kept.extra_values]), pa.array([None]))
    pq.write_table(table, tmp_path / "out.parquet")
    assert pq.read_table(tmp_path / "out.parquet")["deep"].to_pylist() == [
        json.loads(values[MAX_DEPTH])
    ]


def test_a_header_of_any_width_up_to_a_limit(tmp_path):
    def table(width):
        names = ",".join(f"column{number}" for number in range(width))
        return write(tmp_path / "a.csv", f"Survey\n{names},id,text\n{'1,' * width}a,kettle\n")

    (page,) = read(table(20_000))
    assert (page.key, page.text, len(json.loads(page.extra_values))) == ("a", "kettle", 20_000)
    with pytest.raises(UserError, match="header of more than 4 MiB"):
        splits_of(write(tmp_path / "a.csv", f"id,text,{'x' * (5 << 20)}\n"))


@given(
    st.lists(
        st.from_regex(
            r"https?://([a-z09-]{1,3}\.|xn--a\.){1,2}(org|0x1|1|A)(:80)?/[a/.,:;=+()~%7E?#\n-]{0,6}",
            fullmatch=True,
        ),
        max_size=2,
    )
)
def test_links_that_skip_the_parser_are_what_it_would_give(links):
    place = urls.web_place("https://example.org/")
    # A fragment is dropped, and keeps the link from being taken for a plain one.
    expected = urls.resolve([f"{link.strip()}#" for link in links], place)
    assert links_of(links, place)[0] == list(filter(None, expected))
    assert urls.resolve([link.strip() for link in links], place) == expected


@pytest.mark.parametrize("form", ["parquet", "jsonl"])
@pytest.mark.parametrize(
    ("written", "anchor"),
    [("Kelp", "Kelp"), (" a\tb", "a b"), ("a ", "a"), ("a\xa0b", "a b"), (None, ""), ("", "")],
)
def test_links_as_objects_are_resolved_and_their_anchors_are_one_line(
    tmp_path, form, written, anchor
):
    links = [{"href": "/a", "text": "A"}, None, {"href": None, "text": "Lost"}]
    links.append({"href": f"{URL}/b", "text": written})
    for chosen, first in (links, [("https://example.org/a", "A")]), (links[3:], []):
        page = row_as(tmp_path, form, {"url": URL, "text": "Kelp", "links": chosen})
        assert list(zip(page.links, page.anchors, strict=True)) == [*first, (f"{URL}/b", anchor)]
