"""The similarities that the last build worked out, so that their texts need not be read again.

Pairs are named by the digests of their texts, since doc_ids shift. A block looks only at the blocks
that were nearest to its place in the collection; a pair that it misses is compared again.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from unicodedata import unidata_version

import numpy as np
import pyarrow as pa

from webmill.pipeline.build import Build
from webmill.settings.dedup import DedupSettings
from webmill.sketch.verification import UNKNOWN
from webmill.store.artifact import fingerprint
from webmill.store.collection import Collection
from webmill.store.files import DamagedFileError, StoredFile
from webmill.store.tables.duplicates import COMPARED


def measure_of(settings: DedupSettings) -> str:
    """A fingerprint of all that a stored similarity depends on, besides the two texts."""
    return fingerprint(settings.shingle_words, settings.threshold, unidata_version)


@dataclass(frozen=True)
class SimilarityCache:
    files: Sequence[StoredFile] = ()

    @classmethod
    def of(cls, build: Build) -> "SimilarityCache":
        measure = measure_of(build.settings.dedup)
        for artifact in build.previous:
            if artifact.kind == "pairs" and artifact.stats.get("measure") == measure:
                return cls(build.listed(artifact.files_of(COMPARED.name)))
        return cls()

    def lookup(self, collection: Collection, place: float, pairs: pa.Table) -> np.ndarray:
        """The similarity of each (src, dst), or UNKNOWN. `place` is the block's, from 0 to 1."""
        known = np.full(len(pairs), UNKNOWN)
        nearest = int(place * len(self.files))
        try:
            tables = [collection.read(f) for f in self.files[max(nearest - 1, 0) : nearest + 2]]
        except DamagedFileError:  # This build may be the one that repairs it.
            return known
        if tables:
            numbered = pairs.append_column("pair", [np.arange(len(pairs))])
            found = numbered.join(
                pa.concat_tables(tables), ["src", "dst"], join_type="inner", use_threads=False
            )
            known[found["pair"].to_numpy()] = found["similarity"].to_numpy()
        return known
