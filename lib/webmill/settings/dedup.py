"""What counts as a near-duplicate."""

from dataclasses import dataclass

from webmill.settings.field import setting


@dataclass(frozen=True)
class DedupSettings:
    threshold: float = setting(
        0.8, "The least Jaccard similarity of a duplicate to its kept page.", minimum=0.1, maximum=1
    )
    shingle_words: int = setting(
        5, "The length in words of the runs that are compared.", minimum=1, maximum=64
    )
    method: str = setting(
        "minhash",
        "What finds the pairs to verify; simhash has smaller sketches and misses more.",
        choices=("minhash", "simhash"),
    )
    recall: float = setting(
        0.995,
        "The share of the pairs right at the threshold that min-hash bands are chosen to find.",
        minimum=0.5,
        maximum=0.9999,
    )
