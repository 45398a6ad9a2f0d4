"""Tables, `texts` among them, through DuckDB, Arrow and Spark."""

import csv
import io
import shutil
from pathlib import Path

import pyarrow.compute as pc
import pytest

import webmill
from support.commands import webmill_command
from support.stores import build_store, write_records

TEXTS = {f"page-{n:02}": f"Text number {n}." for n in range(12)}
TEXTS["=cmd"] = '-2+3 \x1b[2J, "quoted"\nand more'
JOINED = "select key, text from documents join texts using (doc_id)"


@pytest.fixture(scope="module")
def snapshot(tmp_path_factory):
    """Several segments and a dead row, in a folder whose name means something to DuckDB."""
    folder = tmp_path_factory.mktemp("sql")
    records = [{"id": key, "text": text, "fetched_at": "2024-05-01"} for key, text in TEXTS.items()]
    records.insert(0, {"id": "page-03", "text": "Superseded.", "fetched_at": "2020-01-01"})
    inputs = write_records(records, folder / "inputs", 3)
    built = build_store(inputs, folder / "key=it's [a] *" / "store", stages=["rank"], partitions=3)
    assert sum(segment.rows for segment in built.collection.segments) > len(built)
    return built


def pairs(table):
    return list(zip(*table.to_pydict().values(), strict=True))


def test_texts_are_by_doc_id(snapshot):
    assert pairs(snapshot.sql(f"{JOINED} order by key")) == sorted(TEXTS.items())
    keys = snapshot.table("documents", ["key"])["key"].to_pylist()
    expected = [(doc_id, TEXTS[key]) for doc_id, key in enumerate(keys)]
    assert pairs(snapshot.table("texts")) == expected
    assert pairs(snapshot.table("texts", filter=pc.field("doc_id") == 4)) == expected[4:5]
    assert pairs(snapshot.sql("from query_table('te' || 'xts') order by 1")) == expected


def test_every_table_is_listed_and_whole(snapshot):
    names = snapshot.sql("show tables")["name"].to_pylist()
    assert set(names) == {*snapshot.info()["tables"], "texts"}
    for name in set(names) - {"texts"}:
        assert snapshot.sql(f"FROM {name.upper()}").to_pylist() == snapshot.table(name).to_pylist()


def test_parameters_and_several_statements(snapshot):
    assert pairs(snapshot.sql(f"{JOINED} where key = ?", ["=cmd"])) == [("=cmd", TEXTS["=cmd"])]
    assert pairs(snapshot.sql("create table t as from ranks; select count(*) from t")) == [(13,)]


@pytest.mark.parametrize("table", ["texts", "ranks"])
def test_a_damaged_file_is_never_read(snapshot, tmp_path, table):
    store = shutil.copytree(snapshot.path, tmp_path / "store")
    path = Path(store, snapshot.collection.files(table)[0].path)
    content = bytearray(path.read_bytes())
    content[40] ^= 1
    path.write_bytes(content)
    damaged = webmill.open(store)
    with pytest.raises(webmill.DamagedStoreError, match=path.name):
        damaged.sql(f"from {table}")
    assert len(damaged.sql("from documents")) == 13


def test_a_store_on_s3(snapshot, bucket):
    assert webmill_command("copy", snapshot.path, f"{bucket}/store").status == 0
    assert sorted(pairs(webmill.open(f"{bucket}/store").sql(JOINED))) == sorted(TEXTS.items())


def test_the_command(snapshot):
    def sql(*words):
        return webmill_command("sql", snapshot.path, *words)

    assert sql("select 1234567 n, 0.123456789::double x").out.split()[2:] == [
        "1234567",
        "0.123456789",
    ]
    assert sql("select 1 a, 2 a", "--json").json == [{"a": 1, "a_": 2}]
    assert sql("select max(fetched_at) t from documents", "--json").json == [
        {"t": "2024-05-01T00:00:00+00:00"}
    ]
    hostile = f"{JOINED} where key = '=cmd'"
    assert "\x1b" not in sql(hostile).out
    assert list(csv.reader(io.StringIO(sql(hostile, "--csv").out))) == [
        ["key", "text"],
        ["'=cmd", '\'-2+3 \ufffd[2J, "quoted"\nand more'],
    ]
    for query, advice in (("from absent", "has: anchors"), ("selct", "syntax"), (" ", "no query")):
        outcome = sql(query)
        assert outcome.status == 2 and advice in outcome.err


def test_spark_data_frames(snapshot, spark):
    documents, texts = (webmill.dataframe(snapshot, spark, name) for name in ("documents", "texts"))
    assert dict(documents.join(texts, "doc_id").select("key", "text").collect()) == TEXTS
    assert webmill.dataframe(snapshot.path, spark, "links").columns == ["src", "dst", "anchor"]
    with pytest.raises(webmill.UserError, match="Did you mean ranks"):
        webmill.dataframe(snapshot, spark, "rank")
