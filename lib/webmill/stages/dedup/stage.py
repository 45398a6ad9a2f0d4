"""Near-duplicate clusters: band the sketches, verify the candidates, join them into components."""

from unicodedata import unidata_version

import numpy as np

from webmill.pipeline.build import Build
from webmill.sketch.bands import method_of
from webmill.sketch.shingles import Shingler, fingerprints
from webmill.spark.sizing import suited_to
from webmill.stages.dedup.bands import make_bands
from webmill.stages.dedup.clusters import make_clusters
from webmill.stages.dedup.pairs import make_pairs
from webmill.stages.dedup.similarity_cache import SimilarityCache
from webmill.store.artifact import Made
from webmill.store.collection import Collection
from webmill.store.output import Output
from webmill.store.segment import Segment
from webmill.store.tables.documents import TEXTS
from webmill.store.tables.duplicates import SKETCHES

_BATCH_BYTES = 2 << 20  # Its shingles are then still in the CPU's cache when they are sketched.


def run(build: Build) -> None:
    settings, collection = build.settings.dedup, build.collection
    sketching = [settings.method, settings.shingle_words, unidata_version]
    sketches = build.make_per_segment("sketches", 2, sketching, _sketch_segment)
    needs = [collection.artifact("documents"), collection.artifact("links"), sketches, settings]
    size = sum(segment.text_bytes for segment in collection.segments) + 1000 * collection.size
    tasks = suited_to(build.tasks, size)
    bands = build.make("bands", 1, needs, lambda out: make_bands(build.collection, tasks, out))
    pairs = build.make(
        "pairs",
        4,
        [bands],
        lambda out: make_pairs(build.collection, tasks, SimilarityCache.of(build), out),
    )
    needs = [pairs, build.settings.graph.engine]
    build.make("duplicates", 1, needs, lambda out: make_clusters(build, tasks, out))


def _sketch_segment(collection: Collection, segment: Segment, out: Output) -> Made:
    settings = collection.settings.dedup
    method, shingler = method_of(settings), Shingler(settings.shingle_words)
    sketches = np.empty((segment.rows, method.width), np.uint32)
    prints = np.empty((segment.rows, 2), np.uint64)
    start = 0
    for batch in collection.scan(segment, TEXTS, ["text"], _BATCH_BYTES):
        runs = shingler.runs(batch["text"])
        rows = slice(start, start := start + len(batch))
        prints[rows] = fingerprints(runs)
        sketches[rows] = method.sketch(runs)
    return Made([out.write_arrays(SKETCHES, 0, {"sketches": sketches, "fingerprints": prints})])
