"""A job's arguments as a driver inside the cluster needs them, checked before it is submitted.

That driver starts in an empty folder on another machine. Small files that it reads go with it, and
every other place must mean the same there as here.
"""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import typer.main

from webmill.cli.main import application
from webmill.errors import UserError
from webmill.files import absolute, is_remote
from webmill.settings.loading import load_settings, parse_assignments, read_config

_SENT = ("config", "seeds", "topics", "synonyms", "model", "decontaminate")
_PLACES = ("inputs", "logs", "store", "priority_from", "out", "path")


def for_the_cluster(job: str, arguments: Sequence[str]) -> tuple[list[str], list[Path]]:
    """The arguments as they read in the driver's folder, and the files to put there."""
    values = _parsed(job, arguments)
    sent = {text for name in _SENT for text in _texts(values.get(name)) if not is_remote(text)}
    for text in sent:
        if not (os.path.isfile(text) or os.path.isabs(text)):
            raise UserError(f"there is no file {text} to send to the driver.\nCheck the path.")
    for place in _places(values):
        absolute(place)
        if not (is_remote(place) or place.startswith(("/", "file:///"))):
            raise UserError(
                f"{place} is a relative path, and the driver starts in an empty folder that goes "
                "with its container.\nGive an S3 or HDFS URL, or the absolute path of a folder "
                "that all machines mount."
            )
    names = {text: os.path.basename(text) for text in sorted(sent) if os.path.isfile(text)}
    if len(set(names.values())) < len(names):
        raise UserError(
            f"two of these would have one name in the driver's folder: {', '.join(names)}.\n"
            "Rename one."
        )

    def renamed(word: str) -> str:
        flag, _, value = word.partition("=")
        if flag.startswith("--") and value in names:
            return f"{flag}={names[value]}"
        return names.get(word, word)

    return list(map(renamed, arguments)), [Path(text).absolute() for text in names]


def _parsed(job: str, arguments: Sequence[str]) -> dict[str, Any]:
    """By the parameters of the job's command, which for a stage is build."""
    group: Any = typer.main.get_command(application())
    command = group.commands[job if job in ("crawl", "demo", "export", "run") else "build"]
    try:
        return dict(command.make_context(job, list(arguments)).params)
    except Exception as error:
        if not hasattr(error, "format_message"):  # Typer does not publish the class.
            raise
        raise UserError(
            f"{error.format_message()}\n./spark-submit.sh {job} --help lists its arguments."
        ) from error


def _places(values: dict[str, Any]) -> Iterator[str]:
    for name in _PLACES:
        yield from _texts(values.get(name))
    if "assignments" in values:
        config = values["config"]
        given = read_config(Path(config)) if config and os.path.isfile(config) else {}
        settings = load_settings(given | parse_assignments(values["assignments"] or ()))
        yield from (*settings.logs.paths, *_texts(settings.input.listing_base))


def _texts(value: Any) -> list[str]:
    return [str(each) for each in (value if isinstance(value, list | tuple) else [value]) if each]
