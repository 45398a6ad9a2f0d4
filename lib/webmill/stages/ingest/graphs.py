"""A graph alone as input: makes the artifacts `links` and `documents`, with no text behind them."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from webmill.files import locate
from webmill.graph.adjacency import NodeRanges
from webmill.graph.bvgraph import read_lists
from webmill.graph.hosts import hosts_of
from webmill.pipeline.build import Build
from webmill.sources.graphs import (
    BVGRAPH_SUFFIXES,
    bvgraph_name,
    edge_files,
    file_identity,
    file_info,
    read_properties,
)
from webmill.spark.sizing import suited_to
from webmill.stages.links import edge_list
from webmill.store.artifact import Made
from webmill.store.files import StoredFile
from webmill.store.output import Output
from webmill.store.table import Table
from webmill.store.tables.documents import DOCUMENTS, REJECTS
from webmill.store.tables.links import HOST_LINKS, HOSTS, LINKS, NODES


def run(build: Build) -> None:
    if name := bvgraph_name(build.inputs, build.settings.input.format):
        found = filter(None, (file_info(name + suffix) for suffix in BVGRAPH_SUFFIXES))
        needs: list[object] = ["bvgraph", list(map(file_identity, found))]
        links = build.make("links", 1, needs, lambda out: _decompress(build, name, out))
    else:
        settings = build.settings.input
        files = edge_files(build.inputs, settings.encoding)
        identities = [list(map(file_identity, each)) for each in files]
        needs = ["edges", settings.encoding, settings.error_budget, identities]
        links = build.make("links", 2, needs, lambda out: edge_list.make(build, files, out))
    build.make("documents", 2, [links], lambda out: _documents(build, out))


def _decompress(build: Build, name: str, out: Output) -> Made:
    """One task, since a list can be decoded only after those that it copies from."""
    properties = read_properties(name)
    nbytes = edge_list.weight(properties.nodes, properties.arcs)
    ranges = NodeRanges.cut(properties.nodes, suited_to(build.tasks, nbytes).partitions(nbytes))

    def decode(source: str) -> list[StoredFile]:
        files = [_write_empty(out, HOSTS), _write_empty(out, HOST_LINKS)]
        with locate(source).open_arrow() as file:
            for part, lists in enumerate(read_lists(file, properties, ranges.width, source)):
                arcs = edge_list.without_anchors(lists.sources(ranges[part].start), lists.targets)
                files.append(out.write(LINKS, part, arcs))
        return files

    (files,) = suited_to(build.tasks, nbytes).map(decode, [f"{name}.graph"])
    stats = {"nodes": properties.nodes, "links": properties.arcs, "hosts": 0, "host_links": 0}
    return Made(files, stats)


def _documents(build: Build, out: Output) -> Made:
    """A node's key is its name in an edge list, and its number in a BVGraph."""
    collection = build.collection
    links = collection.artifact("links")
    ranges = NodeRanges.cut(links.stats["nodes"], len(links.files_of(LINKS.name)))
    names, are_hosts = build.listed(links.files_of(NODES.name)), links.stats.get("nodes_are_hosts")

    def write(part: int) -> StoredFile:
        doc_ids = pa.array(np.arange(ranges[part].start, ranges[part].stop))
        keys = collection.read(names[part])["key"] if names else doc_ids.cast(pa.string())
        hosts = hosts_of(keys)
        known = {
            "doc_id": doc_ids,
            "key": keys,
            "url": pc.if_else(hosts.is_valid(), keys, None),
            "host": keys if are_hosts else hosts,
            "title": pa.repeat("", len(keys)),
            "noindex": pa.repeat(False, len(keys)),
            "text_bytes": pa.repeat(0, len(keys)),
        }
        columns = [known.get(f.name, pa.nulls(len(keys), f.type)) for f in DOCUMENTS.schema]
        return out.write(DOCUMENTS, part, pa.table(columns, DOCUMENTS.schema.names))

    files = suited_to(build.tasks, 200 * ranges.nodes).map(write, range(ranges.count))
    damaged = links.stats.get("damaged", 0)  # Their rows of `rejects` are with the links.
    stats = {"documents": ranges.nodes, "rejects": {"damaged": damaged} if damaged else {}}
    return Made([*files, _write_empty(out, REJECTS)], {**stats, "damaged": damaged})


def _write_empty(out: Output, table: Table) -> StoredFile:
    return out.write(table, 0, table.schema.empty_table())
