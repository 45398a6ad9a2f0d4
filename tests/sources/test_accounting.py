"""Inputs through the ingest and documents stages: every record ends as a document or a reject."""

from collections import Counter

import pytest

from support.inputs import gzipped, http_response, response, warc_record, write
from support.stores import build_store
from webmill.errors import UserError

URL = "http://example.org/"


def dated(path, body, day, kind="response", status=200, **fields):
    block = http_response(body, status)
    return warc_record(URL + path, block, kind, WARC_Date=f"2024-05-0{day}T00:00:00Z", **fields)


def test_a_mixed_folder(tmp_path):
    same = {"WARC_Payload_Digest": "sha1:SAME"}
    first = [dated("a", "old", 1), dated("b", "removed", 1), dated("c", "shared", 1, **same)]
    second = [
        dated("a", "<a href=moved>new</a>", 2),
        dated("b", "", 2, status=404),
        dated("copy", "", 2, "revisit", **same),
        response(f"{URL}moved", "", 301, Location="/c"),
    ]
    write(tmp_path / "in/2.warc", b"".join(first))
    write(tmp_path / "in/1.warc.gz", b"".join(gzipped(second)))
    write(tmp_path / "in/rows.csv", "id,text\n7,first\n7,second\n")
    write(tmp_path / "in/style.css", "p {}")
    snapshot = build_store(tmp_path / "in", tmp_path / "in/store", stages=["links"])

    keys = snapshot.table("documents")["key"].to_pylist()
    assert {key: snapshot.document(key).text for key in keys} == {
        "7": "first",
        f"{URL}a": "new",
        f"{URL}c": "shared",
        f"{URL}copy": "shared",
    }
    assert Counter(snapshot.table("rejects")["reason"].to_pylist()) == Counter(
        superseded=2, gone=1, redirect=1, duplicate_key=1, skipped_file=1
    )
    links = snapshot.table("links").to_pylist()
    assert [(keys[link["src"]], keys[link["dst"]]) for link in links] == [(f"{URL}a", f"{URL}c")]
    again = build_store(tmp_path / "in", tmp_path / "in/store", stages=["links"])
    assert again.table("rejects") == snapshot.table("rejects")


def test_each_damaged_member_counts_against_the_budget(tmp_path):
    members = gzipped(response(f"{URL}{number}", f"Page {number}") for number in range(40))

    def build(harmed):
        parts = [each[:30] + b"\0\0" + each[32:] for each in members[:harmed]] + members[harmed:]
        path = write(tmp_path / "a.warc.gz", b"".join(parts))
        return build_store(path, tmp_path / f"store-{harmed}", stages=["documents"])

    assert len(build(10).table("documents")) == 30
    with pytest.raises(UserError, match=r"(?s)11 of 40 records are damaged.*a\.warc\.gz at 0"):
        build(11)
