"""`serve`, `report` and `sql`."""

import contextlib
import csv
import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

import webmill
from webmill.cli import output
from webmill.cli.options import JsonOption, SnapshotOption, StoreArgument
from webmill.errors import UserError, require_extra
from webmill.terminal import plural, safe

if TYPE_CHECKING:
    import pyarrow as pa

commands = typer.Typer()

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@commands.command(epilog="Example: webmill serve store --port 8080")
def serve(
    store: StoreArgument,
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="The port; 0 picks a free one.")
    ] = 8000,
    host: Annotated[
        str,
        typer.Option(
            metavar="ADDRESS",
            help="The address to listen on. 0.0.0.0 is open to other machines, with no login.",
        ),
    ] = "127.0.0.1",
    allow_host: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Also accept this host name, such as a proxy's."),
    ] = None,
    allow_origin: Annotated[
        list[str] | None,
        typer.Option(metavar="ORIGIN", help="Let this site's scripts call the API."),
    ] = None,
    prefix: Annotated[
        str, typer.Option(metavar="PATH", help="Serve under this path, such as /search.")
    ] = "",
    replay: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Link each hit to its capture in this pywb collection."),
    ] = None,
    log_folder: Annotated[
        str | None,
        typer.Option("--log", metavar="DIR", help="Append queries, hits and clicks here."),
    ] = None,
    model: Annotated[
        str | None, typer.Option(metavar="FILE", help="Rank by this model from webmill train.")
    ] = None,
    workers: Annotated[
        int,
        typer.Option(
            min=1, metavar="N", help="The number of server processes; one for each core is best."
        ),
    ] = 1,
    time_limit: Annotated[
        float,
        typer.Option(
            min=0, metavar="SECONDS", help="Stop a query after this long; 0 means no limit."
        ),
    ] = 10,
) -> None:
    """Serve a search page and a JSON API.

    They follow the store as it is rebuilt.
    """
    for module in ("fastapi", "uvicorn", "jinja2", "matplotlib"):
        require_extra(module, "serve")
    from webmill.logs.writer import QueryLog
    from webmill.web.embedding import Embedding
    from webmill.web.published import log_to_terminal
    from webmill.web.server import Server

    log_to_terminal()
    embedding = Embedding.checked(prefix, allow_origin or ())
    query_log = None if log_folder is None else QueryLog(log_folder)
    server = Server(
        store,
        host,
        port,
        allow_host or (),
        replay,
        query_log,
        workers=workers,
        model=model,
        time_limit=time_limit,
        embedding=embedding,
    )
    if not server.is_private:
        output.warn("anyone who can reach this address can read every page of the store.")
    pages = plural(server.documents, "document")
    output.say(f"Serving {pages} at ", (server.url, "bold"), " until Ctrl-C.")
    with contextlib.suppress(KeyboardInterrupt):
        server.run()


@commands.command(epilog="Example: webmill report store report.html")
def report(
    store: StoreArgument,
    path: Annotated[str, typer.Argument(metavar="PATH", help="The HTML file to write.")],
    snapshot_id: SnapshotOption = None,
) -> None:
    """Write one self-contained page about a store."""
    for module in ("jinja2", "matplotlib"):
        require_extra(module, "report")
    from webmill.query.exports.destination import written
    from webmill.web.report import report_page

    opened = webmill.open(store, snapshot_id)
    with written(path) as file:
        file.write(report_page(opened).encode())
    output.say(f"Wrote the report to {path}.")


@commands.command(
    epilog='Example: webmill sql store "select host, count(*) from documents group by 1"'
)
def sql(
    store: StoreArgument,
    query: Annotated[
        str, typer.Argument(metavar="QUERY", help="DuckDB's SQL, or - to read it from stdin.")
    ],
    snapshot_id: SnapshotOption = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Run SQL over the tables and the text.

    The query "show tables" lists them.
    """
    if as_csv and as_json:
        raise UserError("--csv and --json were both given.\nChoose one.")
    table = webmill.open(store, snapshot_id).sql(sys.stdin.read() if query == "-" else query)
    names = _distinct(table.column_names)
    if as_json:
        output.print_json(table.rename_columns(names))
    elif as_csv:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(map(_inert, names))
        for batch in table.to_batches(1 << 12):
            writer.writerows(map(_inert, row) for row in _rows(batch))
    elif names:
        output.print_table([output.one_line(name) for name in names], _rows(table), _exact)


def _rows(table: "pa.Table | pa.RecordBatch") -> list[tuple[Any, ...]]:
    return list(zip(*(column.to_pylist() for column in table.columns), strict=True))


def _distinct(names: list[str]) -> list[str]:
    """A join may give two columns one name, and JSON would lose the first."""
    distinct: list[str] = []
    for name in names:
        while name in distinct:
            name += "_"
        distinct.append(name)
    return distinct


def _exact(value: Any) -> str:
    """Neither rounded nor grouped, since ids and scores get copied into the next query."""
    return "" if value is None else output.one_line(value)


def _inert(value: Any) -> Any:
    """Text that neither a terminal nor a spreadsheet will act on."""
    if not isinstance(value, str):
        return value
    return safe(f"'{value}" if value.startswith(_FORMULA_STARTS) else value)
