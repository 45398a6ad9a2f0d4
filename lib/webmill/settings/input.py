"""Which files are read, and how."""

from dataclasses import dataclass

from webmill.settings.field import setting


@dataclass(frozen=True)
class InputSettings:
    format: str = setting("auto", "The format of the inputs; auto recognises it file by file.")
    error_budget: float = setting(
        0.05, "The share of records that may be damaged; 10 always may.", minimum=0, maximum=1
    )
