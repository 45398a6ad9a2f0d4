"""Write the references of commands, HTTP calls, settings and tables from their declarations."""

import itertools
import json
from pathlib import Path
from typing import Any

import typer.main
from fastapi import FastAPI

from webmill.cli import usage
from webmill.cli.main import application
from webmill.settings.sections import declared
from webmill.store.tables import catalogue
from webmill.web import api, clicks

DOCS = Path(__file__).parents[1] / "docs"

_COMMANDS = """\
# Commands

`webmill COMMAND --help` prints the same as this page, which `make docs` writes. A command exits
with status 2 after a mistake in its arguments, settings or input, and 1 after any other failure.
"""
_CALLS = "<!-- make docs writes the rest of this page. -->\n"
_SETTINGS = """\
# Settings

Give them as `--set name=value`, in a TOML file with `--config` (see `conf/settings.toml`), or as
`settings={...}` in Python. `--set` wins over the file. A list is comma-separated, a JSON array, or
a repeated `--set`. A build does not remember the settings of the last one, so give them every time.
A changed setting reruns only the stages that it reaches. `make docs` writes this page.
"""
_TABLES = """\
# Tables

Every table is a list of Parquet files. Read one with `snapshot.table(name)` or `webmill sql`, or
give the files that `webmill info STORE --json` lists under `tables` to DuckDB or Spark. Do not glob
the store: its folders also hold other snapshots' files. A `doc_id` holds within one snapshot, and a
`key` across them. `make docs` writes this page.
"""


def _row(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def _header(*columns: str) -> list[str]:
    return [_row(*columns), _row(*["---"] * len(columns))]


def _as_text(words: str) -> str:
    """Help texts are not Markdown."""
    return " ".join(words.split()).translate({ord(mark): f"\\{mark}" for mark in "*~[<"})


def commands_page() -> str:
    commands: dict[str, Any] = typer.main.get_command(application()).commands
    lines = [_COMMANDS, *_header("To", "Commands")]
    for panel, names in itertools.groupby(commands, lambda name: commands[name].rich_help_panel):
        lines.append(_row(panel, ", ".join(f"[`{name}`](#{name})" for name in names)))
    for name, command in commands.items():
        call = " ".join(["webmill", name, *command.collect_usage_pieces(None)])
        lines += [f"\n## {name}\n", f"`{call}`\n", f"{_as_text(command.help)}\n"]
        lines.append(f"```sh\n{command.epilog.removeprefix('Example: ')}\n```")
        if entries := usage.entries(command):
            lines += ["", *_header("Argument or option", "Meaning")]
            lines += [_row(f"`{option}`", _as_text(text)) for _, option, text in entries]
    return "\n".join([*lines, ""])


def http_page() -> str:
    app = FastAPI()
    app.include_router(api.router)
    app.include_router(clicks.router)
    described = app.openapi()
    introduction = (DOCS / "reference/http.md").read_text(encoding="utf-8").partition(_CALLS)[0]
    lines = [introduction + _CALLS]
    for path, methods in described["paths"].items():
        for method, call in methods.items():
            lines += [f"## {method.upper()} {path}\n", call["description"]]
            if answer := call["responses"].get("200"):
                kind = _json_type(answer["content"]["application/json"]["schema"])
                lines[-1] += f" The answer's [type](#types) is {kind}."
            if "parameters" in call:
                lines += ["", *_header("Parameter", "Type", "Default", "Meaning")]
                lines += map(_parameter, call["parameters"])
            lines.append("")
    lines += ["## Types\n", *_header("Type", "Fields", "Notes")]
    for name, schema in described["components"]["schemas"].items():
        if "properties" in schema and "ValidationError" not in name:  # Ours are a `Problem`.
            fields = (f"`{field}`: {_json_type(of)}" for field, of in schema["properties"].items())
            notes = " ".join(schema.get("description", "").split())
            lines.append(_row(name, "<br>".join(fields), notes))
    return "\n".join([*lines, ""])


def _parameter(parameter: dict[str, Any]) -> str:
    schema = parameter["schema"]
    default = "required" if parameter["required"] else f"`{json.dumps(schema.get('default'))}`"
    return _row(f"`{parameter['name']}`", _json_type(schema), default, parameter["description"])


def _json_type(schema: dict[str, Any]) -> str:
    if "$ref" in schema:
        return schema["$ref"].rpartition("/")[2]
    if "anyOf" in schema:
        return " or ".join(map(_json_type, schema["anyOf"]))
    if "enum" in schema:
        return ", ".join(f"`{choice}`" for choice in schema["enum"])
    if "prefixItems" in schema:
        return f"[{', '.join(map(_json_type, schema['prefixItems']))}]"
    if "items" in schema:
        return f"list of {_json_type(schema['items'])}"
    if isinstance(values := schema.get("additionalProperties"), dict):
        return f"map to {_json_type(values)}"
    if "maximum" in schema:
        return f"{schema['type']}, {schema['minimum']:,.0f} to {schema['maximum']:,.0f}"
    if "maxLength" in schema:
        return f"string of up to {schema['maxLength']:,} characters"
    return schema["type"]


def settings_page() -> str:
    lines = [_SETTINGS]
    for section, fields in itertools.groupby(declared(), lambda each: each[0].split(".")[0]):
        lines += [f"## {section}\n", *_header("Setting", "Default", "Meaning")]
        for name, field in fields:
            meaning = field.metadata["description"]
            if choices := field.metadata["choices"]:
                meaning += f" From: {', '.join(f'`{each}`' for each in choices)}."
            lines.append(_row(f"`{name}`", f"`{json.dumps(field.default)}`", meaning))
        lines.append("")
    return "\n".join(lines)


def tables_page() -> str:
    lines = [_TABLES]
    for table in (each for each in catalogue().values() if not each.internal):
        lines += [f"## {table.name}\n", f"{table.description}\n"]
        lines += _header("Column", "Type", "Meaning")
        lines += [_row(f"`{c.name}`", f"`{c.type}`", c.description) for c in table.columns]
        lines.append("")
    return "\n".join(lines)


PAGES = {
    "reference/commands.md": commands_page,
    "reference/http.md": http_page,
    "reference/settings.md": settings_page,
    "reference/tables.md": tables_page,
}

if __name__ == "__main__":
    for name, page in PAGES.items():
        (DOCS / name).write_text(page(), encoding="utf-8")
