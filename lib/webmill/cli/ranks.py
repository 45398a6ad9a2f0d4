"""The commands that rank pages by their links."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

import webmill
from webmill.cli.options import CountOption, JsonOption, KeyArgument, SnapshotOption, StoreArgument
from webmill.cli.output import heading, print_json, print_table, say, warn
from webmill.terminal import plural

if TYPE_CHECKING:
    from webmill.query.ranks import RankedPage

commands = typer.Typer()

_BY = "A column of ranks: pagerank, harmonic, closeness, hub, authority, indegree, ..."
_LIFT = "Divide scores by PageRank, so that menus and home pages rank lower."
_DIRECTION = "Follow links out, in (backwards) or both."


@commands.command(epilog="Example: webmill top store --by harmonic")
def top(
    store: StoreArgument,
    by: Annotated[str, typer.Option("--by", metavar="COLUMN", help=_BY)] = "pagerank",
    hosts: Annotated[bool, typer.Option("--hosts", help="Rank hosts, crawled or not.")] = False,
    domains: Annotated[bool, typer.Option("--domains", help="Rank registered domains.")] = False,
    k: CountOption = 10,
    snapshot_id: SnapshotOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the most central pages, hosts or domains."""
    ranks = webmill.open(store, snapshot_id).ranks
    if as_json:
        top = ranks.top_domains if domains else ranks.top_hosts if hosts else ranks.top
        print_json(top(by, k))
    elif domains:
        rows = ([d.score, d.hosts, d.pages, d.domain] for d in ranks.top_domains(by, k))
        print_table([by, "hosts", "pages", "domain"], rows)
    elif hosts:
        best = ranks.top_hosts(by, k)
        print_table([by, "pages", "host"], ([each.score, each.pages, each.host] for each in best))
    else:
        _print_pages(by, ranks.top(by, k))


@commands.command(epilog="Example: webmill related store https://example.org/page")
def related(
    store: StoreArgument,
    key: KeyArgument,
    direction: Annotated[str, typer.Option("--direction", metavar="WAY", help=_DIRECTION)] = "out",
    lift: Annotated[bool, typer.Option("--lift", help=_LIFT)] = False,
    k: CountOption = 10,
    snapshot_id: SnapshotOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the pages nearest to one by links (personalised PageRank)."""
    pages = webmill.open(store, snapshot_id).ranks.related(key, k, direction, lift)
    if as_json:
        print_json(pages)
    elif pages:
        _print_pages("score", pages)
    else:
        hint = "" if direction == "both" else " that way; try --direction both"
        say(f"No link leads to another page{hint}.", stderr=True)


@commands.command(epilog="Example: webmill authorities store 'event loop'")
def authorities(
    store: StoreArgument,
    query: Annotated[
        str, typer.Argument(metavar="QUERY", help="A query, in the syntax of search.")
    ],
    k: CountOption = 10,
    snapshot_id: SnapshotOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the authorities and hubs around a query's hits (HITS)."""
    found = webmill.open(store, snapshot_id).ranks.authorities(query, k)
    if not found.converged:
        warn(f"HITS did not converge: its residual is {found.residual:.2g}.")
    if as_json:
        print_json(found)
    elif found.authorities:
        say(f"{plural(found.root_pages, 'hit')}; {found.base_pages:,} pages with their neighbours.")
        heading("Authorities")
        _print_pages("score", found.authorities)
        heading("Hubs")
        _print_pages("score", found.hubs)
    else:
        say("The query's hits have no links." if found.root_pages else "No hits.", stderr=True)


def _print_pages(measure: str, pages: Sequence["RankedPage"]) -> None:
    if any(page.title for page in pages):
        print_table([measure, "title", "key"], ([p.score, p.title, p.key] for p in pages))
    else:
        print_table([measure, "key"], ([page.score, page.key] for page in pages))
