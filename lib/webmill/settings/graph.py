"""How the link graph is compressed, and what iterates over it."""

from dataclasses import dataclass

from webmill.settings.field import setting


@dataclass(frozen=True)
class GraphSettings:
    engine: str = setting(
        "auto",
        "What runs graph iterations; auto takes local while the graph fits its memory.",
        choices=("auto", "local", "graphframes"),
    )
    local_memory_mb: int = setting(
        2048, "The driver memory that auto lets the local engine use.", minimum=0
    )
    window: int = setting(
        7, "How many lists back a list may look for one to copy from.", minimum=0, maximum=64
    )
    max_chain: int = setting(
        3,
        "The longest chain of copied lists; longer is smaller, and slower to read.",
        minimum=0,
        maximum=4096,
    )
    min_interval: int = setting(
        4,
        "The shortest run of consecutive ids stored as an interval; 0 for none.",
        minimum=0,
        maximum=1_000_000,
    )
    zeta: int = setting(3, "The k of the zeta code of residual gaps.", minimum=1, maximum=7)
