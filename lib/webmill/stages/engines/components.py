"""Connected components of stored edges, on either engine."""

from collections.abc import Sequence

import pyarrow as pa

from webmill.graph.components import components_of_arcs
from webmill.stages.build import Build
from webmill.stages.engines.choice import choose_engine
from webmill.stages.engines.edges import LABELS, read_edges
from webmill.store.files import StoredFile
from webmill.store.output import Output

_BYTES_PER_EDGE = 120  # Mostly for numbering the nodes densely.


def components_engine(build: Build, edge_files: Sequence[StoredFile]) -> str:
    """The engine that `connected_components` takes for these files."""
    return choose_engine(build.settings.graph, _working_bytes(edge_files))


def connected_components(
    build: Build, edge_files: Sequence[StoredFile], out: Output
) -> list[StoredFile]:
    """LABELS for every node of the files' `src` and `dst`, in no order; at least one file."""
    if components_engine(build, edge_files) == "local" or not any(f.rows for f in edge_files):
        nodes, labels = components_of_arcs(*read_edges(out.root, edge_files), strong=False)
        return [out.write(LABELS, 0, pa.table({"node": nodes, "label": labels}))]

    from webmill.stages.engines.frame_components import weak_labels
    from webmill.stages.engines.sessions import graph_session

    partitions = build.tasks.partitions(_working_bytes(edge_files))
    with graph_session(build.tasks.session, partitions) as session:
        return weak_labels(session, build.tasks, edge_files, out)


def _working_bytes(edge_files: Sequence[StoredFile]) -> int:
    return sum(file.rows for file in edge_files) * _BYTES_PER_EDGE
