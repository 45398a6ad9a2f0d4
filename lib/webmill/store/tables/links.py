"""The links between documents, and between hosts."""

import pyarrow as pa

from webmill.store.table import Table, column

GRAPH = "graph"
"""Arrays of the graph artifact, a part for each of `links`: see `graph.compressed`."""
TRANSPOSE = "transpose"
"""The same for the graph with its arcs reversed."""
LINK_ROWS = "link_rows"
"""Beside them, if there is anchor text: `starts`, each node's first row in its part of `links`."""

LINKS = Table(
    "links",
    "The distinct links between documents, after redirects, in order of `src` and `dst`.",
    column("src", pa.int64(), "The `doc_id` of the linking page."),
    column("dst", pa.int64(), "The `doc_id` of the page that it links to."),
    column("anchor", pa.string(), "The text of the first such link that has any."),
    group_rows=1 << 15,
)

BROKEN_LINKS = Table(
    "broken_links",
    "The distinct links that stay inside the crawled hosts and lead to no page, in order of `src`.",
    column("src", pa.int64(), "The `doc_id` of the linking page."),
    column("target", pa.string(), "The URL that it names; in a folder with no base URL, the path."),
    column("anchor", pa.string(), "The text of the first such link that has any."),
    column("reason", pa.string(), "missing, gone, http_status, redirect, excluded or unreadable."),
    group_rows=1 << 15,
)

ANCHORS = Table(
    "anchors",
    "The anchor texts of the links to each document, in order of `dst` and `text`.",
    column("dst", pa.int64(), "The `doc_id` of the page that is linked to."),
    column("text", pa.string(), "The text of a link."),
    column("count", pa.int64(), "How many pages link to it with this text."),
)

CANONICALS = Table(
    "canonicals",
    "The pages whose `rel=canonical` leads to a document, in order of `doc_id`.",
    column("doc_id", pa.int64(), "The page."),
    column("target_id", pa.int64(), "The document that it names, which may be itself."),
)

HOSTS = Table(
    "hosts",
    "The hosts that have documents or are linked to, in order of `host_id`.",
    column("host_id", pa.int64(), "Dense from 0, in order of reversed name."),
    column("host", pa.string(), "Its name."),
    column("pages", pa.int64(), "Its documents: 0 if it was linked to but not crawled."),
)

HOST_LINKS = Table(
    "host_links",
    "The distinct links between different hosts, in order of `src` and `dst`.",
    column("src", pa.int64(), "The `host_id` of the linking host."),
    column("dst", pa.int64(), "The `host_id` of the host that it links to."),
    column("links", pa.int64(), "How many distinct links between pages it stands for."),
)

NODES = Table(
    "nodes",
    "The nodes of an edge list, in order of `doc_id`.",
    column("key", pa.string(), "The node as the list spells it."),
    internal=True,
)
