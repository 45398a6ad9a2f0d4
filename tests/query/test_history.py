"""A page's captures, the archive as it stood on a date, and every version in one file."""

import json
import os
import random
from datetime import UTC, date, datetime
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import zstandard
from selectolax.lexbor import LexborHTMLParser
from starlette.testclient import TestClient

import webmill
from support import sites
from support.commands import webmill_command
from support.sites import capture
from support.small_parts import small_parts
from support.stores import build_store, run, store_of
from webmill.errors import UserError
from webmill.query.exports import versions
from webmill.settings.loading import load_settings
from webmill.sources.versions import MAX_CHAIN
from webmill.web.app import application
from webmill.web.published import Published

A, B, C, D, E = (f"https://a.com/{name}" for name in "abcde")
FIRST, SECOND = (
    "<title>Tea</title><p>Tea costs two euros",
    "<title>Tea</title><p>Tea costs ten euros",
)
FILES = {
    "late": [
        capture(A, 6, FIRST),
        capture(A, 7, FIRST, revisit=True),
        capture(B, 5, status=301, location=A),
        capture(D, 9, "<p>New in town"),
    ],
    "early": [capture(A, 1, FIRST), capture(A, 2, FIRST, revisit=True), capture(B, 1, "<p>Bread")],
    "middle": [
        capture(A, 3, SECOND),
        capture(A, 4, status=503),
        capture(A, 5, status=404),
        capture(C, 3, "<p>Lost", revisit=True),
    ],
}


def day(number):
    return datetime(2021, 3, number, tzinfo=UTC)


def write_archive(folder):
    folder.mkdir()
    for name, records in FILES.items():
        (folder / f"{name}.warc.gz").write_bytes(b"".join(records))
    return folder


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("history")
    with pytest.MonkeyPatch.context() as patch:
        small_parts(patch, 3)
        snapshot = build_store(write_archive(folder / "in"), folder / "store", stages=["keys"])
    assert len(snapshot.collection.files("captures")) > 1
    return snapshot


def test_captures_are_oldest_first_with_revisits_resolved(archive):
    two, ten = "Tea costs two euros", "Tea costs ten euros"
    assert [(c.fetched_at, c.kind, c.status, c.version, c.text) for c in archive.history(A)] == [
        (day(1), "page", 200, 1, two),
        (day(2), "revisit", 200, 1, two),
        (day(3), "page", 200, 2, ten),
        (day(4), "error", 503, None, None),
        (day(5), "gone", 404, None, None),
        (day(6), "page", 200, 1, two),
        (day(7), "revisit", 200, 1, two),
    ]
    assert [each.outcome for each in archive.history(B)] == ["page", f"redirect to {A}"]
    assert [(each.kind, each.text) for each in archive.history(C)] == [("revisit", None)]
    assert archive.history("HTTPS://A.com:443/d#top").key == D
    with pytest.raises(KeyError, match="no document with the key"):
        archive.history("https://a.com/\ud800")


def test_offset_and_length_cut_out_the_record(archive):
    rows = archive.table("captures").to_pylist()
    cut = [Path(r["source"]).read_bytes()[r["offset"] :][: r["length"]] for r in rows]
    assert sorted(cut) == sorted(record for records in FILES.values() for record in records)


def test_any_two_versions_are_compared(archive):
    def changes(comparison):
        return [(each.kind, each.text.strip()) for each in comparison.diff if each.kind != "same"]

    history = archive.history(A)
    assert changes(history.compare(1, 2)) == [("removed", "two"), ("added", "ten")]
    assert changes(history.compare()) == [("removed", "ten"), ("added", "two")]
    with pytest.raises(UserError, match="run from 1 to 2"):
        history.compare(0, 2)
    with pytest.raises(UserError, match="None of its captures has a text"):
        archive.history(C).compare()


def test_the_command(archive):
    status, shown, _ = webmill_command("history", archive.path, A)
    assert status == 0 and "7 captures and 2 versions" in shown and "[-ten-] {+two+}" in shown
    assert "[-two-] {+ten+}" in webmill_command("history", archive.path, A, "--diff", "1", "2")[1]
    assert webmill_command("history", archive.path, A, "--text", "2")[1] == "Tea costs ten euros\n"
    found = json.loads(webmill_command("history", archive.path, B, "--json")[1])
    assert [each["status"] for each in found["captures"]] == [200, 301]
    assert webmill_command("history", archive.path, A, "--text", "3")[0] == 2


def test_a_store_of_format_1_has_histories_and_versions(tmp_path):
    snapshot = webmill.open(Path(__file__).parents[1] / "formats" / "1")
    keys = snapshot.table("documents", "key")["key"].to_pylist()
    versions.export(snapshot.collection, tmp_path / "v.parquet")
    again = build_store(tmp_path / "v.parquet", tmp_path / "store", stages=["keys"])
    for key in keys:
        texts = [each.text for each in snapshot.history(key)]
        assert texts[-1] == snapshot.document(key).text == again.document(key).text
        assert texts == [each.text for each in again.history(key)]


def test_until_gives_what_a_build_gave_then_and_parses_nothing(tmp_path):
    inputs, store = write_archive(tmp_path / "in"), tmp_path / "store"
    (inputs / "new.warc.gz").write_bytes(capture(E, 4, "<p>Also new"))
    today = build_store(inputs, store, stages=["keys"])
    report = run(inputs, store, {"input.until": date(2021, 3, 3), "store.max_shrink": 0}, ["keys"])
    then = webmill.open(store)
    assert report.stages["ingest"]["reused"] and report.rejects["too_recent"] == 7
    assert then.table("documents", ["key", "fetched_at"]).to_pylist() == [
        {"key": A, "fetched_at": day(3)},
        {"key": B, "fetched_at": day(1)},
    ]
    assert [each.version for each in then.history(A)] == [1, 1, 2]
    changes = today.diff(then)
    tables = changes.added, changes.removed, changes.changed
    assert [table["key"].to_pylist() for table in tables] == [[D, E], [B], [A]]
    with pytest.raises(UserError, match="no page was captured by 2020"):
        run(inputs, store, {"input.until": "2020"}, ["keys"])


def test_until_is_the_end_of_its_period_in_utc():
    def last(until):
        return load_settings({"input.until": until}).input.last_moment.isoformat()

    assert last("2024") == last("2024-12-31") == "2024-12-31T23:59:59.999999+00:00"
    assert last("2024-02") == "2024-02-29T23:59:59.999999+00:00"
    assert last("2024-02-03T12:00+01:00") == "2024-02-03T11:00:00+00:00"
    for wrong in ("2023-02-29", "2024-13", "03/01/2025", "yesterday", "20240203"):
        with pytest.raises(UserError, match="not a date"):
            last(wrong)


def test_a_file_that_changed_leaves_no_captures_behind(tmp_path):
    inputs, store = write_archive(tmp_path / "in"), tmp_path / "store"
    sites.write_crawl(inputs / "others")
    build_store(inputs, store, stages=["keys"], partitions=1)
    (inputs / "middle.warc.gz").write_bytes(capture(A, 4, "<p>Sold out"))
    os.utime(inputs / "middle.warc.gz", (1, 1))
    nightly = build_store(inputs, store, stages=["keys"])
    assert [each.fetched_at.day for each in nightly.history(A)] == [1, 2, 4, 6, 7]
    assert webmill_command("export", store, "cdxj", tmp_path / "index.cdxj")[0] == 0
    assert (tmp_path / "index.cdxj").read_text().count("middle.warc.gz") == 1


def test_versions_keep_redirects_removals_and_dates(archive, tmp_path):
    assert webmill_command("export", archive.path, "versions", tmp_path / "v.parquet")[0] == 0
    again = build_store(tmp_path / "v.parquet", tmp_path / "store", stages=["keys"])
    columns = ["key", "url", "host", "title", "fetched_at", "text_digest"]
    assert again.table("documents", columns) == archive.table("documents", columns)
    for key in (A, B, C, D):
        assert [(c.fetched_at, c.status, c.target, c.text) for c in again.history(key)] == [
            (c.fetched_at, c.status, c.target, c.text) for c in archive.history(key)
        ]


@pytest.fixture(scope="module")
def edited(tmp_path_factory):
    """A page with 80 versions, near-copies of it far off in URL order, and some odd texts."""
    chance, folder = random.Random(3), tmp_path_factory.mktemp("versions")

    def words(count):
        return ["".join(chance.choices("abcdefghé水", k=6)) for _ in range(count)]

    text, records = words(400), []
    for hour in range(80):
        text[chance.randrange(400)] = words(1)[0]
        records.append({"url": A, "fetched_at": 1.6e9 + 3600 * hour, "text": " ".join(text)})
    records += [{"url": f"https://m.org/{n}", "text": " ".join(words(50))} for n in range(9)]
    records += [{"url": "https://z.org/copy", "text": " ".join([*text, "more"])}]
    records += [{"id": "twice", "text": odd} for odd in ("a", "", "\U0001f600 b", "a")]
    snapshot = store_of(records, folder / "store", stages=["dedup"])
    versions.export(snapshot.collection, folder / "v.parquet")
    return snapshot, folder / "v.parquet"


def texts_of(snapshot):
    keys = set(snapshot.table("captures", "key")["key"].to_pylist())
    return {key: [(c.fetched_at, c.text) for c in snapshot.history(key)] for key in keys}


def test_a_304_is_a_revisit_and_the_file_of_versions_keeps_every_kind(tmp_path):
    inputs = write_archive(tmp_path / "in")
    later = capture(A, 8, status=304) + capture(A, 9, SECOND, revisit=True) + capture(E, 1, "", 304)
    later += capture(D, 10, "<title>News</title><p>New in town: -5%")
    (inputs / "conditional.warc.gz").write_bytes(later)
    first = build_store(inputs, tmp_path / "first", stages=["keys"])
    versions.export(first.collection, tmp_path / "v.parquet")
    again = build_store(tmp_path / "v.parquet", tmp_path / "again", stages=["keys"])

    def seen(snapshot, key):
        return [(c.kind, c.status, c.version, c.text, c.fetched_at) for c in snapshot.history(key)]

    assert [each[:3] for each in seen(first, A)[-2:]] == [("revisit", 304, 1), ("revisit", 200, 2)]
    assert seen(first, E) == [("revisit", 304, None, None, day(1))]
    assert all(seen(again, key) == seen(first, key) for key in (A, B, C, D, E))
    added = [each.text for each in first.history(D).compare().diff if each.kind == "added"]
    assert added == ["News\n", ": -5%"]


def test_every_text_returns_exactly_across_blocks_groups_and_splits(edited, tmp_path, monkeypatch):
    monkeypatch.setattr(versions, "_BLOCK_BYTES", 100_000)
    monkeypatch.setattr(versions, "_GROUP_BYTES", 1000)
    monkeypatch.setattr("webmill.sources.listing.SPLIT_BYTES", 5000)
    versions.export(edited[0].collection, tmp_path / "v.parquet")
    again = build_store(tmp_path / "v.parquet", tmp_path / "store", stages=["keys"])
    assert len(again.collection.segments) > 1
    assert texts_of(again) == texts_of(edited[0])


def test_zstd_alone_reads_the_file_by_short_chains(edited):
    rows = pq.read_table(edited[1]).to_pylist()

    def read(at):
        reference, delta = rows[at]["reference"], rows[at]["delta"]
        prefix, depth = (b"", -1) if reference is None else read(at - reference)
        raw = zstandard.ZstdCompressionDict(prefix, zstandard.DICT_TYPE_RAWCONTENT)
        return (
            (zstandard.ZstdDecompressor(raw).decompress(delta), depth + 1)
            if delta
            else (prefix, depth)
        )

    texts, depths = zip(*map(read, range(len(rows))), strict=True)
    expected = [text for history in texts_of(edited[0]).values() for _, text in history]
    assert sorted(text.decode() for text in texts) == sorted(expected)
    assert MAX_CHAIN // 2 < max(depths) <= MAX_CHAIN
    assert sum(bool(row["delta"]) for row in rows) == len(set(texts))
    # Of the 81 texts that are alike, at most two stand alone.
    assert (
        sum(len(row["delta"]) > 500 for row in rows if row["key"] in (A, "https://z.org/copy")) <= 2
    )


def test_a_damaged_reference_or_delta_costs_its_captures_alone(edited, tmp_path):
    table = pq.read_table(edited[1])
    rows = table.to_pylist()
    needed = {at - row["reference"] for at, row in enumerate(rows) if row["reference"]}
    leaves = [row for at, row in enumerate(rows) if at not in needed and row["delta"]]
    leaves[0]["reference"], leaves[1]["reference"], leaves[2]["delta"] = 0, 10**6, b"no frame"
    leaves[3]["key"] = None
    pq.write_table(pa.Table.from_pylist(rows, table.schema), tmp_path / "v.parquet")
    report = run(tmp_path / "v.parquet", tmp_path / "store", stages=["keys"])
    assert report.rejects["damaged"] == 4 and report.records == len(rows)


def test_the_documents_page_shows_versions_and_hits_link_to_replay(tmp_path):
    inputs = write_archive(tmp_path / "in")
    (inputs / "odd.warc.gz").write_bytes(capture(A, 8, FIRST.replace("two", "&lt;script&gt;")))
    unmodified = capture(D, 12, "<p>New in town", status=304, revisit=True)
    (inputs / "unmodified.warc.gz").write_bytes(unmodified + capture(E, 1, "<p>Once"))
    store = build_store(inputs, tmp_path / "store", stages=["index"]).path
    replay = "http://127.0.0.1:9/site"
    client = TestClient(application(Published(store), [], replay), "http://localhost")

    def found(path, selector, **parameters):
        return LexborHTMLParser(client.get(path, params=parameters).text).css(selector)

    assert [each.text().strip() for each in found("/document", "#history .diff *", key=A)] == [
        "two",
        "<script>",
    ]
    older = found("/document", "#history .diff *, #history [selected]", key=A, old=2, new=1)
    assert [each.text().split(" of ")[0].strip() for each in older] == [
        "version 2",
        "version 1",
        "ten",
        "two",
    ]
    links = found("/document", f'#history a[href^="{replay}"]', key=A)
    assert [each.attributes["href"] for each in links] == [
        f"{replay}/202103{number:02}000000/{A}" for number in (8, 6, 5, 4, 3, 1)
    ]
    assert not found("/document", "#history", key=E)
    (link,) = found("/", ".hit .replay", q="town")
    assert link.attributes["href"] == f"{replay}/20210309000000/{D}"
    assert client.get("/text", params={"key": A, "version": 2}).text == "Tea costs ten euros"
    assert client.get("/document", params={"key": A, "old": 9}).status_code == 400
    answer = client.get("/api/history", params={"key": A, "old": 2, "new": 1}).json()
    assert [each["replay"] for each in answer["captures"]][:2] == [
        f"{replay}/202103{number:02}000000/{A}" for number in (1, 2)
    ]
    assert [each["version"] for each in answer["captures"]] == [
        each.version for each in webmill.open(store).history(A)
    ]
    changed = [each for each in answer["comparison"]["diff"] if each["kind"] != "same"]
    assert [(each["kind"], each["text"].strip()) for each in changed] == [
        ("removed", "ten"),
        ("added", "two"),
    ]
    assert client.get("/api/history", params={"key": E}).json()["comparison"] is None
    for status, asked in (400, {"key": E, "old": 2}), (404, {"key": "none"}):
        assert client.get("/api/history", params=asked).status_code == status
    with pytest.raises(UserError, match="not an http"):
        application(Published(store), [], "javascript:alert(1)")
