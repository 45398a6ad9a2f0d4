"""The latent space."""

from dataclasses import dataclass

from webmill.settings.field import setting


@dataclass(frozen=True)
class LsiSettings:
    dimensions: int = setting(
        100,
        "The number of latent dimensions, which is also the maximum number of topics. "
        "A tiny collection gets fewer.",
        minimum=1,
        maximum=2048,
    )
    vocabulary: int = setting(
        50_000,
        "How many terms are used. Those with the highest document frequency are chosen.",
        minimum=1,
    )
    method: str = setting(
        "svd",
        "How dimensions are reduced. svd also finds topics; random is a random projection, "
        "which takes one pass and finds no topics.",
        choices=("svd", "random"),
    )
    passes: int = setting(
        4,
        "How many passes svd makes over the pages, or over a sample of a large collection. "
        "More passes give more accurate factors.",
        minimum=2,
    )
