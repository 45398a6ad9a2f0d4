"""The tutorial and the first guides print what they show. `make docs` rewrites what they show."""

import contextlib
import gzip
import itertools
import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from bench.labelled_pages import WCXB, labelled_pages
from support import file_server
from support.inputs import gzipped, http_response, response, warc_record, write
from support.requirements import unavailable
from support.servers import Reply, Site
from support.transcripts import Terminal

pytestmark = pytest.mark.slow

DOCS = Path(__file__).parents[1] / "docs"
SITE = DOCS / "example-site"


@pytest.fixture(autouse=True)
def _beside_the_example_site(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(SITE, "docs/example-site")


def follow(name, stand_ins=(), settled=str):
    page = (DOCS / name).read_text(encoding="utf-8")
    with Terminal(stand_ins) as terminal:
        replayed = terminal.replayed(page, settled)
    if os.environ.get("WEBMILL_REWRITE_DOCS"):
        (DOCS / name).write_text(replayed, encoding="utf-8")
    else:
        assert replayed == page, "If the new output is right, run make docs."


def site_pages():
    files = {
        f"/{path.relative_to(SITE)}": path.read_text() for path in sorted(SITE.rglob("*.html"))
    }
    return {path.removesuffix("index.html"): page for path, page in files.items()}


def test_the_tutorial():
    """The demo's pages are this Python's, so only its words can be compared, and only on 3.11."""

    def words(text):
        return re.findall(r"[^\W\d]+", text) if sys.version_info[:2] == (3, 11) else None

    follow("tutorial.md", settled=words)


def test_search_for_my_site_and_its_api():
    if not shutil.which("curl"):
        unavailable("curl is not on the PATH")
    replies = {path: Reply(page.encode()) for path, page in site_pages().items()}
    with contextlib.closing(Site(replies)) as site:
        follow("guides/my-site.md", {"https://example.org": site.url})
    follow("reference/http.md")


def test_a_web_archive():
    first = {path: http_response(page) for path, page in site_pages().items()}
    second = {
        **first,
        "/prices.html": http_response(site_pages()["/prices.html"].replace("4 euros", "5 euros")),
        "/news/new-wheel.html": http_response("Not found", 404),
    }
    for year, answers in {2025: first, 2026: second}.items():
        records = (
            warc_record(f"https://example.org{path}", answer, WARC_Date=f"{year}-06-01T12:00:00Z")
            for path, answer in answers.items()
        )
        write(Path(f"archive/{year}.warc.gz"), b"".join(gzipped(records)))
    follow("guides/web-archive.md")


def test_a_corpus_from_common_crawl(test_data, tmp_path):
    with contextlib.closing(labelled_pages(test_data, WCXB)) as pages:
        sample = [page.utf8 for page in itertools.islice(pages, 100)]
    crawl = "crawl-data/CC-MAIN-2024-22"
    names = [f"{crawl}/segments/0/warc/{number}.warc.gz" for number in range(3)]
    for number, name in enumerate(names):
        own = sample[number * 30 :][:40]  # A quarter of a file's pages are in the next one too.
        records = (response(f"https://{number}-{n}.example/", page) for n, page in enumerate(own))
        write(tmp_path / "server" / name, b"".join(gzipped(records)))
    write(tmp_path / "server" / crawl / "warc.paths.gz", gzip.compress("\n".join(names).encode()))
    question = (
        "How many loaves can a baker make from a sack of flour if each takes half a kilogram?"
    )
    write(Path("test-set.jsonl"), f'{{"question": "{question}"}}\n')
    with file_server.serving(tmp_path / "server") as server:
        follow("guides/common-crawl.md", {"https://data.commoncrawl.org": server.url})
