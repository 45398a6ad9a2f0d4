"""Printing results: styled lines, aligned tables and JSON, all safe for a terminal."""

import dataclasses
import json
import math
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from typing import Any

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.text import Text

from webmill.query.display import formatted
from webmill.terminal import safe

_GAP = "  "


def one_line(text: object) -> str:
    return safe(" ".join(str(text).split()))


def console(stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


def say(*parts: str | tuple[str, str], stderr: bool = False) -> None:
    """One line, of plain parts and (text, Rich style) parts."""
    styled = ((safe(p), "") if isinstance(p, str) else (safe(p[0]), p[1]) for p in parts)
    console(stderr).print(Text.assemble(*styled))


def heading(text: str) -> None:
    say("\n", (text, "bold"))


def warn(text: str) -> None:
    say(("warning: ", "yellow"), text, stderr=True)


def print_table(
    columns: Sequence[str], rows: Iterable[Sequence[Any]], shown: Callable[[Any], str] | None = None
) -> None:
    """Aligned columns, numbers to the right. Only a terminal's width ever cuts a cell."""
    rows = list(rows)
    lines = [list(columns), *([(shown or cell)(value) for value in row] for row in rows)]
    widths = [max(map(cell_len, cells)) for cells in zip(*lines, strict=True)]
    numeric = [any(isinstance(row[n], int | float) for row in rows) for n in range(len(columns))]
    screen = console()
    if screen.is_terminal:
        # The last column is left whole, since it is often a key that people copy.
        while sum(widths) + len(_GAP) * len(widths) > screen.width and max(widths[:-1] or [0]) > 32:
            widths[widths.index(max(widths[:-1]))] -= 1
    for number, line in enumerate(lines):
        cells = (_fitted(*each) for each in zip(line, widths, numeric, strict=True))
        screen.print(Text(_GAP.join(cells).rstrip(), "" if number else "dim"))


def _fitted(text: str, width: int, to_the_right: bool) -> str:
    padding = width - cell_len(text)
    if padding < 0:
        return set_cell_size(text, width - 1) + "…"
    return " " * padding + text if to_the_right else text + " " * padding


def cell(value: Any) -> str:
    return one_line(formatted(value))


def print_json(value: Any) -> None:
    """Dataclasses, named tuples, Arrow tables, NumPy's values and dates are understood."""
    sys.stdout.write(json.dumps(_plain(value), indent=2) + "\n")


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    for conversion in ("_asdict", "to_pylist", "tolist"):
        if hasattr(value, conversion):
            value = getattr(value, conversion)()
    if isinstance(value, Mapping):
        return {str(name): _plain(inner) for name, inner in value.items()}
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        return [_plain(inner) for inner in value]
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if isinstance(value, str | int | float | None) else str(value)
