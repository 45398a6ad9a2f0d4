"""The factors of the matrix, learnt from a sample of pages that the driver holds.

The sample is all the pages, if their rows fit. Otherwise it is chosen by the hash of each page's
key, so it does not depend on segments or earlier builds. One more pass then multiplies every page
by the sample's basis, in tasks, and the factors come from that product.
"""

import functools
import itertools
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from webmill.lsi.matrix import Matrix, gram_product
from webmill.lsi.svd import Factors, randomized_svd
from webmill.mining.sentences import hash_strings
from webmill.spark.sums import tree_sum
from webmill.spark.tasks import Tasks
from webmill.stages.lsi.rows import Rows
from webmill.store.collection import Collection
from webmill.store.languages import Languages
from webmill.store.segment import Segment
from webmill.store.tables.documents import RECORDS

_SAMPLE_POSTINGS = 16 << 20  # Of 8 bytes each.
_THREADS = min(os.cpu_count() or 1, 4)


class Sample(NamedTuple):
    parts: list[Matrix]
    languages: np.ndarray
    """The number of each row's language."""
    is_whole: bool


def sample_share(collection: Collection, df: np.ndarray) -> float:
    """The share of the pages whose rows the driver has room for."""
    postings = df.sum()
    if Languages(collection).mixed:  # `df` is then a term's in one language only.
        postings = collection.artifact("terms").stats["postings"]
    return min(_SAMPLE_POSTINGS / max(postings, 1), 1)


def take_sample(tasks: Tasks, rows: Rows, share: float) -> Sample:
    if share == 1:
        with ThreadPoolExecutor(_THREADS) as pool:
            taken = list(
                pool.map(functools.partial(_sampled, rows, share), rows.collection.segments)
            )
    else:
        shared = tasks.share(rows)
        by_task = tasks.map(
            lambda mine: [_sampled(shared.value, share, each) for each in mine], rows.shares(tasks)
        )
        taken = list(itertools.chain(*by_task))
    parts, languages = zip(*taken, strict=True)
    return Sample(list(parts), np.concatenate(languages), share == 1)


def _sampled(rows: Rows, share: float, segment: Segment) -> tuple[Matrix, np.ndarray]:
    wanted = rows.counted(segment)
    if share < 1:
        keys = rows.collection.read(segment.files[RECORDS.name], ["key"])["key"]
        wanted &= hash_strings(keys[: segment.rows]) < share * 2.0**64
    return rows.fitted(segment, wanted), Languages(rows.collection).numbers(segment)[wanted]


def factor(tasks: Tasks, rows: Rows, df: np.ndarray, sample: Sample) -> Factors:
    settings = rows.collection.settings.lsi

    def on_the_sample(basis: np.ndarray) -> np.ndarray:
        return gram_product(sample.parts, basis, _THREADS)

    def on_all(basis: np.ndarray) -> np.ndarray:
        shared = tasks.share((rows, basis))

        def partial(segments: Sequence[Segment]) -> np.ndarray:
            rows, basis = shared.value
            return gram_product(map(rows.fitted, segments), basis)

        return tree_sum(tasks, partial, rows.shares(tasks), np.add, np.empty(basis.shape))

    passes = [on_the_sample] * settings.passes + ([] if sample.is_whole else [on_all])
    return randomized_svd(passes, df * rows.idf**2, settings.dimensions)
