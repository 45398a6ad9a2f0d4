"""`build`, and `settings`, which lists what it can be told."""

import signal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from webmill.cli import output
from webmill.cli.links import broken_share
from webmill.cli.options import JsonOption, option
from webmill.errors import WebmillError
from webmill.settings.loading import parse_assignments, read_config
from webmill.settings.sections import declared
from webmill.terminal import plural

if TYPE_CHECKING:
    from webmill.pipeline.report import BuildReport

commands = typer.Typer()

MasterOption = Annotated[
    str | None,
    option("Spark", "URL", "Spark's master. Default: local[*], started only if a step is large."),
]
ConfOption = Annotated[list[str] | None, option("Spark", "NAME=VALUE", "A Spark property.")]


def spark_options(master: str | None, conf: list[str] | None) -> list[str]:
    properties = [word for each in conf or () for word in ("--conf", each)]
    return ["--master", master, *properties] if master else properties


@commands.command(epilog="Example: webmill build crawl/ --out store --set dedup.threshold=0.9")
def build(
    inputs: Annotated[
        list[str], typer.Argument(metavar="INPUT", help="Files, folders, globs or URLs.")
    ],
    out: Annotated[str, typer.Option(metavar="STORE", help="The store to make or rebuild.")],
    format: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The inputs' format, if it is not recognised."),
    ] = None,
    config: Annotated[Path | None, typer.Option(metavar="FILE", help="Settings, in TOML.")] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="NAME=VALUE", help="A setting; webmill settings lists them all."
        ),
    ] = None,
    stages: Annotated[
        list[str] | None,
        typer.Option(
            "--stage",
            metavar="NAME",
            help="Build only this stage and the stages that it depends on.",
        ),
    ] = None,
    logs: Annotated[
        list[str] | None,
        typer.Option("--log", metavar="DIR", help="Query logs, for completion and did-you-mean."),
    ] = None,
    as_json: JsonOption = False,
    master: MasterOption = None,
    conf: ConfOption = None,
) -> None:
    """Build a store, or bring one up to date."""
    settings = (read_config(config) if config else {}) | parse_assignments(assignments or ())
    if format:
        settings["input.format"] = format
    if logs:
        settings["logs.paths"] = logs
    report = run(inputs, out, settings, stages or None, spark_options(master, conf))
    if as_json:
        output.print_json(report)
    else:
        summarise(report, out)


def run(
    inputs: list[str],
    out: str,
    settings: dict[str, Any],
    stages: list[str] | None,
    spark: list[str],
) -> "BuildReport":
    from webmill.building import build_and_warm

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return build_and_warm(inputs, out, None, settings, stages, spark)
    except KeyboardInterrupt:
        raise WebmillError(
            "the build was interrupted; the store is whole.\nRun the same command again to resume."
        ) from None


def summarise(report: "BuildReport", store: str) -> None:
    if report.status == "unchanged":
        output.say(f"Nothing changed: snapshot {report.snapshot} of {store} is up to date.")
    else:
        output.say(f"Published snapshot {report.snapshot} of {store} in {report.seconds:.1f} s.")
    output.say(accounting(report.documents, report.rejects))
    if (broken := report.broken_links) and broken["of"]:
        output.say(broken_share(broken))


def accounting(documents: int, rejects: dict[str, int]) -> str:
    total = sum(rejects.values())
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in rejects.items())
    read, kept = plural(documents + total, "record"), plural(documents, "document")
    line = f"{read} read = {kept} + {plural(total, 'reject')}"
    return f"{line} ({reasons})" if reasons else line


@commands.command(epilog="Example: webmill settings | grep -A 1 ^dedup")
def settings() -> None:
    """List the settings of a build, with their defaults."""
    for name, field in declared():
        choices = field.metadata["choices"]
        default = ",".join(field.default) if isinstance(field.default, tuple) else field.default
        shown = str(default).lower() if isinstance(default, bool) else str(default)
        output.say((name, "bold"), f" = {shown}")
        output.say(f"    {field.metadata['description']}")
        if choices:
            output.say((f"    One of: {', '.join(choices)}.", "dim"))
