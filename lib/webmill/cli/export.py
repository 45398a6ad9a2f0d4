"""`export`: a snapshot in other tools' formats."""

import importlib
from typing import Annotated

import typer

import webmill
from webmill.cli import output
from webmill.cli.options import SnapshotOption, StoreArgument
from webmill.errors import UserError, nearest

commands = typer.Typer()

_FORMATS = {
    "corpus": {"keep_all"},
    "bvgraph": {"hosts"},
    "ciff": set(),
    "graphml": {"hosts", "top"},
}
_FLAGS = {"keep_all": "--all", "hosts": "--hosts", "top": "--top"}


@commands.command(epilog="Example: webmill export store corpus clean.parquet")
def export(
    store: StoreArgument,
    what: Annotated[str, typer.Argument(metavar="WHAT", help=" | ".join(_FORMATS))],
    path: Annotated[str, typer.Argument(metavar="PATH", help="Where to write it.")],
    keep_all: Annotated[
        bool, typer.Option("--all", help="corpus: keep duplicates too, and mark them.")
    ] = False,
    hosts: Annotated[
        bool, typer.Option("--hosts", help="bvgraph, graphml: the host graph.")
    ] = False,
    top: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="graphml: the N of highest PageRank.")
    ] = None,
    snapshot_id: SnapshotOption = None,
) -> None:
    """Write the clean corpus, graph or index for another tool."""
    if what not in _FORMATS:
        raise UserError(f"there is no export {what}.\n{nearest(what, _FORMATS)}")
    given = {"keep_all": keep_all, "hosts": hosts, "top": top}
    options = {name: value for name, value in given.items() if value}
    for name in options.keys() - _FORMATS[what]:
        raise UserError(f"{_FLAGS[name]} does not apply to {what}.\nLeave it out.")
    writer = importlib.import_module(f"webmill.query.exports.{what}")
    writer.export(webmill.open(store, snapshot_id), path, **options)
    output.say(f"Wrote {what} to {path}.")
