"""Which centralities are computed, and how exactly."""

from dataclasses import dataclass

from webmill.settings.field import setting


@dataclass(frozen=True)
class RankSettings:
    damping: float = setting(0.85, "PageRank's damping factor.", minimum=0, maximum=0.99)
