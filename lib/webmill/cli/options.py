"""The arguments and options that several commands share."""

from typing import Annotated, Any

import typer

StoreArgument = Annotated[str, typer.Argument(metavar="STORE", help="The store's folder or URL.")]
KeyArgument = Annotated[
    str, typer.Argument(metavar="KEY", help="A page's key, as search shows it.")
]
CountOption = Annotated[int, typer.Option("-k", min=1, metavar="N", help="How many to show.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]
SnapshotOption = Annotated[
    str | None,
    typer.Option("--snapshot", metavar="ID", help="Read this snapshot, not the published one."),
]


def option(section: str, metavar: str | None, text: str, *names: str) -> Any:
    """An option that `--help` lists in a section of its own."""
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=section)
