"""The log-tf-idf matrix, which is never stored: its rows are weighed from a segment's index."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from webmill.lsi.matrix import Counts, Matrix, inverse_frequencies, joined, weigh
from webmill.lsi.vocabulary import COLUMNS, choose_terms
from webmill.spark.sums import bounded_shares
from webmill.spark.tasks import Tasks
from webmill.stages.dedup.originals import Originals
from webmill.stages.index.terms import segment_counts
from webmill.store.collection import Collection
from webmill.store.languages import Languages, analyser_of
from webmill.store.segment import Segment

_FULL_PAGE = 4  # Times the mean number of terms in a page.


class Rows(NamedTuple):
    """All that a task needs to weigh the rows of any segment."""

    collection: Collection
    terms: pa.Array
    idf: np.ndarray
    originals: Originals
    full_pages: np.ndarray
    """The number of terms in a full page of each language."""

    def counts(self, segment: Segment) -> Counts:
        counts = []
        for language, index in segment_counts(self.collection, segment).items():
            columns = pc.index_in(index.terms, self.terms).fill_null(-1).to_numpy()
            stops = pa.array(sorted(analyser_of(language).stop_terms), self.terms.type)
            is_stop = pc.is_in(self.terms, stops).to_numpy(zero_copy_only=False)
            present = np.flatnonzero(columns >= 0)
            present = present[~is_stop[columns[present]]]
            counts.append(Counts(columns[present], *index.counts(present)))
        return joined(counts)

    def counted(self, segment: Segment) -> np.ndarray:
        """Whether each row takes part in the factoring. Copies do not, so they make no topics."""
        return self.originals.among(self.collection.doc_ids(segment))

    def fitted(self, segment: Segment, *subsets: np.ndarray) -> list[Matrix]:
        """Each subset of the rows, as they are factored. By default, all that are `counted`."""
        counts = self.counts(segment)
        full_page = self.full_pages[Languages(self.collection).numbers(segment)]
        subsets = subsets or (self.counted(segment),)
        return [weigh(counts, self.idf, wanted, full_page) for wanted in subsets]

    def shares(self, tasks: Tasks) -> Sequence[Sequence[Segment]]:
        return bounded_shares(tasks, self.collection.segments, lambda segment: segment.text_bytes)


def choose_rows(collection: Collection) -> tuple[Rows, pa.Table]:
    """The matrix, and its columns as (term, word, df, language)."""
    sizes = Languages(collection).sizes
    parts = (collection.read(file, COLUMNS) for file in collection.files("terms"))
    stops = {code: analyser_of(code).stop_terms for code in sizes}
    terms = choose_terms(parts, stops, collection.settings.lsi.vocabulary)
    members = np.array([sizes[code] for code in terms["language"].to_pylist()], np.int64)
    idf = inverse_frequencies(terms["df"].to_numpy(), members)
    full_page = _FULL_PAGE * terms["df"].to_numpy().sum() / max(collection.size, 1)
    full_pages, columns = full_page * _relative_lengths(collection), terms["term"].combine_chunks()
    return Rows(collection, columns, idf, Originals.of(collection), full_pages), terms


def _relative_lengths(collection: Collection) -> np.ndarray:
    """The mean number of terms in a page of each language, over that of all pages.

    The same text has several times as many pairs of characters as words. If that made its pages
    count for more, one language would take nearly every dimension.
    """
    languages = Languages(collection)
    if not languages.mixed:
        return np.ones(1)
    postings, sizes = np.ones(len(languages.codes)), np.array([*languages.sizes.values()])
    for part in (collection.read(file, ["language", "df"]) for file in collection.files("terms")):
        numbers = pc.index_in(part["language"], pa.array(languages.codes)).to_numpy()
        postings += np.bincount(numbers, part["df"].to_numpy(), len(postings))
    return postings / np.maximum(sizes, 1) / (postings.sum() / sizes.sum())
