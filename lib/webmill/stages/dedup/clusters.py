"""Writes `duplicates`: components from the graph engine, and each member's kept page.

An exact copy gets the same kept page as its original, by a lookup in the original's block.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from webmill.pipeline.build import Build
from webmill.sketch.bands import method_of
from webmill.sketch.decisions import is_drop
from webmill.spark.graph.components import components_engine, connected_components
from webmill.spark.graph.edges import LABELS
from webmill.spark.shuffle import ReducerInput, ShuffleBlock, by_partition
from webmill.spark.tasks import Tasks
from webmill.stages.dedup.blocks import Blocks
from webmill.stages.dedup.pairs import DECISIONS
from webmill.store.artifact import Made
from webmill.store.collection import Collection
from webmill.store.files import StoredFile
from webmill.store.output import Output
from webmill.store.tables.duplicates import COPIES, DUPLICATES, PAIRS

_QUESTIONS = pa.schema([("original", pa.int64()), ("block", pa.int64())])
_ANSWERS = pa.schema([("original", pa.int64()), ("kept", pa.int64()), ("similarity", pa.float64())])


def make_clusters(build: Build, tasks: Tasks, out: Output) -> Made:
    collection = build.collection
    edges = [file for table in (COPIES, PAIRS) for file in collection.files(table) if file.rows]
    results = [(out.write(DUPLICATES, 0, DUPLICATES.schema.empty_table()), 0, 0)]
    if edges:
        blocks = Blocks(collection.size)
        pairs: list[list[StoredFile]] = [[] for _ in range(blocks.count)]
        for file in collection.files(PAIRS):
            pairs[file.part % blocks.count].append(file)
        job = _Job(
            collection,
            blocks,
            build.listed(connected_components(build.tasks, build.settings.graph, edges, out)),
            build.listed(pairs),
            out,
        )
        copies = [file for file in edges if file.table == COPIES.name]
        shuffle = tasks.scatter(job.ask, copies, sends=[_QUESTIONS])
        shuffle = shuffle.exchange(blocks.count, job.answer, sends=[_ANSWERS, LABELS])
        results = shuffle.gather(blocks.count, job.write)
    files, clusters, dropped = zip(*results, strict=True)
    settings = collection.settings.dedup
    method = method_of(settings)
    points = {round(settings.threshold + step, 2) for step in (-0.3, -0.2, -0.1, 0.1)}
    points = {point for point in points if 0 < point < 1} | {settings.threshold}
    stats = {
        "clusters": sum(clusters),
        "members": sum(file.rows for file in files),
        "dropped": sum(dropped),
        "exact_copies": sum(file.rows for file in collection.files(COPIES)),
        "engine": components_engine(build.settings.graph, edges),
        "threshold": settings.threshold,
        "method": settings.method,
        "bands": method.bands,
        "rows": method.rows,
        "curve": {f"{point:g}": round(method.chance(point), 4) for point in sorted(points)},
    }
    return Made(files, stats)


@dataclass(frozen=True)
class _Job:
    collection: Collection
    blocks: Blocks
    labels: Sequence[StoredFile]
    pairs: Sequence[Sequence[StoredFile]]
    """By block."""
    out: Output

    def ask(self, copies: StoredFile) -> Iterator[ShuffleBlock]:
        originals = np.unique(self.collection.read(copies)["dst"])
        table = pa.table([originals, np.full(len(originals), copies.part)], _QUESTIONS)
        return by_partition(table, self.blocks.of(originals))

    def answer(self, received: ReducerInput) -> Iterator[ShuffleBlock]:
        originals, blocks = (column.to_numpy() for column in received.table(_QUESTIONS).columns)
        kept, similarities = self._outcomes(received.partition)
        pages = originals % self.blocks.pages
        table = pa.table([originals, kept[pages], similarities[pages]], _ANSWERS)
        yield from by_partition(table, blocks)
        for file in self.labels[received.partition :: self.blocks.count]:
            table = self.collection.read(file, LABELS.schema.names)
            yield from by_partition(table, self.blocks.of(table["node"].to_numpy()))

    def write(self, received: ReducerInput) -> tuple[StoredFile, int, int]:
        kept, similarities = self._outcomes(received.partition)
        copies = self.collection.read(self.collection.files(COPIES)[received.partition])
        answers = received.table(_ANSWERS).sort_by("original")
        answers = answers.take(np.searchsorted(answers["original"], copies["dst"]))
        pages = copies["src"].to_numpy() % self.blocks.pages
        kept[pages], similarities[pages] = answers["kept"], answers["similarity"]

        members, labels = (
            each.to_numpy() for each in received.table(LABELS).sort_by("node").columns
        )
        pages = members % self.blocks.pages
        table = pa.table([members, labels, kept[pages], similarities[pages]], DUPLICATES.schema)
        file = self.out.write(DUPLICATES, received.partition, table)
        return file, int((labels == members).sum()), int((kept[pages] != members).sum())

    def _outcomes(self, block: int) -> tuple[np.ndarray, np.ndarray]:
        """For each page of a block, the page that is kept in its place, and their similarity."""
        kept = self.blocks.doc_ids(block)
        similarities = np.ones(len(kept))
        if files := self.pairs[block]:
            (stored,) = self.collection.files(DECISIONS)
            decisions = self.collection.arrays(stored)[DECISIONS]
            pairs = pa.concat_tables(map(self.collection.read, files))
            later, earlier = pairs["src"].to_numpy(), pairs["dst"].to_numpy()
            drops = is_drop(decisions, later, earlier)
            dropped, first = np.unique(later[drops], return_index=True)
            chosen, pages = np.flatnonzero(drops)[first], dropped % self.blocks.pages
            kept[pages] = earlier[chosen]
            similarities[pages] = pairs["similarity"].to_numpy()[chosen]
        return kept, similarities
