"""Centralities and components, of pages and of hosts."""

import pyarrow as pa

from webmill.store.table import Table, column

MEASURES = (
    column("pagerank", pa.float64(), "PageRank; sums to 1."),
    column("hub", pa.float64(), "HITS hub score; sums to 1, or is 0 if there are no links."),
    column("authority", pa.float64(), "HITS authority score, scaled as hub is."),
    column("indegree", pa.int64(), "The nodes that link to this one."),
    column("outdegree", pa.int64(), "The nodes that this one links to."),
    column("harmonic", pa.float64(), "The sum of 1 / distance from every other node."),
    column("closeness", pa.float64(), "Closeness over incoming distances, from 0 to 1."),
    column("personal_pagerank", pa.float64(), "PageRank from rank.seeds; null without them."),
    column("katz", pa.float64(), "Katz's index, of unit length; null unless in rank.extra."),
    column("eigenvector", pa.float64(), "Of unit length; null unless in rank.extra."),
    column("seeley", pa.float64(), "Seeley's index; sums to 1; null unless in rank.extra."),
    column("betweenness", pa.float64(), "Not normalised; null unless in rank.extra."),
)
_PLACE = (
    column("strong_component", pa.int64(), "The smallest id in the node's strong component."),
    column("weak_component", pa.int64(), "The smallest id in its weak component."),
    column("bowtie", pa.string(), "core, in, out, tube, tendril or disconnected."),
)
_DISTRIBUTION = (
    column("direction", pa.string(), "in or out."),
    column("degree", pa.int64(), "A degree that some node has."),
    column("count", pa.int64(), "How many nodes have it."),
)

RANKS = Table(
    "ranks",
    "A row per document, in order of doc_id.",
    column("doc_id", pa.int64(), "The document."),
    *MEASURES,
    *_PLACE,
    group_rows=1 << 14,
)
HOST_RANKS = Table(
    "host_ranks",
    "The same on the host graph: a row per host, crawled or only linked to, in order of host_id.",
    column("host_id", pa.int64(), "The host."),
    *MEASURES,
    *_PLACE,
    group_rows=1 << 14,
)
DEGREES = Table("degrees", "The degree distributions of the page graph.", *_DISTRIBUTION)
HOST_DEGREES = Table("host_degrees", "The degree distributions of the host graph.", *_DISTRIBUTION)
