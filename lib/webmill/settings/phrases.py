"""Which word sequences count as phrases."""

from dataclasses import dataclass

from webmill.settings.field import setting


@dataclass(frozen=True)
class PhrasesSettings:
    enabled: bool = setting(True, "Whether to look for phrases, and for sentences that repeat.")
    min_count: int = setting(
        5,
        "The minimum number of occurrences of a phrase. In a large collection it is raised "
        "to one per ten million words.",
        minimum=2,
    )
    min_chi_square: float = setting(
        10.83,
        "The minimum chi-square statistic of a phrase. The default corresponds to p = 0.001.",
        minimum=0,
    )
    part_of_speech: bool = setting(
        False,
        "Whether to keep only English phrases with patterns such as adjective-noun or noun-noun. "
        "It needs the extra `tagger`.",
    )
