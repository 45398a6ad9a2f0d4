"""`export cdxj` against cdxj-indexer and pywb, which `make test-pywb` installs."""

import gzip
import io
import json
import os
import random
import shutil
import socket
import subprocess
import tarfile
import time
import zipfile
from pathlib import Path

import httpx
import pytest

from support.commands import webmill_command
from support.requirements import unavailable
from support.sites import capture
from support.stores import build_store
from webmill.errors import UserError
from webmill.query.exports import cdxj
from webmill.text.surt import surt
from webmill.web.history import Replay

ROOT = Path(__file__).parents[3]
A, B = "https://www.a.com/Tea/?b=2&a=1", "https://a.com/caf%C3%A9"
KEYS = {
    "http://www2.Example.com:80/A//b/./c/../?b=2&a=1&a#top": "com,example)/a/b?a&a=1&b=2",
    "https://u:p@bücher.de:8443/x%2520y%7E%23": "de,xn--bcher-kva:8443)/x%20y~%23",
    f"http://127.0.0.1/?PHPSESSID={'0a' * 16}&x=1": "1,0,0,127)/?x=1",
    "urn:pageinfo:http://a.com/B": "urn:pageinfo:http://a.com/b",
}


@pytest.fixture(scope="module")
def programs():
    folder = Path(os.environ.get("WEBMILL_PYWB", ROOT / ".venv" / "pywb"), "bin")
    if not (folder / "wayback").exists():
        unavailable("pywb is not installed; run make test-pywb")
    return folder


def exported(inputs, folder, settings=None):
    snapshot = build_store(inputs, folder / "store", settings, ["keys"])
    warning = cdxj.export(snapshot.collection, folder / "index.cdxj")
    return (folder / "index.cdxj").read_text().splitlines(), warning


def record_of(line, folder):
    entry = json.loads(line.split(" ", 2)[2])
    stored = (folder / entry["filename"]).read_bytes()[int(entry["offset"]) :]
    stored = stored[: int(entry["length"])]
    record = stored if stored.startswith(b"WARC/") else gzip.decompress(stored)
    assert record.startswith(b"WARC/")
    return record.rstrip()


def zipped(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, data in {"datapackage.json": b"{}", **members}.items():
            with archive.open(name, "w", force_zip64=True) as member:  # In its own header alone.
                member.write(data)
    return packed.getvalue()


def test_keys_are_those_of_web_archives():
    assert {url: surt(url) for url in KEYS} == KEYS


def test_each_line_finds_its_record_and_what_cannot_be_replayed_is_counted(tmp_path, monkeypatch):
    monkeypatch.setattr(cdxj, "_OPEN_RUNS", 1)
    inputs = tmp_path / "in"
    (inputs / "plain").mkdir(parents=True)
    large = capture("https://a.com/film", 2, random.Random(0).randbytes(600_000).hex())
    (inputs / "a.warc.gz").write_bytes(capture(A, 2, "<p>Two") + large + capture(A, 9, "<p>Late"))
    plain = gzip.decompress(capture(B, 1, "<p>One") + capture("https://a.com/secret", 1, "<p>No"))
    (inputs / "plain" / "a.warc").write_bytes(plain)
    (inputs / "whole.warc.gz").write_bytes(gzip.compress(plain))
    with zipfile.ZipFile(inputs / "packed.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.warc", plain)
    settings = {"max_record_mb": 1, "until": "2021-03-08", "exclude": "*secret"}
    lines, warning = exported(inputs, tmp_path, {"input": settings})
    assert [line.split(" {")[0] for line in lines] == [
        "com,a)/caf%c3%a9 20210301000000",
        "com,a)/film 20210302000000",
        "com,a)/tea?a=1&b=2 20210302000000",
    ]
    for line, ending in zip(lines, (b"<p>One", gzip.decompress(large), b"<p>Two"), strict=True):
        assert record_of(line, inputs).endswith(ending.rstrip())
    assert warning.startswith("left out 2 records")
    with pytest.raises(UserError, match="no record that can be replayed"):
        exported(inputs / "packed.zip", tmp_path / "zip")
    old = webmill_command("export", ROOT / "tests" / "formats" / "1", "cdxj", tmp_path / "old")
    assert old[0] == 2 and "Run webmill build" in old[2]


def test_records_are_found_inside_archives_and_a_304_leads_to_what_was_not_modified(tmp_path):
    def on(day):
        return capture(B, day, f"<p>Day {day}")

    (inputs := tmp_path / "in").mkdir()
    wacz = zipped({"archive/a.warc.gz": on(1) + on(2), "archive/b.warc": gzip.decompress(on(3))})
    (inputs / "a.wacz").write_bytes(wacz)
    (inputs / "nested.zip").write_bytes(
        zipped({"inner.wacz": zipped({"archive/a.warc.gz": on(4)})})
    )
    same = [capture(B, day, text, 304, True) for day, text in [(6, "<p>Day 2"), (7, "")]]
    (tmp_path / "a.warc.gz").write_bytes(on(5) + b"".join(same) + capture(A, 1, "", 304, True))
    with tarfile.open(inputs / "a.tar", "w") as archive:
        archive.add(tmp_path / "a.warc.gz", "a.warc.gz")
    (*lines, orphan), warning = exported(inputs, tmp_path)
    assert [line.split()[1] for line in lines] == [f"202103{n:02}000000" for n in range(1, 8)]
    assert b"".join(record_of(line, inputs)[-1:] for line in lines) == b"1234525"
    assert b"WARC-Type: revisit" in record_of(orphan, inputs) and warning is None


@pytest.mark.pywb
def test_real_archives_give_the_index_of_cdxj_indexer(programs, test_data, tmp_path):
    (inputs := tmp_path / "in").mkdir()
    for path in (test_data / "warc").rglob("*"):
        if path.name.endswith((".arc", ".arc.gz", ".warc", ".warc.gz")):
            shutil.copy(path, inputs / f"{path.parent.name}-{path.name}")
    command = [programs / "cdxj-indexer", "--sort", inputs]
    expected = subprocess.run(command, capture_output=True, check=True, text=True).stdout
    lines, warning = exported(inputs, tmp_path)
    assert len(lines) > 500 and lines == expected.splitlines() and warning is None


@pytest.mark.pywb
def test_odd_urls_have_the_keys_that_pywb_looks_up(programs):
    chance = random.Random(1)
    hosts = [
        "a.com",
        "WWW.a.com:80",
        "www1.b.org:443",
        "[::1]:8",
        "é.de.",
        "u@10.0.0.1",
        "www.www.x",
    ]
    pieces = [*"//..??&&==aB+;é %#", "%2F", "%25", "%41", "%e9", "%26", "/../", f"sid={'f' * 32}"]
    urls = [
        f"{chance.choice(['http', 'https', 'ftp'])}://{chance.choice(hosts)}/"
        + "".join(chance.choices(pieces, k=chance.randrange(9)))
        for _ in range(5000)
    ]
    script = (
        "import json, sys; from pywb.utils.canonicalize import canonicalize;"
        "json.dump([canonicalize(url) for url in json.load(sys.stdin)], sys.stdout)"
    )
    theirs = subprocess.check_output(
        [programs / "python", "-c", script], input=json.dumps(urls).encode()
    )
    assert [
        (u, surt(u), k) for u, k in zip(urls, json.loads(theirs), strict=True) if surt(u) != k
    ] == []


@pytest.mark.pywb
def test_pywb_replays_every_capture_from_the_index(programs, test_data, tmp_path):
    collection = tmp_path / "collections" / "site"
    (archive := collection / "archive").mkdir(parents=True)
    shutil.copy(test_data / "warc" / "pywb" / "iana.warc.gz", archive)
    first = capture(A, 1, "<p>Two euros") + capture(B, 1, "<p>Coffee")
    (archive / "1.wacz").write_bytes(zipped({"archive/1.warc.gz": first}))
    later = capture(A, 5, "<p>Ten euros") + capture(B, 5, "<p>Coffee", revisit=True)
    later += capture(A, 6, "<p>Ten euros", 304, revisit=True)
    (archive / "2.warc").write_bytes(gzip.decompress(later))
    snapshot = build_store(archive, tmp_path / "store", stages=["keys"])
    cdxj.export(snapshot.collection, collection / "indexes" / "index.cdxj")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [programs / "wayback", "--bind", "127.0.0.1", "--port", str(port)]
    replay = Replay(f"http://127.0.0.1:{port}/site/")
    with (
        subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as server,
        httpx.Client(trust_env=False, timeout=30) as client,
    ):
        try:
            for _ in range(600):
                with socket.socket() as probe:
                    if server.poll() is not None or not probe.connect_ex(("127.0.0.1", port)):
                        break
                time.sleep(0.1)
            replayed = []
            for url in (A, B):
                for each in snapshot.history(url):
                    address = replay.address(url, each.fetched_at)
                    assert client.get(address).status_code == 200
                    replayed.append(client.get(address.replace("/https:", "id_/https:")).text)
            logo = client.get(
                f"{replay.prefix}2014id_/http://www.iana.org/_img/2013.1/icann-logo.svg"
            )
        finally:
            server.terminate()
    assert replayed == ["<p>Two euros", *["<p>Ten euros"] * 2, *["<p>Coffee"] * 2]
    assert logo.status_code == 200 and "<svg" in logo.text
