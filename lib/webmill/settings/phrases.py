"""Which word sequences count as phrases."""

from dataclasses import dataclass

from webmill.settings.field import setting


@dataclass(frozen=True)
class PhrasesSettings:
    enabled: bool = setting(True, "Whether to look for phrases, and for sentences that repeat.")
    min_count: int = setting(
        5,
        "How often a phrase must occur. It is raised to once in ten million words if that is more.",
        minimum=2,
    )
    min_chi_square: float = setting(
        10.83, "The least chi-square of a phrase. The default is p = 0.001.", minimum=0
    )
