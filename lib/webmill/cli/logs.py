"""`queries`, which summarises query logs."""

from typing import Annotated

import typer

from webmill.cli import output
from webmill.cli.options import CountOption, JsonOption
from webmill.terminal import plural

commands = typer.Typer()


@commands.command(epilog="Example: webmill queries logs/ -k 50")
def queries(
    logs: Annotated[
        list[str],
        typer.Argument(metavar="LOG", help="The folders or files that serve --log wrote."),
    ],
    k: CountOption = 20,
    as_json: JsonOption = False,
) -> None:
    """Summarise query logs.

    It lists the commonest queries, those with no hit, and those with no click.
    """
    from webmill.logs.counts import summarise
    from webmill.logs.reader import Logs

    found = summarise(Logs(logs), k)
    for notice in found.notices:
        output.warn(notice)
    if as_json:
        output.print_json(found)
        return
    searches = f"{found.searches:,} {'search' if found.searches == 1 else 'searches'}"
    output.say(
        f"{searches}, {found.no_hit_searches:,} with no hit; {plural(found.clicks, 'click')}."
    )
    lists = {"Commonest": found.commonest, "No hit": found.no_hit, "No click": found.no_click}
    for title, counts in lists.items():
        if counts:
            output.heading(title)
            rows = [(each.searches, each.no_hit, each.clicks, each.query) for each in counts]
            output.print_table(["searches", "no hit", "clicks", "query"], rows)
