"""The stages, in the order in which they run, and what each one needs."""

from collections.abc import Iterable
from typing import NamedTuple

from webmill.errors import UserError, nearest


class Stage(NamedTuple):
    name: str
    module: str
    """Below `webmill.stages`; it has `run(build)`."""
    needs: tuple[str, ...] = ()


FROM_PAGES = (
    Stage("ingest", "ingest.stage"),
    Stage("documents", "documents.stage", ("ingest",)),
    Stage("keys", "keys", ("documents",)),
    Stage("links", "links.stage", ("documents",)),
    Stage("graph", "graph", ("links",)),
    Stage("rank", "rank", ("links", "keys")),
    Stage("index", "index.stage", ("documents",)),
    Stage("anchors", "anchors", ("links", "index")),
    Stage("tiers", "tiers", ("index", "rank")),
    Stage("spelling", "spelling", ("index",)),
    Stage("queries", "queries", ("spelling",)),
    Stage("dedup", "dedup.stage", ("links",)),
    Stage("phrases", "phrases.stage", ("index", "dedup")),
    Stage("lsi", "lsi.stage", ("index", "dedup", "phrases")),
    Stage("quality", "quality", ("documents",)),
    Stage("entities", "entities", ("links", "graph")),
    Stage("signatures", "signatures", ("documents",)),
)

FROM_A_GRAPH = (
    Stage("ingest", "ingest.graphs"),
    Stage("keys", "keys", ("ingest",)),
    Stage("graph", "graph", ("ingest",)),
    Stage("rank", "rank", ("ingest", "keys")),
)


def needed(stages: tuple[Stage, ...], targets: Iterable[str] | None) -> set[str]:
    """The targets and all that they need. Every snapshot needs its documents and their keys."""
    names = [stage.name for stage in stages]
    if targets is None:
        return set(names)
    wanted = {"keys", *targets}
    for unknown in wanted - set(names):
        raise UserError(f"there is no stage {unknown} for these inputs.\n{nearest(unknown, names)}")
    for stage in reversed(stages):
        if stage.name in wanted:
            wanted.update(stage.needs)
    return wanted
