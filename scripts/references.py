"""Write the references of settings and tables from the declarations that the code runs on."""

import itertools
import json
from pathlib import Path

from webmill.settings.sections import declared
from webmill.store.tables import catalogue

DOCS = Path(__file__).parents[1] / "docs"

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


def settings_page() -> str:
    lines = [_SETTINGS]
    for section, fields in itertools.groupby(declared(), lambda each: each[0].split(".")[0]):
        lines += [f"## {section}\n", _row("Setting", "Default", "Meaning"), _row(*["---"] * 3)]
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
        lines += [_row("Column", "Type", "Meaning"), _row(*["---"] * 3)]
        lines += [_row(f"`{c.name}`", f"`{c.type}`", c.description) for c in table.columns]
        lines.append("")
    return "\n".join(lines)


PAGES = {"reference/settings.md": settings_page, "reference/tables.md": tables_page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        (DOCS / name).write_text(page(), encoding="utf-8")
