"""Which centralities are computed, and how exactly."""

from dataclasses import dataclass

from webmill.settings.field import setting

EXTRA_MEASURES = ("katz", "eigenvector", "seeley", "betweenness")


@dataclass(frozen=True)
class RankSettings:
    damping: float = setting(0.85, "PageRank's damping factor.", minimum=0, maximum=0.99)
    tolerance: float = setting(
        1e-7,
        "An iteration stops once a step changes its scores by less than this share, in L1.",
        minimum=1e-13,
        maximum=0.1,
    )
    max_iterations: int = setting(
        1000,
        "The maximum number of iterations. A measure that needs more stops with a warning.",
        minimum=1,
    )
    registers: int = setting(
        256,
        "Bytes in each HyperBall counter, rounded up to a power of two. "
        "The standard error is 1.04 over its square root.",
        minimum=16,
        maximum=65536,
    )
    extra: tuple[str, ...] = setting(
        (), "Centralities to compute besides the default ones.", choices=EXTRA_MEASURES
    )
    seeds: tuple[str, ...] = setting(
        (),
        "Keys or URLs of the pages that personal_pagerank teleports to. "
        "Without seeds it is not computed.",
    )
    katz_alpha: float = setting(
        0.0,
        "Katz's attenuation. 0 takes half the reciprocal of the graph's largest singular value, "
        "which always converges.",
        minimum=0,
        maximum=1,
    )
    betweenness_sources: int = setting(
        2000,
        "The number of source nodes sampled for betweenness. It is exact in a graph with no more "
        "nodes than this.",
        minimum=1,
    )
