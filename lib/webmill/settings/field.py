"""How a section declares a setting."""

import dataclasses
from collections.abc import Sequence
from typing import TypeVar

Value = TypeVar("Value")


def setting(
    default: Value,
    description: str,
    *,
    choices: Sequence[str] = (),
    minimum: float | None = None,
    maximum: float | None = None,
) -> Value:
    """A dataclass field of type bool, int, float, str or tuple[str, ...]. Bounds are inclusive."""
    rules = {"description": description, "choices": choices, "minimum": minimum, "maximum": maximum}
    return dataclasses.field(default=default, metadata=rules)
