"""The `webmill` command: its subcommands, and what becomes of an error."""

import atexit
import contextlib
import gc
import importlib
import os
import sys
from collections.abc import Iterator, Sequence

import typer

from webmill.cli import output
from webmill.errors import UserError, WebmillError

_PANELS = {
    "Build": ("demo", "crawl", "build"),
    "Search": ("search", "grep"),
    "Explore": ("info", "duplicates", "ranks", "links", "topics", "explore", "export"),
    "Maintain": ("snapshots",),
}


def application() -> typer.Typer:
    app = typer.Typer(
        help="Turn a web crawl into a store of Parquet tables, and search and explore it.",
        epilog="Start with: webmill demo",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for panel, modules in _PANELS.items():
        for module in modules:
            commands = importlib.import_module(f"webmill.cli.{module}").commands
            for command in commands.registered_commands:
                command.rich_help_panel = panel
                app.registered_commands.append(command)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    # Collecting among the objects of the imports, and again at exit, takes longer than a search.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    with explained_errors():
        application()(arguments, prog_name="webmill")


@contextlib.contextmanager
def explained_errors() -> Iterator[None]:
    """Exit with 2 for the user's mistake and 1 for anything else."""
    try:
        yield
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except (WebmillError, OSError) as error:
        output.say(("error: ", "bold red"), str(error), stderr=True)
        mistakes = UserError, FileNotFoundError, IsADirectoryError, NotADirectoryError
        sys.exit(2 if isinstance(error, mistakes) else 1)
