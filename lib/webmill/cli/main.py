"""The `webmill` command: its subcommands, and how errors are reported."""

import atexit
import contextlib
import errno
import gc
import importlib
import os
import sys
from collections.abc import Iterator, Sequence
from typing import Annotated

import typer
from typer.core import TyperCommand

import webmill
from webmill.cli import encoding, output, usage
from webmill.errors import UserError, WebmillError

_PANELS = {
    "Build": ("demo", "crawl", "build"),
    "Search": ("search", "train", "grep", "logs"),
    "Explore": ("info", "history", "explore", "export"),
    "Analyse": ("duplicates", "ranks", "links", "topics", "entities"),
    "Maintain": ("snapshots",),
}


def _print_version(asked: bool) -> None:
    if asked:
        output.say(f"webmill {webmill.__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def application() -> typer.Typer:
    app = typer.Typer(
        help="Turn a web crawl into a store of Parquet tables, and search and explore it.",
        epilog="Start with: webmill demo\nFor options and an example: webmill COMMAND --help",
        cls=usage.Group,
        callback=_options,
        rich_markup_mode=None,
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
                if command.cls is TyperCommand:
                    command.cls = usage.Command
                app.registered_commands.append(command)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    if arguments is None:
        encoding.restart_in_utf8()
    encoding.escape_what_cannot_be_printed()
    # Garbage collection over the imported modules, here and at exit, takes longer than a search.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    # A job gives its arguments. The command may only have inherited the variable from a driver.
    submitted = arguments is not None and "PYSPARK_GATEWAY_PORT" in os.environ
    with _under_spark_submit() if submitted else explained_errors():
        application()(arguments, prog_name="webmill")


@contextlib.contextmanager
def _under_spark_submit() -> Iterator[None]:
    from webmill.spark.launch.relay import reporting_back
    from webmill.spark.launch.session import context_first

    with reporting_back(), explained_errors(), context_first():
        yield


@contextlib.contextmanager
def explained_errors() -> Iterator[None]:
    """Exit with 2 for the user's mistake and 1 for anything else."""
    try:
        yield
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except (WebmillError, OSError) as error:
        output.say(("error: ", "bold red"), _explanation(error), stderr=True)
        mistakes = UserError, FileNotFoundError, IsADirectoryError, NotADirectoryError
        sys.exit(2 if isinstance(error, mistakes) else 1)


def _explanation(error: Exception) -> str:
    if not (isinstance(error, OSError) and error.filename and error.strerror):
        return str(error)
    remedy = "Free some space." if error.errno == errno.ENOSPC else "Check the path and its owner."
    return f"{error.filename}: {error.strerror}.\n{remedy}"
