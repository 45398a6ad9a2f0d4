"""Which stage produces each artifact and table, so that an error can say how to get a missing one.

Only the exceptions are listed: by default an artifact has the name of its stage, and a table has
the name of its artifact.
"""

_ARTIFACTS_OF_STAGE = {
    "ingest": ("revisits",),
    "documents": ("filters",),
    "rank": ("ranks", "host_ranks", "domains", "domain_ranks"),
    "index": ("terms", "variants", "term_ranges"),
    "anchors": ("anchor_ranges",),
    "dedup": ("sketches", "bands", "pairs", "duplicates"),
    "phrases": ("laws", "sentences", "boilerplate"),
    "quality": ("signals",),
}
_TABLES_OF_ARTIFACT = {
    "ingest": ("splits", "records", "texts", "outlinks", "outlines", "extras"),
    "documents": ("rejects", "redirects", "captures"),
    "links": ("anchors", "broken_links", "canonicals", "hosts", "host_links", "nodes"),
    "ranks": ("degrees",),
    "host_ranks": ("host_degrees",),
    "domains": ("host_domains", "domain_links"),
    "domain_ranks": ("domain_degrees",),
    "index": ("segment_words",),
    "terms": ("words",),
    "bands": ("copies",),
    "pairs": ("compared",),
    "sentences": ("sentence_words", "sentence_tokens"),
    "phrases": ("loose_pairs",),
    "lsi": ("document_vectors", "term_vectors", "singular_values", "topics"),
}

SWITCHES = {
    "sentences": "phrases.enabled=true",
    "boilerplate": "phrases.enabled=true",
    "phrases": "phrases.enabled=true",
    "entities": "entities.enabled=true",
    "signatures": "signatures.enabled=true",
    "queries": "logs.paths=LOG",
}
"""The artifacts that their stage makes only with such a setting."""

GRAPH_STAGES = ("keys", "graph", "rank")
"""The stages that also run on a graph without text."""


def stage_of(kind: str) -> str:
    """The name that `--stage` takes for the stage that makes this kind of artifact."""
    return next((stage for stage, kinds in _ARTIFACTS_OF_STAGE.items() if kind in kinds), kind)


def artifact_of(table: str) -> str:
    """The kind of artifact that holds a table."""
    return next((kind for kind, tables in _TABLES_OF_ARTIFACT.items() if table in tables), table)
