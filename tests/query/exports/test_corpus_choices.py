"""Filters, conditions, test sets, repeated lines and shards."""

import gzip
import json
import zipfile
from collections import Counter
from pathlib import Path

import pyarrow as pa
import pyarrow.json as pj
import pyarrow.parquet as pq
import pytest

import webmill
from support.commands import webmill_command
from support.resemblance import Writer
from support.stores import run, shipped, store_of, write_records
from webmill.errors import UserError
from webmill.query.corpus import hosts, pages, shards
from webmill.query.exports.corpus import export

FOOTER = "Subscribe to the newsletter of the mill and get news that you have to read."
WRITER = Writer(1)


def prose(lines):
    return "\n".join(f"the {WRITER.text(10)} of {WRITER.text(2)}." for _ in range(lines))


TEXTS = {f"a.org/{n}": f"{prose(6)}\n{FOOTER}" for n in range(6)}
TEXTS |= {"a.org/short": f"{prose(3)}\n{FOOTER}", "a.org/z": FOOTER}
TEXTS |= {"b.org/0": f"{prose(6)}\n{FOOTER}", "b.org/code": f"{prose(6)}\nIt takes {{x}} too."}
TEXTS |= {"b.org/list": prose(6).replace(".", ""), "c.org/0": prose(6)}
TEXTS |= dict.fromkeys(["c.org/copy1", "c.org/copy2"], TEXTS["c.org/0"])
RECORDS = [
    {"url": f"https://{name}", "text": text, "Shelf no": n}
    for n, (name, text) in enumerate(TEXTS.items())
]
RECORDS[9] |= {"Shelf no": 0.5, "tags": ["late"], "fetched_at": "2024-01-02T03:04:05.5Z"}
RECORDS[0] |= {"tags": [], "fetched_at": "2024-01-02T03:04:05Z"}
DISTINCT = list(TEXTS)[:-2]


@pytest.fixture(scope="module")
def snapshot(tmp_path_factory):
    path = tmp_path_factory.mktemp("choices") / "store"
    return store_of(RECORDS, path, stages=["dedup", "quality"])


@pytest.fixture
def exported(snapshot, tmp_path, monkeypatch):
    """The texts that were written, by short name, and the counts. Workers get pickled work."""
    monkeypatch.setattr(pages, "_CHUNK_BYTES", 8000)

    def workers(function, shared, items):
        return shipped([function(*shipped((shared, item))) for item in items])

    def exported(**options):
        result = export(snapshot.collection, tmp_path / "out.parquet", **options, workers=workers)
        rows = pq.read_table(result.files).to_pylist()
        assert len(rows) == result.pages == len(RECORDS) - sum(result.left_out.values())
        return {row["id"].removeprefix("https://"): row["text"] for row in rows}, result.left_out

    return exported


def test_nothing_is_filtered_unless_asked(exported):
    assert exported() == ({name: TEXTS[name] for name in DISTINCT}, {"duplicate": 2})


def test_a_page_is_counted_under_its_first_reason(exported):
    texts, left_out = exported(filters="fineweb, c4", where=["host <> 'c.org'", '"shelf no" > 0'])
    assert texts == {name: TEXTS[name] for name in [*DISTINCT[1:6], "b.org/0"]}
    assert list(left_out.items()) == [
        ("duplicate", 2),
        ("fineweb:too_few_punctuated_lines", 1),
        ("c4:too_few_sentences", 2),
        ("c4:curly_bracket", 1),
        ("where", 2),
    ]


def test_where_sees_the_table_of_signals_and_takes_null_for_false(exported, snapshot):
    for condition in ("words < 60", "c4 is null and stop_words > 2", "year(fetched_at) = 2024"):
        query = (
            f"select key[9:] as name from documents join quality using (doc_id) where {condition}"
        )
        expected = snapshot.sql(query)["name"].to_pylist()
        assert 0 < len(expected) < 9 and set(exported(where=condition)[0]) == set(expected)
    assert exported(where="text like '%absent%'") == ({}, {"duplicate": 2, "where": 12})


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"where": "wrds > 1"}, "words"),
        ({"where": "words > avg(words)"}, "aggregate"),
        ({"where": "true; select 1"}, "--where"),
        ({"where": ""}, "--where"),
        ({"filters": "gofer"}, "Did you mean gopher"),
        ({"shard_size": "100"}, "unit"),
        ({"shard_size": "0MB"}, "unit"),
        ({"decontaminate": "absent.jsonl"}, "absent.jsonl"),
    ],
)
def test_a_mistake_writes_nothing(exported, tmp_path, options, complaint):
    with pytest.raises(UserError, match=complaint):
        exported(**options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("sampled", [4, 10_000])
def test_repeated_lines_go_from_their_host_alone(exported, monkeypatch, sampled):
    monkeypatch.setattr(hosts, "_MOST_PAGES", sampled)
    texts, left_out = exported(drop_repeated_lines=True, keep_all=True)
    assert left_out == {"only_repeated_lines": 1}
    for name, text in texts.items():
        assert text == TEXTS[name].removesuffix(f"\n{FOOTER}" if name[0] == "a" else "")


def test_filters_judge_the_text_that_is_written(exported):
    assert "a.org/short" in exported(filters="gopher")[0]
    assert "a.org/short" not in exported(filters="gopher", drop_repeated_lines=True)[0]


def quoted(name, words):
    return ", ".join(TEXTS[name].replace(".", "").upper().split()[5 : 5 + words])


ROWS = [
    {"question": f"Is it so that {quoted('a.org/1', 13)}?", "choices": ["yes"]},
    {"question": f"Is it so that {quoted('a.org/2', 12)}?", "choices": ["no"]},
    {"question": "Which?", "choices": ["none", quoted("b.org/0", 13)]},
    {"question": "Why?", "choices": []},
]
LINES = "".join(json.dumps(row) + "\r\n" for row in ROWS)
CELLS = "question,choices\n" + "".join(f'"{r["question"]}","{r["choices"]}"\n' for r in ROWS)


def zipped(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("README.txt", "Some words about the set. " * 4)
        archive.writestr("logo.png", b"\x89PNG\0")
        archive.writestr("test/set.jsonl", LINES)


TEST_SETS = {
    "set.zip": zipped,
    "newstest.de": lambda path: path.write_text(CELLS.replace(",", " "), "utf-16"),
    "set.jsonl": lambda path: path.write_text(LINES, "utf-8-sig"),
    "set.jsonl.gz": lambda path: path.write_bytes(gzip.compress(LINES.encode())),
    "set.json": lambda path: path.write_text(json.dumps({"data": ROWS}, indent=1)),
    "set.parquet": lambda path: pq.write_table(pa.Table.from_pylist(ROWS), path),
    "set.csv": lambda path: path.write_text(CELLS, "utf-16"),
    "set.txt": lambda path: path.write_text(CELLS.replace(",", " ")),
    "newstest.en": lambda path: path.write_text(CELLS.replace(",", " ")),
    "set.html": lambda path: path.write_text(f"<p>{CELLS}</p>"),
}


@pytest.mark.parametrize("name", TEST_SETS)
def test_thirteen_shared_words_leave_a_page_out_and_twelve_do_not(exported, tmp_path, name):
    TEST_SETS[name](tmp_path / name)
    texts, left_out = exported(decontaminate=tmp_path / name)
    assert set(DISTINCT) - set(texts) == {"a.org/1", "b.org/0"} and left_out["contaminated"] == 2


@pytest.mark.parametrize(
    ("name", "content", "complaint"),
    [
        ("set.jsonl", LINES[:-9].encode(), "line 4"),
        ("set.jsonl.gz", gzip.compress(LINES.encode())[:-30], "set.jsonl.gz"),
        ("set.txt.gz", gzip.compress(LINES.encode() * 9)[:-12], "set.txt.gz"),
        ("set.jsonl", b'{"question": "Why?"}', "no text of 13 words"),
    ],
)
def test_a_test_set_that_is_not_read_whole_is_an_error(
    exported, tmp_path, name, content, complaint
):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(UserError, match=complaint):
        exported(decontaminate=tmp_path / name)


def test_shards_are_full_and_replace_those_of_an_earlier_export(snapshot, tmp_path):
    export(snapshot.collection, tmp_path / "whole.parquet")
    export(snapshot.collection, tmp_path / "out", shard_size="2pages")
    (tmp_path / "out" / "corpus-00000-of-00003.parquet.0a1b.tmp").touch()
    export(snapshot.collection, tmp_path / "out", shard_size="5 pages")
    files = sorted((tmp_path / "out").iterdir())
    assert [file.name for file in files] == [f"corpus-0000{n}-of-00003.parquet" for n in range(3)]
    assert [pq.read_metadata(file).num_rows for file in files] == [5, 5, 2]
    assert pq.read_table(tmp_path / "out").equals(pq.read_table(tmp_path / "whole.parquet"))

    files = export(snapshot.collection, tmp_path / "part.jsonl.gz", shard_size="4kB").files
    lines = [gzip.decompress(Path(file).read_bytes()).splitlines(True) for file in files]
    assert len(files) > 2 and sum(map(len, lines)) == len(DISTINCT)
    for shard, following in zip(lines, [*lines[1:], [b" " * 4000]], strict=True):
        assert sum(map(len, shard)) <= 4000 < sum(map(len, shard)) + len(following[0])


@pytest.mark.parametrize("shard_size", [None, "4pages"])
def test_the_start_of_json_lines_shows_every_type(snapshot, tmp_path, monkeypatch, shard_size):
    """Hugging Face's datasets reads all of it with the types that Arrow finds at the start."""
    whole = Path(export(snapshot.collection, tmp_path / "whole.jsonl").files[0]).read_bytes()
    assert [json.loads(line)["doc_id"] for line in whole.splitlines()] == list(range(12))
    monkeypatch.setattr(shards, "_TYPED_BYTES", 1 << 20 if shard_size else 5000)
    files = export(snapshot.collection, tmp_path / "out.jsonl", shard_size=shard_size).files
    lines = b"".join(Path(file).read_bytes() for file in files).splitlines()
    assert Counter(lines) == Counter(whole.splitlines())

    def types(some):
        return set(pj.read_json(pa.BufferReader(b"\n".join(some))).schema)

    assert types(lines[:4]) == types(lines) != types(whole.splitlines()[:4])


def test_signals_are_the_same_stored_or_measured_in_the_export(tmp_path):
    english = {"id": "e", "text": f"{FOOTER} It is sent on the first day of every month."}
    tables = []
    for stages in (["dedup"], ["dedup", "quality"]):
        found = store_of([english], tmp_path / "store", stages=stages)
        files = export(found.collection, tmp_path / "out.parquet", signals=True).files
        tables.append(pq.read_table(files).drop_columns("source").to_pylist())
    assert tables[0] == tables[1] and tables[0][0]["language_confidence"] > 0.5


def test_the_command_gives_the_counts(snapshot, tmp_path):
    words = [
        "export",
        snapshot.path,
        "corpus",
        f"{tmp_path}/",
        "--filter",
        "c4",
        "--shard-size=5rows",
    ]
    shown = " ".join(webmill_command(*words)[1].split())
    assert "in 2 shards. 14 documents = 8 pages written + 6 left out" in shown
    assert "2 duplicate 3 c4:too_few_sentences 1 c4:curly_bracket" in shown
    assert json.loads(webmill_command(*words, "--json")[1])["left_out"]["c4:curly_bracket"] == 1
    status, _, complaint = webmill_command(*words[:2], "ciff", *words[3:])
    assert status == 2 and "--filter does not apply to ciff" in complaint


def test_a_store_of_release_1_is_filtered_too(tmp_path):
    old = webmill.open(Path(__file__).parents[2] / "formats" / "1")
    result = export(old.collection, tmp_path / "out.parquet", where="words > 0", signals=True)
    assert pq.read_table(result.files)["source"].null_count == 0 < result.pages


def test_a_nightly_build_measures_new_pages_alone_and_equals_a_fresh_one(snapshot, tmp_path):
    first = write_records(RECORDS[1:], tmp_path / "first")
    run(first, tmp_path / "store", stages=["quality"])
    (tmp_path / "new.jsonl").write_text(json.dumps(RECORDS[0]))
    report = run([*first, tmp_path / "new.jsonl"], tmp_path / "store", stages=["quality"])
    nightly = webmill.open(tmp_path / "store")
    assert report.stages["quality"]["pages"] == report.stages["ingest"]["pages"] == 1
    assert nightly.table("quality").equals(snapshot.table("quality"))
    verdicts = Counter(nightly.table("quality")["c4"].drop_null().to_pylist())
    assert nightly.info()["quality"]["left_out"]["c4"] == verdicts
