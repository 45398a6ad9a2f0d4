"""A graph alone as input: makes the artifacts `links` and `documents`, with no text behind them."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import fs

from webmill import filesystems, s3
from webmill.errors import UserError
from webmill.graph.adjacency import NodeRanges
from webmill.graph.bvgraph import Properties, read_lists
from webmill.graph.edge_lists import Piece, pieces_of
from webmill.graph.hosts import hosts_of
from webmill.settings.sections import Settings
from webmill.stages.build import Build
from webmill.stages.links import edge_list
from webmill.stages.sizing import suited_to
from webmill.store.artifact import Made
from webmill.store.files import StoredFile
from webmill.store.output import Output
from webmill.store.table import Table
from webmill.store.tables.documents import DOCUMENTS, REJECTS
from webmill.store.tables.links import HOST_LINKS, HOSTS, LINKS, NODES

_BVGRAPH = (".graph", ".properties")


def recognises(inputs: Sequence[str], settings: Settings) -> bool:
    """Whether the inputs are a graph. If so, what can be checked without Spark is checked."""
    if settings.input.format == "edges":
        _edge_files(inputs, settings.input.encoding)
        return True
    if name := _bvgraph_name(inputs, settings.input.format):
        _properties(name)
    return name is not None


def run(build: Build) -> None:
    if name := _bvgraph_name(build.inputs, build.settings.input.format):
        sources = [name + suffix for suffix in _BVGRAPH]
        needs = ["bvgraph", [_identity(source, _info(source)) for source in sources]]
        links = build.make("links", 1, needs, lambda out: _decompress(build, name, out))
    else:
        encoding = build.settings.input.encoding
        files = _edge_files(build.inputs, encoding)
        pieces = _pieces(files, encoding)
        needs = ["edges", encoding, [_identity(source, info) for source, info in files.items()]]
        links = build.make("links", 1, needs, lambda out: edge_list.make(build, [*pieces], out))
    build.make("documents", 1, [links], lambda out: _documents(build, out))


def _info(location: str) -> fs.FileInfo:
    system, path = filesystems.resolve(location)
    try:
        with s3.explained(location):
            return system.get_file_info(path)
    except OSError as error:
        raise UserError(f"cannot read {location}: {error}") from error


def _identity(source: str, info: fs.FileInfo) -> str:
    return f"{source} {info.size} {info.mtime_ns}"


def _bvgraph_name(inputs: Sequence[str], format: str) -> str | None:
    """The path less its suffix. It may be given so, or as any of the graph's files."""
    if format not in ("auto", "bvgraph") or not inputs:
        return None
    locations = sorted({filesystems.absolute(each) for each in inputs})
    names = [
        name
        for name in {each.rpartition(".")[0] for each in locations if each.endswith(_BVGRAPH)}
        if _info(f"{name}.graph").is_file
    ]
    if not names and len(locations) == 1 and _info(f"{locations[0]}.graph").is_file:
        names = locations if _info(locations[0]).type == fs.FileType.NotFound else []
    if not names and format == "auto":
        return None
    if not names:
        raise UserError(f"{locations[0]} is not a BVGraph.\nGive the path of its .graph file.")
    name = min(names)
    for other in locations:
        if name not in (other, other.rpartition(".")[0]):
            raise UserError(
                f"{name}.graph is a whole graph, so it cannot be built together with {other}.\n"
                "Give it as the only input."
            )
    return name


def _properties(name: str) -> Properties:
    source = f"{name}.properties"
    system, path = filesystems.resolve(source)
    try:
        with system.open_input_stream(path) as file:
            properties = Properties.parse(file.read(1 << 20).decode("latin-1"), source)
    except OSError as error:
        raise UserError(
            f"cannot read {source}, without which {name}.graph cannot be decoded.\n"
            "Put it beside the graph. For an edge list, add --format edges."
        ) from error
    if not properties.nodes:
        raise UserError(f"{name}.graph has no nodes.\nGive a graph that has some.")
    if properties.nodes > 8 * _info(f"{name}.graph").size:
        raise UserError(
            f"{name}.graph is too short for the {properties.nodes:,} nodes of its properties.\n"
            "Copy both files again."
        )
    return properties


def _edge_files(inputs: Sequence[str], encoding: str) -> dict[str, fs.FileInfo]:
    """In folders, what Spark and others leave beside their output, such as _SUCCESS, is skipped."""
    files = {}
    for location in map(filesystems.absolute, inputs):
        info = _info(location)
        if info.type == fs.FileType.NotFound:
            raise UserError(f"{location} does not exist.\nCheck the path.")
        if info.is_file:
            files[location] = info
            continue
        system, path = filesystems.resolve(location)
        for inside in system.get_file_info(fs.FileSelector(path, recursive=True)):
            relative = inside.path.removeprefix(path)
            if inside.is_file and "/_" not in relative and "/." not in relative:
                files[location + relative] = inside
    if not any(_pieces(files, encoding)):
        raise edge_list.no_arcs(inputs)
    return dict(sorted(files.items()))


def _pieces(files: dict[str, fs.FileInfo], encoding: str) -> Iterator[Piece]:
    for source, info in files.items():
        yield from pieces_of(source, info.size, encoding)


def _decompress(build: Build, name: str, out: Output) -> Made:
    """One task, since a list can be decoded only after those that it copies from."""
    properties = _properties(name)
    nbytes = edge_list.weight(properties.nodes, properties.arcs)
    ranges = NodeRanges.cut(properties.nodes, suited_to(build.tasks, nbytes).partitions(nbytes))

    def decode(source: str) -> list[StoredFile]:
        system, path = filesystems.resolve(source)
        files = [_write_empty(out, HOSTS), _write_empty(out, HOST_LINKS)]
        with system.open_input_stream(path) as file:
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
    names = links.files_of(NODES.name)

    def write(part: int) -> StoredFile:
        doc_ids = pa.array(np.arange(ranges[part].start, ranges[part].stop))
        keys = collection.read(names[part])["key"] if names else doc_ids.cast(pa.string())
        hosts = hosts_of(keys)
        known = {
            "doc_id": doc_ids,
            "key": keys,
            "url": pc.if_else(hosts.is_valid(), keys, None),
            "host": hosts,
            "title": pa.repeat("", len(keys)),
            "noindex": pa.repeat(False, len(keys)),
            "text_bytes": pa.repeat(0, len(keys)),
        }
        columns = [known.get(f.name, pa.nulls(len(keys), f.type)) for f in DOCUMENTS.schema]
        return out.write(DOCUMENTS, part, pa.table(columns, DOCUMENTS.schema.names))

    files = suited_to(build.tasks, 200 * ranges.nodes).map(write, range(ranges.count))
    return Made([*files, _write_empty(out, REJECTS)], {"documents": ranges.nodes, "rejects": {}})


def _write_empty(out: Output, table: Table) -> StoredFile:
    return out.write(table, 0, table.schema.empty_table())
