"""`history`: a page's captures, and the words that changed between two of its versions."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

import webmill
from webmill.cli import output
from webmill.cli.diffs import marked
from webmill.cli.options import JsonOption, KeyArgument, SnapshotOption, StoreArgument
from webmill.errors import UserError
from webmill.terminal import plural

if TYPE_CHECKING:
    from webmill.query.comparison import Comparison
    from webmill.query.history import History

commands = typer.Typer()

_OF_COMPARISON = ("first", "second", "similarity", "whole", "diff")


@commands.command(epilog="Example: webmill history store https://example.org/prices --diff 1 3")
def history(
    store: StoreArgument,
    key: KeyArgument,
    diff: Annotated[
        tuple[int, int] | None,
        typer.Option(metavar="OLD NEW", help="Compare these two versions, not the last two."),
    ] = None,
    text: Annotated[
        int | None, typer.Option(metavar="VERSION", help="Print this version's text alone.")
    ] = None,
    snapshot_id: SnapshotOption = None,
    as_json: JsonOption = False,
) -> None:
    """List a page's captures, and show what changed in it."""
    if diff and text is not None:
        raise UserError("--diff and --text were both given.\nChoose one.")
    captures = webmill.open(store, snapshot_id).history(key)
    if text is not None:
        chosen = captures.version(text)
        if as_json:
            output.print_json({**asdict(chosen), "title": chosen.title, "text": chosen.text})
        else:
            output.say(chosen.text or "")
        return
    comparison = captures.compare(*diff or ()) if diff or len(captures.versions) > 1 else None
    if as_json:
        change = comparison and {name: getattr(comparison, name) for name in _OF_COMPARISON}
        output.print_json({"key": captures.key, "captures": captures, "comparison": change})
        return
    if not diff:
        _show_captures(captures)
    if comparison:
        _show_change(comparison)


def _show_captures(captures: "History") -> None:
    counts = f"{plural(len(captures), 'capture')} and {plural(len(captures.versions), 'version')}"
    output.say((output.one_line(captures.key), "bold"), f" has {counts}.")
    rows = (
        (each.fetched_at, each.version, each.status, each.outcome, f"{each.source}:{each.offset}")
        for each in captures
    )
    output.print_table(("captured", "version", "status", "kind", "source"), rows)


def _show_change(comparison: "Comparison") -> None:
    output.heading(f"[-Only in {comparison.first}-] {{+Only in {comparison.second}+}}")
    if all(passage.kind == "same" for passage in comparison.diff):
        output.say("No words differ. Spacing is not compared.")
    else:
        output.say(*marked(comparison.diff))
    if not comparison.whole:
        output.warn("the texts are so long that only their starts were compared.")
