"""A snapshot's graph as a GraphFrame, for motifs and GraphFrames' other algorithms."""

import re
from collections.abc import Sequence

import pyarrow as pa
from graphframes import GraphFrame
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.pandas.types import from_arrow_schema

from webmill import filesystems
from webmill.stages.dataframes import read_frame
from webmill.stages.engines.jars import attach_jars
from webmill.store.collection import Collection
from webmill.store.table import Table
from webmill.store.tables.documents import DOCUMENTS
from webmill.store.tables.links import HOST_LINKS, HOSTS, LINKS
from webmill.store.tables.ranks import HOST_RANKS, MEASURES, RANKS

_PAGE_COLUMNS = ("doc_id", "key", "url", "host", "title", "language")


def graph_frame(collection: Collection, session: SparkSession, hosts: bool) -> GraphFrame:
    """Vertices have `id` (the `doc_id` or `host_id`), names, and the ranks that were built."""
    collection.artifact("links")
    attach_jars(session)
    nodes, arcs, ranks = (HOSTS, HOST_LINKS, HOST_RANKS) if hosts else (DOCUMENTS, LINKS, RANKS)
    vertices = _frame(collection, session, nodes, HOSTS.schema.names if hosts else _PAGE_COLUMNS)
    node_id = ranks.schema.names[0]
    if collection.has(ranks.name):
        built = collection.artifact(ranks.name).stats.get("measures", ())
        absent = {measure.name for measure in MEASURES} - set(built)
        columns = [name for name in ranks.schema.names if name not in absent]
        vertices = vertices.join(_frame(collection, session, ranks, columns), node_id)
    edges = _frame(collection, session, arcs, arcs.schema.names)
    return GraphFrame(vertices.withColumnRenamed(node_id, "id"), edges)


def _frame(
    collection: Collection, session: SparkSession, table: Table, columns: Sequence[str]
) -> DataFrame:
    schema = pa.schema(map(table.schema.field, columns))
    files = collection.files(table)
    if filesystems.is_remote(collection.root) or not files:
        return read_frame(session, collection.root, files, schema).hint("merge")
    # Spark's own reader prunes columns and needs no webmill on the executors. It takes globs.
    root = re.sub(r"[\\*?\[\]{}]", r"\\\g<0>", collection.root)
    reader = session.read.schema(from_arrow_schema(schema))
    return reader.parquet(*(f"file://{root}/{file.path}" for file in files))
