"""The latent space."""

from dataclasses import dataclass

from webmill.settings.field import setting


@dataclass(frozen=True)
class LsiSettings:
    dimensions: int = setting(
        100,
        "The number of latent dimensions, and the most topics. A tiny collection gets fewer.",
        minimum=1,
        maximum=2048,
    )
    vocabulary: int = setting(
        50_000, "How many terms the space is made of: those in the most documents.", minimum=1
    )
    method: str = setting(
        "svd",
        "svd finds topics. random projects on random directions in one pass, and finds none.",
        choices=("svd", "random"),
    )
    passes: int = setting(
        4, "Passes over the index that svd makes. More give more exact factors.", minimum=2
    )
