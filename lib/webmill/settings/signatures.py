"""The signature file behind substring search."""

from dataclasses import dataclass

from webmill.settings.field import setting


@dataclass(frozen=True)
class SignaturesSettings:
    enabled: bool = setting(False, "Whether to write the signature file that speeds up grep.")
    false_hit_rate: float = setting(
        1e-4,
        "The share of pages read in vain for six characters whose trigrams they do not have.",
        minimum=1e-9,
        maximum=0.1,
    )
