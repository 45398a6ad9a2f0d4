"""The command that shows a page's links."""

import typer

import webmill
from webmill.cli.options import CountOption, JsonOption, KeyArgument, SnapshotOption, StoreArgument
from webmill.cli.output import heading, one_line, print_json, print_table, say
from webmill.terminal import plural

commands = typer.Typer()


@commands.command(epilog="Example: webmill links store https://example.org/docs/ -k 50")
def links(
    store: StoreArgument,
    key: KeyArgument,
    k: CountOption = 20,
    snapshot_id: SnapshotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show a page's links, out and in, with their anchor text."""
    found = webmill.open(store, snapshot_id).graph.links(key, k)
    if as_json:
        print_json(found)
        return
    say((one_line(found.key), "bold"))
    sides = ("out", found.outdegree, found.outgoing), ("in", found.indegree, found.incoming)
    for side, degree, shown in sides:
        rest = f"; the top {len(shown):,} (-k for more)" if len(shown) < degree else ""
        heading(f"{plural(degree, 'link')} {side}{rest}")
        columns = [c for c in ("anchor", "title", "key") if any(getattr(s, c) for s in shown)]
        if shown:
            print_table(columns, ([getattr(link, name) for name in columns] for link in shown))
