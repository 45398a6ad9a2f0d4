"""A generated broad crawl: many hosts, a long tail of words, and links between the hosts.

A page has a title and 120 words drawn by Zipf's law from a million, of which the commonest are
English function words and the rest are made up. Host sizes follow a power law. Of a page's 20
links a quarter go to other hosts, a host's first pages draw the most, and each link's anchor text
is the start of its target's title. The same arguments always give the same files.

    python -m bench.broad_crawl FOLDER PAGES [--warc]
"""

import argparse
import gzip
import uuid
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

WORDS, LINKS, TITLE_WORDS, ANCHOR_WORDS = 120, 20, 4, 2
_VOCABULARY = 1_000_000
_SENTENCE_WORDS = 15
_PAGES_A_HOST = 50
_HOST_SIZE_EXPONENT = 0.9
_LEAVING = 0.25
_FILE_PAGES = 25_000
_FUNCTION_WORDS = (
    "the of and to a in is that it was for on are as with they at be this from have or by one had "
    "not but what all were when we there can an your which their if do will each about how up out"
)


class BroadCrawl:
    def __init__(self, pages: int, seed: int = 0) -> None:
        self.pages, self._seed = pages, seed
        self._words = _vocabulary()
        self._zipf = np.cumsum(1 / np.arange(1, _VOCABULARY + 1))
        hosts = max(2, pages // _PAGES_A_HOST)
        shares = np.cumsum(np.arange(1, hosts + 1) ** -_HOST_SIZE_EXPONENT)
        ends = np.arange(1, hosts + 1) + np.round(shares / shares[-1] * (pages - hosts))
        self._starts = np.concatenate([[0], ends]).astype(np.int64)
        chance = np.random.default_rng([seed, 0])
        self._order = chance.permutation(pages)  # A crawler's files mix the hosts.
        self._titles = self._drawn(chance, pages, TITLE_WORDS, skip=len(_FUNCTION_WORDS.split()))

    def write(self, folder: Path, warc: bool = False) -> Path:
        for number, start in enumerate(range(0, self.pages, _FILE_PAGES)):
            pages = self._order[start : start + _FILE_PAGES]
            table = self._table(np.random.default_rng([self._seed, 1, number]), pages, "p")
            _write(table, folder / f"part-{number:05}", warc)
        return folder

    def add(self, folder: Path, share: float = 0.01, warc: bool = False) -> None:
        """One more file, of new pages on the same hosts that link to the old ones."""
        chance = np.random.default_rng([self._seed, 2])
        beside = chance.choice(self.pages, round(self.pages * share), replace=False)
        _write(self._table(chance, beside, "new"), folder / "part-added", warc)

    def queries(self, count: int, seed: int = 0) -> list[str]:
        """Distinct queries of 2 to 4 words, drawn as the titles are."""
        chance = np.random.default_rng([self._seed, 3, seed])
        drawn = self._drawn(chance, 2 * count, 4, skip=len(_FUNCTION_WORDS.split()))
        texts = (self._words.take(row[: 2 + n % 3]).to_pylist() for n, row in enumerate(drawn))
        return list(dict.fromkeys(map(" ".join, texts)))[:count]

    def arcs(self) -> Iterator[np.ndarray]:
        """A graph like the crawl's, without its text: batches of distinct sources and targets."""
        chance = np.random.default_rng([self._seed, 4])
        for start in range(0, self.pages, _FILE_PAGES):
            sources = np.repeat(np.arange(start, min(start + _FILE_PAGES, self.pages)), LINKS)
            pairs = np.unique(sources * self.pages + self._targets(chance, sources))
            yield np.array(np.divmod(pairs, self.pages), np.uint32)

    def _table(self, chance: np.random.Generator, pages: np.ndarray, prefix: str) -> pa.Table:
        sentences = self._drawn(chance, len(pages) * WORDS // _SENTENCE_WORDS, _SENTENCE_WORDS)
        sentences = _joined(pc.utf8_capitalize(self._spelt(sentences)), ".")
        targets = self._targets(chance, np.repeat(pages, LINKS))
        anchors = self._spelt(self._titles[targets, :ANCHOR_WORDS])
        links = pa.StructArray.from_arrays([self._urls(targets, "p"), anchors], ["url", "anchor"])
        return pa.table(
            {
                "url": self._urls(pages, prefix),
                "title": pc.utf8_capitalize(self._spelt(self._titles[pages])),
                "text": pc.binary_join(_lists(sentences, WORDS // _SENTENCE_WORDS), " "),
                "links": _lists(links, LINKS),
            }
        )

    def _targets(self, chance: np.random.Generator, sources: np.ndarray) -> np.ndarray:
        leaving = chance.random(len(sources)) < _LEAVING
        hosts = self._hosts(
            np.where(leaving, chance.integers(self.pages, size=len(sources)), sources)
        )
        sizes = np.diff(self._starts)[hosts]
        return self._starts[hosts] + (sizes * chance.random(len(sources)) ** 2).astype(np.int64)

    def _hosts(self, pages: np.ndarray) -> np.ndarray:
        return np.searchsorted(self._starts, pages, "right") - 1

    def _urls(self, pages: np.ndarray, prefix: str) -> pa.Array:
        hosts = self._hosts(pages)
        host, page = (
            pa.array(each).cast(pa.string()) for each in (hosts, pages - self._starts[hosts])
        )
        return _joined("https://site", host, f".example/{prefix}/", page, ".html")

    def _drawn(
        self, chance: np.random.Generator, rows: int, words: int, skip: int = 0
    ) -> np.ndarray:
        least = self._zipf[skip - 1] if skip else 0
        drawn = chance.uniform(least, self._zipf[-1], (rows, words))
        return np.searchsorted(self._zipf, drawn).astype(np.int32)

    def _spelt(self, rows: np.ndarray) -> pa.Array:
        return pc.binary_join(_lists(self._words.take(rows.ravel()), rows.shape[1]), " ")


def _vocabulary() -> pa.Array:
    """Commoner words are shorter."""
    syllables = pa.array([first + second for first in "bcdfghklmnprstvz" for second in "aeiou"])
    common = _FUNCTION_WORDS.split()
    numbers = np.arange(_VOCABULARY - len(common)) + len(syllables)
    made = pa.array(list("nrltkmp")).take(numbers % 7)
    while numbers.any():
        syllable = pc.if_else(numbers > 0, syllables.take(numbers % len(syllables)), "")
        made, numbers = _joined(syllable, made), numbers // len(syllables)
    return pa.concat_arrays([pa.array(common), made])


def _joined(*parts: pa.Array | str) -> pa.Array:
    return pc.binary_join_element_wise(*parts, "")


def _lists(values: pa.Array, length: int) -> pa.Array:
    return pa.ListArray.from_arrays(np.arange(0, len(values) + 1, length, np.int32), values)


def _write(table: pa.Table, stem: Path, warc: bool) -> None:
    stem.parent.mkdir(parents=True, exist_ok=True)
    if not warc:
        pq.write_table(table, stem.with_suffix(".parquet"), row_group_size=5000, compression="zstd")
        return
    with stem.with_suffix(".warc.gz").open("wb") as file:
        for page in table.to_pylist():
            file.write(gzip.compress(_response(page), 1, mtime=0))


def _response(page: dict) -> bytes:
    links = "".join(f'<li><a href="{a["url"]}">{a["anchor"]}</a></li>' for a in page["links"])
    block = (
        "HTTP/1.1 200 OK\r\nContent-Type: text/html; charset=utf-8\r\n\r\n"
        f"<!doctype html><html><head><title>{page['title']}</title></head><body>"
        f"<nav><ul>{links}</ul></nav><main><p>{page['text']}</p></main></body></html>"
    ).encode()
    head = (
        f"WARC/1.0\r\nWARC-Type: response\r\nWARC-Target-URI: {page['url']}\r\n"
        f"WARC-Record-ID: <{uuid.uuid5(uuid.NAMESPACE_URL, page['url']).urn}>\r\n"
        "WARC-Date: 2025-01-01T00:00:00Z\r\nContent-Type: application/http; msgtype=response\r\n"
        f"Content-Length: {len(block)}\r\n\r\n"
    )
    return head.encode() + block + b"\r\n\r\n"


def generated(work: Path, pages: int, warc: bool = False) -> Path:
    """The crawl's folder, which is kept between runs. Add to a copy of it."""
    folder = work / f"broad-{pages}{'-warc' if warc else ''}"
    if not folder.exists():
        BroadCrawl(pages).write(folder.with_suffix(".partial"), warc).rename(folder)
    return folder


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m bench.broad_crawl")
    parser.add_argument("folder", type=Path)
    parser.add_argument("pages", type=int)
    parser.add_argument("--warc", action="store_true", help="write WARC files, not Parquet")
    arguments = parser.parse_args()
    BroadCrawl(arguments.pages).write(arguments.folder, arguments.warc)
