"""The factors of the matrix, learnt from a sample of pages that the driver holds.

The sample is all the pages, if their rows fit. Otherwise it is chosen by the hash of each page's
key, so it does not depend on segments or earlier builds. One more pass then multiplies every page
by the sample's basis, in tasks, and the factors come from that product.

All but the last two passes over the sample only turn a random basis towards the factors, for which
a part of a large sample is enough.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from webmill.lsi.matrix import Matrix, gram_product
from webmill.lsi.svd import Factors, randomized_svd
from webmill.mining.sentences import hash_strings
from webmill.spark.in_process import THREADS
from webmill.spark.sums import tree_sum
from webmill.spark.tasks import Tasks
from webmill.stages.lsi.rows import Rows
from webmill.store.collection import Collection
from webmill.store.languages import Languages
from webmill.store.segment import Segment
from webmill.store.tables.documents import RECORDS

_SAMPLE_POSTINGS = 16 << 20  # Of 8 bytes each.
_EARLY_POSTINGS = 4 << 20
_LATE_PASSES = 2


class Sample(NamedTuple):
    parts: list[Matrix]
    """For each segment, the rows that are in the early passes, and then the others."""
    languages: np.ndarray
    """The number of each row's language."""
    is_whole: bool


class Shares(NamedTuple):
    """Of all the pages, those that the driver has room for, and those in the early passes."""

    held: float
    early: float

    @classmethod
    def of(cls, collection: Collection, df: np.ndarray) -> "Shares":
        postings = df.sum()
        if Languages(collection).mixed:  # `df` is then a term's in one language only.
            postings = collection.artifact("terms").stats["postings"]
        return cls(*(most / max(postings, most) for most in (_SAMPLE_POSTINGS, _EARLY_POSTINGS)))


def take_sample(tasks: Tasks, rows: Rows, shares: Shares) -> Sample:
    if shares.held == 1:
        with ThreadPoolExecutor(THREADS) as pool:
            taken = list(pool.map(lambda s: _sampled(rows, shares, s), rows.collection.segments))
    else:
        shared = tasks.share(rows)
        by_task = tasks.map(
            lambda mine: [_sampled(shared.value, shares, each) for each in mine], rows.shares(tasks)
        )
        taken = [each for mine in by_task for each in mine]
    parts = [part for own, _ in taken for part in own]
    return Sample(parts, np.concatenate([languages for _, languages in taken]), shares.held == 1)


def _sampled(rows: Rows, shares: Shares, segment: Segment) -> tuple[list[Matrix], np.ndarray]:
    keys = rows.collection.read(segment.files[RECORDS.name], ["key"])["key"][: segment.rows]
    lots = np.where(rows.counted(segment), (hash_strings(keys) >> 32) / 2**32, 1)
    early, late = lots < shares.early, (shares.early <= lots) & (lots < shares.held)
    languages = Languages(rows.collection).numbers(segment)
    return rows.fitted(segment, early, late), np.append(languages[early], languages[late])


def factor(tasks: Tasks, rows: Rows, df: np.ndarray, sample: Sample) -> Factors:
    settings = rows.collection.settings.lsi

    def on_part(basis: np.ndarray) -> np.ndarray:
        return gram_product(sample.parts[::2], basis, THREADS)

    def on_the_sample(basis: np.ndarray) -> np.ndarray:
        return gram_product(sample.parts, basis, THREADS)

    def on_all(basis: np.ndarray) -> np.ndarray:
        shared = tasks.share((rows, basis))

        def partial(segments: Sequence[Segment]) -> np.ndarray:
            rows, basis = shared.value
            return gram_product((part for each in segments for part in rows.fitted(each)), basis)

        return tree_sum(tasks, partial, rows.shares(tasks), np.add, np.empty(basis.shape))

    passes = [on_part] * (settings.passes - _LATE_PASSES) + [on_the_sample] * _LATE_PASSES
    passes += [] if sample.is_whole else [on_all]
    return randomized_svd(passes, df * rows.idf**2, settings.dimensions)
