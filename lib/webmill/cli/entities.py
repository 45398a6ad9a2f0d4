"""`annotate`, and the entities that `show` prints."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

import webmill
from webmill.cli.options import JsonOption, SnapshotOption, StoreArgument
from webmill.cli.output import heading, one_line, print_json, print_table, say

if TYPE_CHECKING:
    from webmill.query.entities import PageEntities

commands = typer.Typer()


@commands.command(epilog='Example: webmill annotate store "An astronomer watched the star."')
def annotate(
    store: StoreArgument,
    text: Annotated[str, typer.Argument(metavar="TEXT", help="Any text, or - to read stdin.")],
    min_score: Annotated[
        float,
        typer.Option(
            min=0, max=1, metavar="SCORE", help="Leave out mentions that score less than this."
        ),
    ] = 0.15,
    snapshot_id: SnapshotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find the pages that a text mentions."""
    snapshot = webmill.open(store, snapshot_id)
    if text == "-":
        text = sys.stdin.buffer.read().decode(errors="replace")
    mentions = snapshot.annotate(text, min_score)
    if as_json:
        print_json(mentions)
    elif mentions:
        rows = [(each.start, each.end, each.score, each.text, each.key) for each in mentions]
        print_table(["start", "end", "score", "mention", "key"], rows)
    else:
        say("No mentions.", stderr=True)


def print_entities(found: "PageEntities") -> None:
    if found.names:
        heading("Other names")
        say(one_line(", ".join(found.names)))
    for name, listed in (("Entities", found.entities), ("Suggested links", found.suggested_links)):
        if listed:
            heading(name)
            print_table(["score", "mention", "key"], [(e.score, e.text, e.key) for e in listed])
