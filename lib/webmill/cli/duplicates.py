"""`duplicates`: the largest clusters, why a page was dropped, or the matches of new texts."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

import webmill
from webmill.cli import output
from webmill.cli.diffs import marked
from webmill.cli.options import CountOption, JsonOption, SnapshotOption, StoreArgument
from webmill.errors import UserError
from webmill.terminal import plural

if TYPE_CHECKING:
    from webmill.query.snapshot import Snapshot

commands = typer.Typer()


@commands.command(epilog="Example: webmill duplicates store --against test-set.jsonl")
def duplicates(
    store: StoreArgument,
    key: Annotated[
        str | None,
        typer.Argument(metavar="KEY", help="Show why the page with this key was kept or dropped."),
    ] = None,
    against: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="Look up the texts of this file, in any input format."),
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="NAME=VALUE", help="An input.* setting for reading that file."
        ),
    ] = None,
    k: CountOption = 10,
    snapshot_id: SnapshotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show clusters of near-duplicates, or why a page was dropped.

    With --against, find which of some new texts the store already has.
    """
    if key is not None and against:
        raise UserError("KEY and --against are two different questions.\nGive one of them.")
    if assignments and not against:
        raise UserError("--set says how to read the file of --against.\nLeave it out.")
    snapshot = webmill.open(store, snapshot_id)
    if against:
        _show_matches(snapshot, against, assignments or (), k, as_json)
    elif key is not None:
        _show_page(snapshot, key, k, as_json)
    else:
        _show_largest(snapshot, k, as_json)


def _show_largest(snapshot: "Snapshot", k: int, as_json: bool) -> None:
    clusters = snapshot.duplicates.largest(k)
    if as_json:
        output.print_json(clusters)
        return
    stats = snapshot.collection.artifact("duplicates").stats
    output.say(
        f"{stats['dropped']:,} of {len(snapshot):,} pages are dropped at similarity "
        f"{stats['threshold']:g}, in {plural(stats['clusters'], 'cluster')}."
    )
    if clusters:
        rows = ((each.size, each.kept, each.title, each.key) for each in clusters)
        output.print_table(("pages", "kept", "title", "key"), rows)


def _show_page(snapshot: "Snapshot", key: str, k: int, as_json: bool) -> None:
    explanation, members = snapshot.duplicates.explain(key), snapshot.duplicates.members(key, k)
    if as_json:
        output.print_json({**vars(explanation), "members": members})
        return
    page, cluster = explanation.page, explanation.cluster
    name = (output.one_line(page.key), "bold")
    if cluster is None:
        output.say(name, " is kept: no near-duplicate of it was found.")
        return
    if page.kept:
        output.say(name, " is kept.")
    else:
        output.say(name, " is dropped for ", (output.one_line(page.canonical_key), "bold"))
        output.say(f"Their similarity is {_rounded_down(page.similarity)}.")
        if all(passage.kind == "same" for passage in explanation.diff):
            output.say("They have the same words, in the same order.")
        else:
            output.heading("[-Only in the kept page-] {+Only in this page+}")
            output.say(*marked(explanation.diff))
    output.heading(f"Its cluster has {cluster.size:,} pages, with {cluster.kept:,} kept")
    rows = (
        ("kept", "", each.key) if each.kept else ("", _rounded_down(each.similarity), each.key)
        for each in members
    )
    output.print_table(("", "similarity", "key"), rows)
    if len(members) < cluster.size:
        output.say(f"and {cluster.size - len(members):,} more; raise -k to see them.")


def _show_matches(
    snapshot: "Snapshot",
    files: Sequence[str],
    assignments: Sequence[str],
    k: int,
    as_json: bool,
) -> None:
    from webmill.query.leakage import check_files
    from webmill.settings.loading import parse_assignments

    report = check_files(snapshot.collection, files, parse_assignments(assignments), k)
    for reason, count in report.unread.items():
        output.warn(f"records not checked ({reason}): {count:,}")
    if as_json:
        output.print_json(report)
        return
    output.say(f"{len(report.matched):,} of {report.checked:,} texts have a near-duplicate here.")
    rows = [
        (_rounded_down(match.similarity), match.kept, text.key, match.key)
        for text in report.matched
        for match in text.matches
    ]
    if rows:
        output.print_table(("similarity", "kept", "text", "stored page"), rows)


def _rounded_down(similarity: float) -> str:
    """Rounded down, so that only equal sets show as 1.000."""
    return f"{math.floor(similarity * 1000 + 1e-9) / 1000:.3f}"
