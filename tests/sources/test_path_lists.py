"""Builds from a listing such as warc.paths.gz, on a disk and from servers with the usual faults."""

import gzip
import os
import random

import pytest

import webmill
from support import file_server, s3_server
from support.inputs import gzipped, response, splits_of, write
from support.stores import run
from webmill.errors import UserError, WebmillError
from webmill.files import retries
from webmill.sources import listing

CRAWL = "crawl-data/CC-MAIN-2024-22"
LINES = [f"{CRAWL}/segments/{number % 2}/warc/part {number}.warc.gz" for number in range(6)]


def archive(part, word="tide"):
    noise = random.Random(part).randbytes
    pages = (f"<p>{word} {part} {n}<!-- {noise(9000).hex()} -->" for n in range(10))
    return b"".join(
        gzipped(response(f"https://example.org/{part}/{n}", page) for n, page in enumerate(pages))
    )


@pytest.fixture
def crawl(tmp_path):
    for part, line in enumerate(LINES):
        write(tmp_path / "data" / line, archive(part))
    write(tmp_path / "data" / CRAWL / "warc.paths.gz", gzip.compress("\n".join(LINES).encode()))
    return tmp_path / "data"


@pytest.fixture
def server(crawl, monkeypatch):
    monkeypatch.setattr(retries, "_FIRST_PAUSE", 0.001)
    monkeypatch.setattr(listing, "SPLIT_BYTES", 100_000)
    with file_server.serving(crawl) as server:
        server.listing = f"{server.url}/{CRAWL}/warc.paths.gz"
        yield server


def built(inputs, store, **settings):
    """The number of pages that were read, and the text of every document."""
    report = run(inputs, store, {"input": settings}, ["documents"])
    assert not report.rejects
    return report.stages["ingest"]["pages"], webmill.open(store).table("texts")["text"].to_pylist()


def texts_of(parts):
    return [f"tide {part} {number}" for part in parts for number in range(10)]


def paths(*inputs, **settings):
    return sorted(split.path for split in splits_of(*inputs, **settings))


def test_a_listing_in_a_bucket_names_its_objects(crawl, bucket, tmp_path):
    given = f"{s3_server.upload(crawl, bucket)}/{CRAWL}/warc.paths.gz"
    assert built(given, tmp_path / "store", listing_limit=1) == (10, texts_of([0]))
    assert built(given, tmp_path / "store", listing_limit=2) == (10, texts_of([0, 1]))


def test_sparks_tasks_read_a_listings_files_by_ranges(spark, server, tmp_path):
    settings = {"input.listing_limit": 2}
    report = run(server.listing, tmp_path / "store", settings, ["documents"], spark=spark)
    texts = webmill.open(tmp_path / "store").table("texts")["text"].to_pylist()
    assert sorted(texts) == texts_of([0, 1]) and not report.rejects


def test_lines_are_chosen_by_a_limit_and_a_seeded_sample(crawl, tmp_path):
    given = crawl / CRAWL / "warc.paths.gz"
    assert paths(given) == sorted(LINES)
    assert paths(given, listing_limit=2) == LINES[:2]
    samples = [paths(given, listing_sample=3, listing_seed=seed) for seed in range(20)]
    assert {len(each) for each in samples} == {3} and set().union(*samples) == set(LINES)
    assert set(paths(given, listing_sample=2)) < set(samples[0])

    saved = write(
        tmp_path / "files.txt", "\r\n".join(["# mine", "", *LINES[::-1]]).encode("utf-16")
    )
    assert paths(saved, listing_base=str(crawl), listing_sample=3) == samples[0]


def test_mistakes_are_refused_with_a_remedy(crawl, server, tmp_path):
    write(crawl / "local.paths", str(crawl / LINES[0]))
    for given, settings, message in [
        (write(tmp_path / "a.paths", LINES[0]), {}, r"no file\.\n.*input\.listing_base"),
        (write(tmp_path / "b.paths.gz", "<Error>SlowDown</Error>"), {}, "not a listing"),
        (write(tmp_path / "c.paths.gz", gzip.compress(b"a\n" * 99)[:-9]), {}, "cut short"),
        (write(tmp_path / "d.paths", "\n"), {}, "names no file"),
        (crawl / LINES[0], {"listing_limit": 1}, "no input is one"),
        (f"{server.url}/local.paths", {}, "names the local or outside file"),
    ]:
        with pytest.raises(UserError, match=message):
            splits_of(given, **settings)


@pytest.mark.parametrize("ranges", [True, False])
def test_a_build_outlasts_a_servers_faults(server, tmp_path, ranges):
    server.ranges = ranges
    server.faults.extend([None, 503, None, "drop", 429, None, "page", None, None] * 30)
    assert built(server.listing, tmp_path / "store", listing_limit=3) == (30, texts_of(range(3)))
    parts = {split.start for split in splits_of(server.listing, listing_limit=1)}
    assert (len(parts) > 1) == ranges


def test_only_files_that_are_new_or_changed_are_read(crawl, server, tmp_path):
    def build(limit):
        return built(server.listing, tmp_path / "store", listing_limit=limit)

    assert [build(limit)[0] for limit in (1, 1, 2)] == [10, 0, 10]
    os.utime(crawl / LINES[0], (1, 1))  # The server's ETag, and not the size.
    assert build(2) == (10, texts_of(range(2)))

    server.etags = False
    assert [build(2)[0], build(2)[0]] == [20, 0]
    write(crawl / LINES[1], archive(1, "flood"))
    read, texts = build(2)
    assert (read, texts[-1]) == (10, "flood 1 9")


def test_an_error_page_that_stays_stops_the_build_and_is_not_kept(server, tmp_path, monkeypatch):
    monkeypatch.setenv(retries.PATIENCE, "0.05")
    splits_of(server.listing, listing_limit=1)
    server.faults.extend([None] * len(server.asked) + ["page"] * 1000)
    with pytest.raises(WebmillError, match="reduce your request rate"):
        built(server.listing, tmp_path / "store", listing_limit=1)
    server.faults.clear()
    assert built(server.listing, tmp_path / "store", listing_limit=1) == (10, texts_of([0]))
