import csv
import gzip
import io
import json
import random
from datetime import UTC, date, datetime
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from support.inputs import pages, prose, read, reasons, splits_of, texts, write
from webmill.errors import UserError
from webmill.sources import listing, word_limits
from webmill.sources.extras import extras_table

ROWS = [
    {"id": "1", "title": "Café", "text": 'Crème brûlée, with "burnt" sugar;\nnaïve cooks don’t.'},
    {"id": "007", "title": "Zürich", "text": "A city\tby a lake."},
]
CLEAN = {row["id"]: (row["title"], row["text"]) for row in ROWS}


def documents(records):
    assert not reasons(records)
    return {key: (page.title, page.text) for key, page in pages(records).items()}


def as_csv(rows, **dialect):
    out = io.StringIO()
    csv.writer(out, **{"lineterminator": "\n", **dialect}).writerows(
        [rows[0], *(row.values() for row in rows)]
    )
    return out.getvalue()


def as_lines(rows):
    return "".join(json.dumps(row, ensure_ascii=False) + "\n" for row in rows)


def as_trec(rows):
    fields = "<DOCNO> {id} </DOCNO>\n<HEADLINE>{title}</HEADLINE>\n<TEXT>\n<P>{text}</P>\n</TEXT>"
    return "".join(f"<DOC>\n{fields.format(**row)}\n</DOC>\n" for row in rows)


FILES = {
    "a.csv": as_csv(ROWS),
    "a.tsv": as_csv(ROWS, delimiter="\t"),
    "a.jsonl": as_lines(ROWS),
    "a.json": json.dumps(ROWS, ensure_ascii=False, indent=2),
    "a.trec": as_trec(ROWS),
}
SAVED = {
    "as it is": str.encode,
    "mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "one byte of windows-1252": lambda text: text.encode().replace("ï".encode(), b"\xef"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: f"\n\n{text}\n \n".encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("name", FILES)
def test_a_table_saved_another_way_gives_the_same_documents(tmp_path, name, saved):
    for spelling in (name, "export"):
        assert documents(read(write(tmp_path / spelling, SAVED[saved](FILES[name])))) == CLEAN


@pytest.mark.parametrize(
    "content",
    [
        as_csv(ROWS, delimiter=";"),
        as_csv(ROWS, delimiter="\t"),
        as_csv(ROWS, quoting=csv.QUOTE_ALL),
        as_csv(ROWS, quoting=csv.QUOTE_ALL, doublequote=False, escapechar="\\"),
        "sep=;\n" + as_csv(ROWS, delimiter=";"),
        "Report, for May\n,,\n" + as_csv(ROWS) + ",,\n",
        "Text\n\n" + as_csv(ROWS),
        as_csv(ROWS).replace("id,title,text", " _ID , TITLE ,Contents"),
        as_csv(ROWS[:1]) + as_csv(ROWS[1:]),
    ],
)
def test_csv_dialects(tmp_path, content):
    assert documents(read(write(tmp_path / "a.csv", content))) == CLEAN


def test_tsv_with_no_quoting_and_no_header(tmp_path):
    expected = {"0": '"Quoted" at the start', "1": '"Never closed', "2": 'A 5" disk, and more'}
    content = "".join(f"{key}\t{text}\n" for key, text in expected.items())
    assert texts(read(write(tmp_path / "collection.tsv", content))) == expected


def test_what_the_csv_module_writes_is_read_back(tmp_path):
    for seed in range(60):
        chance = random.Random(seed)
        cells = ["".join(chance.choices('ab é,;"\n\t\\', k=chance.randrange(12))) for _ in range(9)]
        rows = [{"id": n, "note": cell, "text": f"<{cell}>"} for n, cell in enumerate(cells)]
        content = as_csv(rows, delimiter=chance.choice(",;\t"))
        found = read(write(tmp_path / "a.csv", content))
        assert [json.loads(page.extra_values)["note"] for page in found] == cells, seed
        assert [page.text for page in found] == [row["text"] for row in rows], seed


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", 'id,text\n1,one\n2,"never closed\n3,"three"\n'),
        ("a.csv", "id,text\n1,one\n2,an, unquoted comma\n3,three\n"),
        ("a.jsonl", '{"id":1,"text":"one"}\n{"id":2,"te\n{"id":3,"text":"three"}\n'),
        ("a.jsonl", '{"id":1,"text":"one"}\n' + "[" * 9999 + '\n{"id":3,"text":"three"}'),
        ("a.json", '[{"id":1,"text":"one"},{"id":2,"text":"x},{"id":3,"text":"three"}]'),
        ("a.trec", "<DOC><DOCNO>1</DOCNO>one</DOC><DOC>x<DOC><DOCNO>3</DOCNO>three</DOC>"),
    ],
    ids=lambda value: value[:12],
)
def test_a_damaged_row_costs_only_itself(tmp_path, name, content):
    found = read(write(tmp_path / name, content))
    assert (texts(found), reasons(found)) == ({"1": "one", "3": "three"}, ["damaged"])


@pytest.mark.parametrize("form", [as_csv, as_lines, json.dumps, as_trec])
def test_a_row_past_the_limit_costs_only_itself(tmp_path, form):
    rows = [{"id": n, "title": "", "text": "a" * size} for n, size in enumerate([1, 3 << 20, 2])]
    found = read(write(tmp_path / "table", form(rows)), max_record_mb=1)
    assert (texts(found), reasons(found)) == ({"0": "a", "2": "aa"}, ["too_large"])


@pytest.mark.parametrize("form", [as_csv, as_lines, json.dumps, as_trec])
def test_a_compressed_table_that_is_cut_keeps_only_whole_rows(tmp_path, form):
    rows = [{"id": n, "title": "", "text": prose(n)} for n in range(20)]
    content = gzip.compress(form(rows).encode())
    found = read(write(tmp_path / "table.gz", content[: len(content) // 2]))
    assert list(texts(found).values()) == [row["text"] for row in rows[: len(pages(found))]]
    assert len(pages(found)) >= 8 and set(reasons(found)) == {"damaged"}


def test_json_values(tmp_path):
    content = (
        '{"id": 12.0, "text": "half \\ud800 and whole \\ud83d\\ude00"}\n'
        '{"_id": {"$oid": "5f"}, "Body": ["One", "Two"], "links": [12]}\n'
        '{"text": "no key"}\n{"id": 4, "text": null}\n'
        '{"url": "HTTP://Example.org:80/a/#x", "html": "<title>T</title><a href=b>B</a>",'
        ' "links": ["/c", "http://[x"], "fetched_at": "2024-05-01"}\n'
    )
    found = read(write(tmp_path / "a.jsonl", content))
    assert texts(found) == {
        "12": "half \ufffd and whole 😀",
        "5f": "One\nTwo",
        "a.jsonl#3": "no key",
        "http://example.org/a/": "B",
    }
    assert (reasons(found), found[1].links) == (["no_text"], [found[0].address])
    assert found[4].links == ["http://example.org/a/b", "http://example.org/c"]
    assert (found[4].title, found[4].fetched_at) == ("T", datetime(2024, 5, 1, tzinfo=UTC))


@pytest.mark.parametrize("indent", [None, 2])
def test_rows_wrapped_in_an_object(tmp_path, indent):
    content = json.dumps({"count": 2, "documents": ROWS, "next": None}, indent=indent)
    assert documents(read(write(tmp_path / "a.json", content))) == CLEAN


def test_columns_can_be_named_and_a_missing_one_is_explained(tmp_path):
    path = write(tmp_path / "a.csv", "ref,headline,story\n9,Rain,It fell.\n")
    with pytest.raises(UserError, match=r"it has: ref, headline, story\).*\n.*text_column=story"):
        splits_of(path)
    with pytest.raises(UserError, match="has no column rfe"):
        splits_of(path, text_column="story", id_column="rfe")
    trec = write(tmp_path / "b.trec", FILES["a.trec"])
    found = read(path, trec, text_column="STORY", id_column="ref", title_column="headline")
    assert documents(found) == {"9": ("Rain", "It fell."), **CLEAN}


def test_an_unclear_encoding_is_asked_for(tmp_path):
    path = write(tmp_path / "a.csv", "id,text\n1,plain\n2,café\n".encode("mac-roman"))
    with pytest.raises(UserError, match=r"line 3 .*\n.*input.encoding"):
        splits_of(path)
    assert texts(read(path, encoding="macintosh"))["2"] == "café"


def test_an_empty_part_is_skipped_even_if_named(tmp_path):
    parts = [write(tmp_path / "a.jsonl", ""), write(tmp_path / "b.csv", "id,text\n")]
    assert reasons(read(*parts)) == ["skipped_file"] * 2


def test_trec_web_pages_and_plain_documents(tmp_path):
    content = (
        b"<DOC>\n<DOCNO>W1</DOCNO>\n<DOCHDR>\nhttp://example.org/a 192.0.2.1\n"
        b"Content-Type: text/html; charset=koi8-r\n</DOCHDR>\n<a href=b>\xc4\xc1</a>\n</DOC>\n"
        b"<doc><docno>P1</docno><author>Lee</author><text>R&D &amp; a < b</text></doc>"
    )
    web, plain = read(write(tmp_path / "a.trec", content))
    assert (web.key, web.text, web.links) == ("W1", "да", ["http://example.org/b"])
    assert (plain.text, json.loads(plain.extra_values)) == ("R&D & a < b", {"author": "Lee"})


def extras_of(records):
    values, types = zip(*((each.extra_values, each.extra_types) for each in records), strict=True)
    return extras_table(pa.array(values, pa.string()), pa.array(types, pa.string()))


def test_parquet_columns_come_back_with_their_types(tmp_path):
    others = {
        "count": pa.array([1, None], pa.int16()),
        "at": pa.array([1, 2], pa.timestamp("ns", "UTC")),
        "day": [date(2024, 5, 1), None],
        "price": [Decimal("1.10"), Decimal("2.25")],
        "raw": [b"\xff", b""],
        "nested": [{"tags": ["a"], "when": date(2020, 1, 1)}, None],
        "pairs": pa.array([[("k", 1.5)], []], pa.map_(pa.string(), pa.float32())),
    }
    path = tmp_path / "part-0"
    pq.write_table(pa.table({"ID": [1, 2], "Content": ["one", "two"], **others}), path)
    found = read(path)
    assert texts(found) == {"1": "one", "2": "two"}
    assert extras_of(found).equals(pq.read_table(path, columns=list(others)))
    with pytest.raises(UserError, match="cut short"):
        splits_of(write(path, path.read_bytes()[:-9]))


def test_json_columns_are_inferred_and_fall_back_to_text(tmp_path):
    rows = [{"text": "a", "n": 1, "mixed": [1]}, {"text": "b", "mixed": "x", "late": True}]
    assert extras_of(read(write(tmp_path / "a.jsonl", as_lines(rows)))).to_pydict() == {
        "n": [1, None],
        "mixed": ["[1]", "x"],
        "late": [None, True],
    }


def as_parquet(rows):
    out = io.BytesIO()
    pq.write_table(pa.Table.from_pylist(rows), out, row_group_size=150)
    return out.getvalue()


@pytest.mark.parametrize("keyed", [True, False])
@pytest.mark.parametrize("form", [as_csv, as_lines, as_trec, as_parquet])
def test_a_divided_table_gives_the_same_records(tmp_path, monkeypatch, form, keyed):
    # Quoted text that looks like rows must not be taken for them.
    decoys = '\n1,title,a "row"\n2,title,row\n' * 8
    rows = [{"id": n, "title": "t", "text": prose(n, 9) + decoys * (n % 2)} for n in range(200)]
    if not keyed and form is not as_trec:
        rows = [{"n": row.pop("id"), **row} for row in rows]
    path = write(tmp_path / "table", form(rows))
    whole = read(path)
    monkeypatch.setattr(listing, "SPLIT_BYTES", 1500)
    assert len(splits_of(path)) >= 8
    assert read(path) == whole
    assert len(pages(whole)) == 200


@pytest.mark.parametrize("shape", [list, lambda cells: dict(enumerate(cells))])
def test_json_of_whole_columns_is_rows(tmp_path, shape):
    columns = {name: shape([row[name] for row in ROWS]) for name in ROWS[0]}
    assert documents(read(write(tmp_path / "a.json", json.dumps(columns)))) == CLEAN
    paragraphs = write(tmp_path / "b.json", '{"text": ["One", "Two"]}')
    assert texts(read(paragraphs)) == {"b.json#1": "One\nTwo"}


@pytest.mark.parametrize(
    "given",
    [1701011200, 1701011200.0, 1701011200000, "1701011200000000000", "20231126150640"],
)
def test_dates_as_numbers(tmp_path, given):
    (page,) = read(write(tmp_path / "a.jsonl", json.dumps({"text": "a", "fetched_at": given})))
    assert page.fetched_at == datetime(2023, 11, 26, 15, 6, 40, tzinfo=UTC)


def test_stray_quotes_do_not_join_the_rows_of_an_unquoted_tsv(tmp_path):
    rows = {"d9": '"Opens', "d10": "plain", "d11": 'is 12"'}
    content = "".join(f"{key}\t{text}\n" for key, text in rows.items()) + 'd12\t"a\nb\tc"\n'
    assert texts(read(write(tmp_path / "a.tsv", content))) == {**rows, "d12": "a\nb\tc"}


def test_a_deeply_nested_value_costs_its_row(tmp_path):
    lines = [f'{{"id": {n}, "text": {"[" * n}"a"{"]" * n}}}\n' for n in (0, 700, 1)]
    found = read(write(tmp_path / "a.jsonl", "".join(lines)))
    assert (texts(found), reasons(found)) == ({"0": "a", "1": "a"}, ["too_deep"])


@pytest.mark.parametrize("before", [0, 1, 70_000, 100_000])
def test_a_word_past_the_limit_costs_its_record(tmp_path, before):
    words = {"fits": "x" * 100_000, "over": "x" * 100_001, "chinese": "中" * 100_001}
    rows = [{"id": key, "text": "." * before + f"{word} end"} for key, word in words.items()]
    found = read(write(tmp_path / "a.json", json.dumps(rows)))
    assert (list(texts(found)), reasons(found)) == (["fits", "chinese"], ["too_large"])


def test_a_page_of_too_many_words_is_cut_with_a_warning(tmp_path, monkeypatch):
    monkeypatch.setattr(word_limits, "MAX_DISTINCT_WORDS", 1000)
    monkeypatch.setattr(word_limits, "MAX_WORDS", 9000)
    monkeypatch.setattr(word_limits, "_STEP", 100)
    words = [f"w{number}" for number in range(5000)]
    rows = [{"text": " ".join(each)} for each in (words, words[:900] * 9, ["a"] * 20_000)]
    cut, whole, long = read(write(tmp_path / "a.jsonl", as_lines(rows)))
    kept = cut.text.split()
    assert kept == words[: len(kept)] and 1000 <= len(kept) < 1030 and "cut short" in cut.warning
    assert (whole.text, whole.warning) == (rows[1]["text"], None)
    assert 9000 <= len(long.text.split()) < 9060 and "cut short" in long.warning


@pytest.mark.parametrize(
    "content",
    [
        {"train": ROWS[:1], "labels": [{"name": "x"}], "test": ROWS[1:]},
        {"title": "Export", "content": ROWS},
    ],
)
def test_every_array_of_rows_in_a_wrapper_is_read(tmp_path, content):
    found = read(write(tmp_path / "a.json", json.dumps(content)))
    assert (documents(found), reasons(found)) == (CLEAN, [])


def test_many_objects_on_one_line(tmp_path):
    content = "".join(json.dumps({"id": n, "text": "word " * 200}) for n in range(100))
    assert list(texts(read(write(tmp_path / "a.json", content)))) == list(map(str, range(100)))


def test_a_row_of_data_is_not_taken_for_a_header(tmp_path):
    with pytest.raises(UserError, match="no text column"):
        splits_of(write(tmp_path / "a.csv", "1,some words\n2,text\n3,more\n"))


@pytest.mark.parametrize(
    ("ids", "keys"),
    [
        ([Decimal("1.00"), Decimal("2.50")], ["1", "2.50"]),
        ([b"\xff\x81", b"plain"], ["ff81", "plain"]),
    ],
)
def test_typed_ids(tmp_path, ids, keys):
    pq.write_table(pa.table({"id": ids, "text": ["a", "b"]}), tmp_path / "a.parquet")
    assert list(texts(read(tmp_path / "a.parquet"))) == keys


def test_ids_that_pandas_keeps_as_a_range(tmp_path):
    frame = pd.DataFrame({"text": ["a", "b"]}, pd.RangeIndex(10, 20, 5, name="id"))
    frame.to_parquet(tmp_path / "a.parquet")
    assert texts(read(tmp_path / "a.parquet")) == {"10": "a", "15": "b"}


@pytest.mark.parametrize("links", [0, [{"id": 0}]])
def test_a_link_to_the_id_zero(tmp_path, links):
    (page,) = read(write(tmp_path / "a.jsonl", json.dumps({"text": "a", "links": links})))
    assert page.links == ["0"]
