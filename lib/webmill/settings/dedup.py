"""What counts as a near-duplicate."""

from dataclasses import dataclass

from webmill.settings.field import setting


@dataclass(frozen=True)
class DedupSettings:
    threshold: float = setting(
        0.8,
        "The minimum Jaccard similarity between a duplicate and the page that is kept.",
        minimum=0.1,
        maximum=1,
    )
    shingle_words: int = setting(
        5,
        "The number of words in a shingle, the unit by which texts are compared.",
        minimum=1,
        maximum=64,
    )
    method: str = setting(
        "minhash",
        "How candidate pairs are found. simhash has smaller sketches but misses more pairs.",
        choices=("minhash", "simhash"),
    )
    recall: float = setting(
        0.995,
        "The probability with which minhash must find a pair that is exactly at the threshold.",
        minimum=0.5,
        maximum=0.9999,
    )
