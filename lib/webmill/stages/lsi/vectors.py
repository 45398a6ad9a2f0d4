"""Every document's vector and topic, projected by segment and written in order of `doc_id`."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from webmill.lsi import neighbours
from webmill.lsi.matrix import project, weigh
from webmill.lsi.topics import assign
from webmill.spark.shuffle import ReducerInput, ShuffleBlock, by_partition
from webmill.spark.tasks import Tasks
from webmill.stages.lsi.rows import Rows
from webmill.store.files import StoredFile
from webmill.store.output import Output
from webmill.store.segment import Segment
from webmill.store.tables.lsi import CODES, DOCUMENT_VECTORS, as_lists, from_lists

_EXAMPLES = 8
_ROWS_AT_ONCE = 512
_PROJECTED = pa.schema(
    [("doc_id", pa.int64()), ("vector", pa.list_(pa.float32())), ("original", pa.bool_())]
)
_MEMBERS = pa.schema(
    [("topic", pa.int32()), ("pages", pa.int64()), ("weight", pa.float32()), ("doc_id", pa.int64())]
)


def fold_in(
    tasks: Tasks, rows: Rows, term_vectors: np.ndarray, axes: np.ndarray, out: Output
) -> tuple[list[StoredFile], pa.Table]:
    """Write each document's vector. Also returns the heaviest members of each topic."""
    size, dimensions = rows.collection.size, term_vectors.shape[1]
    parts = tasks.partitions(size * (4 * dimensions + 16))
    shared = tasks.share((rows, term_vectors))

    def vectors_of(segments: Sequence[Segment]) -> Iterator[ShuffleBlock]:
        rows, term_vectors = shared.value
        for segment in segments:
            doc_ids = rows.collection.doc_ids(segment)
            waiting = doc_ids[doc_ids >= 0]
            matrix = weigh(rows.counts(segment), rows.idf, doc_ids >= 0)
            for block in project([matrix], term_vectors):
                ids, waiting = waiting[: len(block)], waiting[len(block) :]
                table = pa.table(
                    [ids, as_lists(block), rows.originals.among(ids)], _PROJECTED.names
                )
                yield from by_partition(table, ids * parts // size)

    def write(received: ReducerInput) -> tuple[list[StoredFile], pa.Table]:
        table = received.table(_PROJECTED).sort_by("doc_id")
        vectors = from_lists(table["vector"], dimensions)
        blocks = np.array_split(vectors, len(vectors) // _ROWS_AT_ONCE + 1)
        described = zip(*(_described(block, axes) for block in blocks), strict=True)
        codes, sketches, topics, weights = map(np.concatenate, described)
        arrays = {"codes": codes, "sketches": sketches, "topics": topics}
        table = table.append_column("topic", pa.array(topics, mask=topics < 0))
        columns = [topics, np.ones(len(table), np.int64), weights, table["doc_id"]]
        counted = table["original"].to_numpy() & (topics >= 0)
        return [
            out.write(DOCUMENT_VECTORS, received.partition, table),
            out.write_arrays(CODES, received.partition, arrays),
        ], _by_topic(pa.table(columns, schema=_MEMBERS).filter(counted))

    shuffle = tasks.scatter(vectors_of, rows.shares(tasks), sends=[_PROJECTED])
    done = shuffle.gather(parts, write)
    members = _by_topic(pa.concat_tables([members for _, members in done]))
    return [file for files, _ in done for file in files], members


def _described(vectors: np.ndarray, axes: np.ndarray) -> tuple[np.ndarray, ...]:
    codes = neighbours.encode(vectors)
    return codes, neighbours.sketch(codes), *assign(vectors, axes)


def _by_topic(members: pa.Table) -> pa.Table:
    """For each topic, its heaviest members' rows. The first has the sum of all their `pages`."""
    members = members.sort_by(
        [("topic", "ascending"), ("weight", "descending"), ("doc_id", "ascending")]
    )
    topics = members["topic"].to_numpy()
    ranks = np.arange(len(topics)) - topics.searchsorted(topics)
    pages = np.bincount(topics, members["pages"].to_numpy())[topics].astype(np.int64) * (ranks == 0)
    return members.set_column(1, "pages", [pages]).filter(ranks < _EXAMPLES)
