"""`export`: a snapshot in other tools' formats."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

import webmill
from webmill.cli import output
from webmill.cli.build import ConfOption, spark_options
from webmill.cli.options import SnapshotOption, StoreArgument, option
from webmill.cli.spark_workers import asked_workers
from webmill.errors import UserError, nearest
from webmill.query.exports import EXPORTS, writer
from webmill.terminal import plural

if TYPE_CHECKING:
    from webmill.query.exports.corpus import Exported

commands = typer.Typer()

_CHOICES = " ".join(f"{name}: {entry.description}." for name, entry in EXPORTS.items())


def _help(name: str, text: str) -> str:
    """An option's help, after the names of the exports that take it."""
    takers = (export for export, entry in EXPORTS.items() if name in entry.options)
    return f"{', '.join(takers)}: {text}"


def _corpus(flag: str, metavar: str | None, text: str) -> Any:
    return option("Corpus", metavar, text, flag)


@commands.command(epilog="Example: webmill export store corpus clean.parquet --filter gopher")
def export(
    context: typer.Context,
    store: StoreArgument,
    what: Annotated[str, typer.Argument(metavar="WHAT", help=_CHOICES)],
    path: Annotated[str, typer.Argument(metavar="PATH", help="Where to write it.")],
    keep_all: Annotated[
        bool, _corpus("--all", None, "Keep duplicates too, and mark them.")
    ] = False,
    filters: Annotated[
        list[str] | None,
        _corpus("--filter", "NAMES", "Keep the pages that pass these filters: gopher,c4,fineweb."),
    ] = None,
    where: Annotated[
        list[str] | None, _corpus("--where", "SQL", "Keep the pages that meet this SQL condition.")
    ] = None,
    decontaminate: Annotated[
        list[str] | None,
        _corpus(
            "--decontaminate",
            "FILE",
            "Leave out pages that share 13 words in a row with this file.",
        ),
    ] = None,
    drop_repeated_lines: Annotated[
        bool, _corpus("--drop-repeated-lines", None, "Remove lines that many pages of a host have.")
    ] = False,
    signals: Annotated[bool, _corpus("--signals", None, "Add the quality signals.")] = False,
    shard_size: Annotated[
        str | None, _corpus("--shard-size", "SIZE", "Write shards: 500MB, or 100000pages.")
    ] = None,
    as_json: Annotated[bool, _corpus("--json", None, "Print the counts as JSON.")] = False,
    master: Annotated[
        str | None, option("Spark", "URL", "Write the corpus with tasks on this Spark master.")
    ] = None,
    conf: ConfOption = None,
    hosts: Annotated[
        bool, typer.Option("--hosts", help=_help("hosts", "write the host graph."))
    ] = False,
    top: Annotated[
        int | None,
        typer.Option(
            min=1, metavar="N", help=_help("top", "only the N nodes of highest PageRank.")
        ),
    ] = None,
    snapshot_id: SnapshotOption = None,
) -> None:
    """Write the clean corpus, graph or index for another tool."""
    if what not in EXPORTS:
        raise UserError(f"there is no export {what}.\n{nearest(what, EXPORTS)}")
    flags = {each.name: each.opts[0] for each in context.command.params}
    given = {name: value for name, value in context.params.items() if value or value == ""}
    options = {name: given[name] for name in EXPORTS[what].options if name in given}
    general = {"store", "what", "path", "snapshot_id"}
    general |= {"as_json", "master", "conf"} if what == "corpus" else set()
    for name in sorted(given.keys() - options.keys() - general):
        raise UserError(f"{flags[name]} does not apply to {what}.\nLeave it out.")
    collection = webmill.open(store, snapshot_id).collection
    if what != "corpus":
        if warning := writer(what)(collection, path, **options):
            output.warn(warning)
        output.say(f"Wrote {what} to {path}.")
        return
    with asked_workers(spark_options(master, conf), "export", collection.root, path) as workers:
        if workers:
            options["workers"] = workers
        exported = writer(what)(collection, path, **options)
    if as_json:
        output.print_json(exported)
    else:
        _summarise(exported, path)


def _summarise(exported: "Exported", path: str) -> None:
    files, left_out = exported.files, exported.documents - exported.pages
    output.say(f"Wrote corpus to {path}{f' in {len(files):,} shards' if files[1:] else ''}.")
    read, kept = plural(exported.documents, "document"), plural(exported.pages, "page")
    output.say(f"{read} = {kept} written + {left_out:,} left out")
    if left_out:
        output.print_table(["pages", "reason"], [row[::-1] for row in exported.left_out.items()])
    for note in exported.notes:
        output.say(note)
    if not exported.pages:
        output.warn("no page is left, so the corpus is empty.")
