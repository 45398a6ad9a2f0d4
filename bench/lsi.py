"""The SVD against MLlib, scikit-learn and SciPy on one matrix, and the recall of the sketches."""

import time
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from scipy import sparse
from scipy.sparse.linalg import svds
from sklearn.utils.extmath import randomized_svd

from bench.harness import Bench, Figures, timed
from webmill.query.search.lsi_space import SHORTLIST
from webmill.query.search.ranking import Query
from webmill.spark.tasks import Tasks
from webmill.stages.lsi.factoring import Shares, factor, take_sample
from webmill.stages.lsi.rows import Rows, choose_rows

_PROBES = 200
_SAMPLES = {
    "early passes over a quarter": Shares(1, 0.25),
    "a sample of half, then a pass on Spark": Shares(0.5, 0.125),
}


def measure(bench: Bench) -> list[Figures]:
    rows, terms = choose_rows(bench.snapshot.collection)
    matrix, rank = as_sparse(rows), rows.collection.settings.lsi.dimensions
    with bench.spark() as session:
        stage = min(bench.rerun(session, ["lsi"], ["lsi"])["lsi"] for _ in range(2))
        tasks, df = Tasks(lambda: session), terms["df"].to_numpy()

        def factored(shares: Shares) -> np.ndarray:
            return factor(tasks, rows, df, take_sample(tasks, rows, shares)).values

        results = {"webmill": _clocked(partial(factored, Shares.of(rows.collection, df)))}
        for name, shares in _SAMPLES.items():
            results[f"webmill, {name}"] = _clocked(partial(factored, shares))
        results["MLlib `computeSVD`, on Spark"] = _mllib(bench, session, matrix, rank)
    results["scikit-learn `randomized_svd`, in memory"] = _clocked(
        lambda: randomized_svd(matrix, rank, random_state=0)[1]
    )
    results["SciPy `svds`, in memory"] = _clocked(
        lambda: np.sort(svds(matrix.astype(float), rank, return_singular_vectors=False))[::-1]
    )
    (ours, _), *_, (_, exact) = results.values()
    table = []
    for name, (seconds, values) in results.items():
        errors = np.array_split(np.abs(values / exact - 1), 2)
        table.append([name, seconds, *(f"{half.max():.2%}" for half in errors), seconds / ours])
    return [
        Figures(
            "Singular value decomposition",
            f"The top {rank} singular values of the corpus's matrix: {matrix.shape[0]:,} "
            f"documents without their duplicates, {matrix.shape[1]:,} terms and {matrix.nnz:,} "
            "nonzeros. webmill and scikit-learn use randomised methods, which trade accuracy for "
            "time, while MLlib and SciPy iterate until they converge. An error is the largest "
            "relative error of a singular value, against SciPy's. webmill's time includes "
            "reading and weighting the index. The others are given the matrix, and MLlib has it "
            "cached. A matrix of this size is factored whole on the driver; the samples show the "
            f"method for larger ones. The whole lsi stage takes {stage:.1f} s. "
            f"{bench.start_left_out}",
            ["", "Seconds", "Error, top half", "Error, the rest", "Times webmill's seconds"],
            table,
            ["pyspark", "scikit-learn", "scipy"],
        ),
        sketch_recall(bench),
    ]


def as_sparse(rows: Rows) -> sparse.csr_matrix:
    """The rows that are factored."""
    blocks = []
    for segment in rows.collection.segments:
        (part,) = rows.fitted(segment)
        blocks.append(sparse.csr_matrix(part.nonzeros(), (part.height, len(rows.terms))))
    return sparse.vstack(blocks).tocsr()


def _clocked(work: Any) -> tuple[float, np.ndarray]:
    start = time.perf_counter()
    values = work()
    return time.perf_counter() - start, values


def _mllib(bench: Bench, session: Any, matrix: Any, rank: int) -> tuple[float, np.ndarray]:
    from pyspark.mllib.linalg import SparseVector
    from pyspark.mllib.linalg.distributed import RowMatrix

    file, width = bench.scratch("mllib") / "rows.parquet", matrix.shape[1]
    columns = [pa.ListArray.from_arrays(matrix.indptr, a) for a in (matrix.indices, matrix.data)]
    pq.write_table(pa.table(columns, ["columns", "weights"]), file)
    frame = session.read.parquet(str(file)).repartition(2)
    peer = RowMatrix(frame.rdd.map(lambda row: SparseVector(width, *row)), matrix.shape[0], width)
    peer._java_matrix_wrapper._java_model.rows().cache().count()  # In the JVM, as vectors.
    return _clocked(lambda: peer.computeSVD(rank).s.toArray())


def sketch_recall(bench: Bench) -> Figures:
    space, docs = bench.snapshot.lsi.space, np.arange(len(bench.snapshot))
    probes = space.vectors(np.random.default_rng(0).choice(docs, _PROBES))
    exact = [space.nearest(probe, Query(()), 10).scores for probe in probes]
    rows = []
    for size in sorted({max(len(docs) // part, 10) for part in (2000, 200, 40)}):
        recalls = []
        for probe, true in zip(probes, exact, strict=True):
            if len(true):
                found = space.cosines(space.shortlist(probe, docs, size), probe)
                recalls.append(min((found >= true[-1]).sum() / len(true), 1))
        share = size / len(docs)
        rows.append([size, f"{share:.2%}", round(SHORTLIST / share, -4), float(np.mean(recalls))])
    scan = timed(lambda: [space.nearest(probe, Query(()), 10) for probe in probes]) / _PROBES
    return Figures(
        "Recall of hyperplane sketches",
        "In a large collection, `similar` and the ranker `lsi` compare only a shortlist of "
        f"{SHORTLIST:,} pages, chosen by sketches. The table gives the share of a page's ten "
        f"nearest pages that the shortlist holds, over {_PROBES} pages of the corpus. Each "
        f"shortlist is the same share of the corpus as {SHORTLIST:,} would be of a larger "
        f"collection. The corpus itself is small enough to scan exactly, in {1000 * scan:.1f} ms.",
        ["Shortlist", "Share", "Stands for a collection of", "Recall at 10"],
        rows,
    )
