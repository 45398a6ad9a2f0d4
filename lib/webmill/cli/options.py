"""The arguments and options that several commands share."""

from typing import Annotated

import typer

StoreArgument = Annotated[
    str, typer.Argument(metavar="STORE", help="The store's folder or S3 URL.")
]
KeyArgument = Annotated[str, typer.Argument(metavar="KEY", help="A document's id, URL or path.")]
CountOption = Annotated[int, typer.Option("-k", min=1, metavar="N", help="How many to show.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]
SnapshotOption = Annotated[
    str | None, typer.Option(metavar="ID", help="A snapshot other than the published one.")
]
