"""What counts as a near-duplicate."""

from dataclasses import dataclass

from webmill.settings.field import setting


@dataclass(frozen=True)
class DedupSettings:
    threshold: float = setting(
        0.8, "The least Jaccard similarity of a duplicate to its kept page.", minimum=0.1, maximum=1
    )
