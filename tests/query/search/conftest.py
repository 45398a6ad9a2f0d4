import dataclasses
from datetime import UTC, datetime

import pytest

from support import naive_search
from support.stores import build_store


@pytest.fixture(scope="package")
def pages():
    return naive_search.random_pages(200, seed=1)


@pytest.fixture(scope="package")
def crawl(pages, tmp_path_factory):
    """Three segments, with the dead rows of some older captures."""
    folder = tmp_path_factory.mktemp("crawl")
    long_ago = datetime(2001, 1, 1, tzinfo=UTC)
    older = [dataclasses.replace(page, date=long_ago, text=["zebra"] * 9) for page in pages[::7]]
    captures = pages + older
    files = [folder / f"{n}.warc" for n in range(3)]
    for n, file in enumerate(files):
        naive_search.write_warc(file, captures[n::3])
    stages = ["anchors", "spelling", "rank"]
    return build_store(files, folder / "store", stages=stages, partitions=3)
