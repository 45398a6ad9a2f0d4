"""Collapses exact copies, and writes the band keys of the pages that are left.

A block sends one row for each of its distinct fingerprints, so a page that was crawled a million
times costs its reducer only one row per block.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from webmill.sketch.bands import band_keys, method_of
from webmill.spark.shuffle import ReducerInput, ShuffleBlock, by_hash, by_partition
from webmill.spark.tasks import Tasks
from webmill.stages.dedup.blocks import Blocks, doc_ids_of, preferences_of
from webmill.store.arrays import Arrays
from webmill.store.artifact import Made
from webmill.store.bulk import BulkReader, groups_of
from webmill.store.collection import Collection
from webmill.store.files import CheckedFile, StoredFile
from webmill.store.output import Output
from webmill.store.tables.duplicates import BANDS, COPIES, SKETCHES
from webmill.store.tables.links import CANONICALS

_FINGERPRINTS = pa.schema([("high", pa.uint64()), ("low", pa.uint64()), ("preference", pa.int64())])
_COLUMNS = ("segment", "row", "noindex", "canonical_url", "address")


def make_bands(collection: Collection, tasks: Tasks, out: Output) -> Made:
    blocks = Blocks(collection.size)
    canonicals = None
    if any(file.rows for file in collection.files(CANONICALS)):
        (canonicals,) = tasks.map(lambda each: _mark_canonicals(each, out), [collection])
    job = _Job(collection, blocks, tasks.partitions(100 * collection.size), canonicals, out)
    shuffle = tasks.scatter(job.send_fingerprints, range(blocks.count), sends=[_FINGERPRINTS])
    shuffle = shuffle.exchange(job.reducers, job.find_originals, sends=[COPIES])
    written = shuffle.gather(blocks.count, job.write)
    return Made([file for files in written for file in files], {"block_pages": blocks.pages})


def _mark_canonicals(collection: Collection, out: Output) -> StoredFile:
    """Two bitmaps: the pages that name another as their rel=canonical, and the pages so named."""
    marks = {name: np.zeros(collection.size // 8 + 1, np.uint8) for name in CANONICALS.schema.names}
    for file in collection.files(CANONICALS):
        table = collection.read(file, filter=pc.field("doc_id") != pc.field("target_id"))
        for name, bits in marks.items():
            doc_ids = table[name].to_numpy()
            np.bitwise_or.at(bits, doc_ids >> 3, (1 << (doc_ids & 7)).astype(np.uint8))
    return out.write_arrays("canonical_marks", 0, marks)


def _most_preferred(high: np.ndarray, low: np.ndarray, preferences: np.ndarray) -> np.ndarray:
    """For each row, the least preference among the rows with its fingerprint."""
    order = np.lexsort((preferences, low, high))
    starts = np.ones(len(order), bool)
    starts[1:] = (np.diff(high[order]) != 0) | (np.diff(low[order]) != 0)
    least = np.empty_like(preferences)
    least[order] = preferences[order[starts]][np.cumsum(starts) - 1]
    return least


@dataclass(frozen=True)
class _Job:
    collection: Collection
    blocks: Blocks
    reducers: int
    canonicals: StoredFile | None
    out: Output

    def send_fingerprints(self, block: int) -> Iterator[ShuffleBlock]:
        doc_ids = self.blocks.doc_ids(block)
        documents = BulkReader(self.collection).documents(doc_ids, _COLUMNS)
        preferences = preferences_of(self._tiers(doc_ids, documents), doc_ids)
        fingerprints = self._stored(documents, "fingerprints", 2, np.uint64)
        high, low = fingerprints.T
        sent = fingerprints.any(axis=1) & (_most_preferred(high, low, preferences) == preferences)
        table = pa.table([high[sent], low[sent], preferences[sent]], _FINGERPRINTS)
        return by_hash(table, "low", self.reducers)

    def find_originals(self, received: ReducerInput) -> Iterator[ShuffleBlock]:
        high, low, preferences = (
            column.to_numpy() for column in received.table(_FINGERPRINTS).columns
        )
        originals = _most_preferred(high, low, preferences)
        is_copy = originals != preferences
        copies = doc_ids_of(preferences[is_copy])
        table = pa.table({"src": copies, "dst": doc_ids_of(originals[is_copy])})
        return by_partition(table, self.blocks.of(copies))

    def write(self, received: ReducerInput) -> list[StoredFile]:
        block, method = received.partition, method_of(self.collection.settings.dedup)
        doc_ids, start = self.blocks.doc_ids(block), block * self.blocks.pages
        documents = BulkReader(self.collection).documents(doc_ids, _COLUMNS)
        tiers = self._tiers(doc_ids, documents)
        fingerprints = self._stored(documents, "fingerprints", 2, np.uint64)
        has_words = fingerprints.any(axis=1)

        elsewhere, named = doc_ids.copy(), received.table(COPIES)
        elsewhere[named["src"].to_numpy() - start] = named["dst"].to_numpy()
        here = _most_preferred(
            fingerprints[:, 0], fingerprints[:, 1], preferences_of(tiers, doc_ids)
        )
        originals = elsewhere[doc_ids_of(here) - start]
        is_copy = has_words & (originals != doc_ids)
        copies = pa.table({"src": doc_ids[is_copy], "dst": originals[is_copy]})

        sketches = self._stored(documents, "sketches", method.width, np.uint32)
        pages = np.flatnonzero(has_words & ~is_copy)
        keys = band_keys(method, sketches[pages]).ravel()
        order = np.argsort(keys)
        arrays = {
            "keys": keys[order],
            "pages": pages.astype(np.uint16)[order // method.bands],
            "digests": method.digests(sketches),
            "tiers": tiers,
        }
        return [self.out.write_arrays(BANDS, block, arrays), self.out.write(COPIES, block, copies)]

    def _tiers(self, doc_ids: np.ndarray, documents: pa.Table) -> np.ndarray:
        """Each page's tier, from rel=canonical and noindex. A lower tier is kept first."""
        names_another, named = self._marked("doc_id", doc_ids), self._marked("target_id", doc_ids)
        names_itself = pc.equal(documents["canonical_url"], documents["address"])
        is_target = named | names_itself.fill_null(False).to_numpy()
        hidden = documents["noindex"].fill_null(False).to_numpy()
        return (8 * ~is_target + 4 * names_another + 2 * ~named + hidden).astype(np.uint8)

    def _marked(self, name: str, doc_ids: np.ndarray) -> np.ndarray:
        if self.canonicals is None:
            return np.zeros(len(doc_ids), bool)
        bits = self.collection.arrays(self.canonicals).lazy(name)
        bits.ensure(doc_ids[0] >> 3, (doc_ids[-1] >> 3) + 1)
        return (bits.values[doc_ids >> 3] >> (doc_ids & 7)) & 1 == 1

    def _stored(self, documents: pa.Table, name: str, width: int, dtype: type) -> np.ndarray:
        """Rows of a per-segment array. A block is one range of rows in each segment."""
        found: np.ndarray = np.empty((len(documents), width), dtype)
        rows = documents["row"].to_numpy().astype(np.int64)
        for number, places in groups_of(documents["segment"].to_numpy()):
            artifact = self.collection.segment_artifact(
                "sketches", self.collection.segments[number]
            )
            # Not kept open: a block may draw on more segments than a process can map.
            array = Arrays(CheckedFile(self.collection.root, artifact.file(SKETCHES))).lazy(name)
            array.ensure(rows[places[0]] * width, (rows[places[-1]] + 1) * width)
            found[places] = array.values.reshape(-1, width)[rows[places]]
        return found
