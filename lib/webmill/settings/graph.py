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
