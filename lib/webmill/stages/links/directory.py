"""What is at each address: a document, or the reason why there is none.

Of the entries for one address a document counts before a reason, and then the lowest `rank`: a
page's own address, a redirect from it, and last the looser spellings of files. A file is also
entered with `?` after each address, for links whose query no file has, and each crawled host is
entered under HOST_MARK.
"""

import bisect
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from webmill.graph.outlinks import HOST_MARK, NO_PAGE_MEANT, REASONS, is_web
from webmill.sources.mirrors import origin_of
from webmill.store.collection import Collection
from webmill.store.files import StoredFile
from webmill.store.tables.documents import REJECTS
from webmill.text import urls
from webmill.text.file_spellings import spellings

DIRECTORY = pa.schema(
    {"address": pa.string(), "doc_id": pa.int64(), "host": pa.string(), "rank": pa.int8()}
)
"""A `doc_id` below 0 is a reason, coded as in `graph.outlinks`."""

_UNREADABLE = (
    "damaged",
    "too_large",
    "too_deep",
    "too_many_links",
    "truncated",
    "revisit_without_original",
)
_CODES = {
    **dict.fromkeys(("not_text", "skipped_file"), NO_PAGE_MEANT),
    **{reason: REASONS[reason] for reason in ("gone", "http_status", "excluded")},
    **dict.fromkeys((*_UNREADABLE, "no_text"), REASONS["unreadable"]),
}


def best_first(entries: pa.Table) -> pa.Table:
    """So that the first match of an address is the one that counts. A null is yet to be known."""
    doc_ids = entries["doc_id"].fill_null(-1).to_numpy()
    keys = {
        "kind": np.where(entries["doc_id"].is_null().to_numpy(), 1, 2 * (doc_ids < 0)),
        "rank": entries["rank"],
        "doc_id": doc_ids,
    }
    if "target" in entries.column_names:
        keys["target"] = entries["target"]
    return entries.take(pc.sort_indices(pa.table(keys), [(name, "ascending") for name in keys]))


@dataclass(frozen=True)
class Directory:
    collection: Collection
    input_names: Sequence[str]
    """Sorted."""

    def entries(self, file: StoredFile) -> pa.Table:
        """Those of one part of `documents` or of `rejects`."""
        return self._rejects(file) if file.table == REJECTS.name else self._documents(file)

    def are_files(self, addresses: pa.ChunkedArray) -> pa.ChunkedArray:
        """Whether each is a path or is under the base URL, and so may be a file's."""
        is_path = pc.invert(is_web(addresses))
        base_url = self.collection.settings.input.base_url
        root = base_url and urls.web_address(urls.site_root(base_url))
        return pc.or_(is_path, pc.starts_with(addresses, root)) if root else is_path

    def _documents(self, file: StoredFile) -> pa.Table:
        read = self.collection.read(file, ["address", "doc_id", "host", "key", "url", "fetched_at"])
        read = read.append_column("rank", [np.zeros(len(read), np.int8)])
        # A row with a URL is also found by its key.
        keyed = read.filter(pc.field("key") != pc.field("url"))
        files = read.filter(self.are_files(read["address"]))
        files = files.filter(pc.field("host").is_valid() & pc.field("fetched_at").is_null())
        hosts = read.group_by("host").aggregate([("doc_id", "min")]).drop_null()
        marks = pc.binary_join_element_wise(HOST_MARK, hosts["host"], "")
        crawled = [marks, hosts["doc_id_min"], hosts["host"], np.zeros(len(hosts), np.int8)]
        entries = [read, _at(keyed, keyed["key"]), loosely_spelt(files)]
        table = pa.concat_tables(each.select(DIRECTORY.names) for each in entries)
        table = pa.concat_tables([table, pa.table(crawled, schema=DIRECTORY)])
        return table.filter(table["address"].is_valid())

    def _rejects(self, file: StoredFile) -> pa.Table:
        telling = pc.field("reason").isin(list(_CODES)) & pc.field("key").is_valid()
        rejects = self.collection.read(file, ["key", "reason"], telling).to_pydict()
        found = [
            (address, _CODES[reason])
            for key, reason in dict.fromkeys(zip(rejects["key"], rejects["reason"], strict=True))
            for address in self._addresses(key)
        ]
        addresses, codes = zip(*found, strict=True) if found else ((), ())
        ranks = np.full(len(found), np.iinfo(np.int8).max, np.int8)
        return pa.table([addresses, codes, pa.nulls(len(found), pa.string()), ranks], DIRECTORY)

    def _addresses(self, key: str) -> Iterable[str]:
        """The key of a file that was never opened is its path, even under a base URL."""
        if key.startswith(urls.WEB):
            return [urls.web_address(key)]
        base_url = self.collection.settings.input.base_url
        folders = (key[:end] for end, character in enumerate(key) if character == "/")
        name = next(filter(self._is_input, folders), key)
        place = urls.file_place(name, key[len(name) + 1 :], base_url)
        url = place.url or next(_mirrored_urls(key), None)
        return [place.address, *spellings(place.key, place.address, url)]

    def _is_input(self, name: str) -> bool:
        place = bisect.bisect_left(self.input_names, name)
        return place < len(self.input_names) and self.input_names[place] == name


def _mirrored_urls(key: str) -> Iterator[str]:
    *folders, _ = parts = key.split("/")
    for depth, folder in reversed(list(enumerate(folders, 1))):
        if origin := origin_of(folder):
            yield urls.file_url(origin, "/".join(parts[depth:]))


def loosely_spelt(files: pa.Table) -> pa.Table:
    """The rows of files, with `key`, `address`, `url` and `rank`, at their other addresses."""
    rows: list[int] = []
    addresses: list[str] = []
    ranks: list[int] = []
    described = (files[name].to_pylist() for name in ("key", "address", "url"))
    for row, (key, address, url) in enumerate(zip(*described, strict=True)):
        found = spellings(key or address, address, url)
        rows += [row] * len(found)
        addresses += found
        ranks += found.values()
    others = _at(files.take(pa.array(rows, pa.int64())), pa.array(addresses, pa.string()))
    rank = others["rank"].to_numpy() + 2 * (1 + np.array(ranks, np.int8))
    others = others.set_column(others.schema.get_field_index("rank"), "rank", [rank])
    bare = pa.concat_tables([files, others])
    bare = bare.filter(pc.invert(pc.match_substring(bare["address"], "?")))
    any_query = pc.binary_join_element_wise(bare["address"], "?", "")
    return pa.concat_tables([others, _at(bare, any_query)])


def _at(rows: pa.Table, addresses: pa.Array | pa.ChunkedArray) -> pa.Table:
    return rows.set_column(rows.schema.get_field_index("address"), "address", addresses)
