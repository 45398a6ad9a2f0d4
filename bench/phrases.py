"""The phrases stage, and how much its counting filter keeps out of the shuffle."""

import numba
import numpy as np

from bench.harness import Bench, Figures
from webmill.mining.counting_filter import FULL, add_keys, empty_filter, passing, places, reaching
from webmill.mining.ngrams import SLOT_BITS
from webmill.stages.phrases.batches import batches_of
from webmill.stages.phrases.stage import phrase_words, read_batch

_KINDS = ["boilerplate", "phrases"]


def measure(bench: Bench) -> list[Figures]:
    with bench.spark() as session:
        first = min(
            bench.rerun(session, ["phrases"], ["sentences", *_KINDS])["phrases"] for _ in range(2)
        )
        nightly = bench.rerun(session, ["phrases"], _KINDS)["phrases"]
    collection = bench.snapshot.collection
    stats = collection.artifact("phrases").stats
    least, words = stats["min_count"], phrase_words(collection, stats["min_count"])
    read = (
        each for batch in batches_of(collection) for each in read_batch(collection, batch, words)
    )
    keys = np.concatenate([keys for _, _, stretches in read for keys in stretches]) >> SLOT_BITS
    distinct, counts = np.unique(keys, return_counts=True)
    frequent = counts >= least
    tokens = sum(each.stats["tokens"] for each in collection.artifacts if each.kind == "sentences")

    rows = []
    for size in (len(empty_filter(tokens)) // share for share in (1, 4)):
        ours, plain = np.zeros((2, size), np.uint8)
        add_keys(ours, keys)
        _add_plainly(plain, keys)
        for name, passed in (
            ("minimal increase (webmill)", passing(reaching(ours, least), distinct)),
            ("plain counters", passing(reaching(plain, least), distinct)),
            ("recurring minimum", _recurring_minimum(keys, distinct, size) >= least),
        ):
            rows.append(
                [
                    name,
                    size >> 10,
                    f"{passed[~frequent].mean():.2%}",
                    int((frequent & ~passed).sum()),
                ]
            )
    return [
        Figures(
            "Phrases",
            f"The stage finds {stats['phrases']:,} phrases in the corpus in {first:.1f} s, or in "
            f"{nightly:.1f} s when every segment's sentences are reused. {bench.start_left_out} "
            f"Of {len(distinct):,} distinct n-grams, {1 - frequent.mean():.1%} occur fewer than "
            f"{least} times, and a counting Bloom filter keeps those out of the shuffle. The "
            "table compares three kinds of filter, at the usual size and at a quarter of it. "
            "Recurring minimum also has a second filter of half the size, and needs a single "
            "writer, since its filters cannot be added together.",
            ["Filter", "KiB", "Rare n-grams let through", "Frequent n-grams lost"],
            rows,
        )
    ]


@numba.njit
def _raised(counters: np.ndarray, key: int, step: int) -> tuple[int, bool]:
    """Add to each of a key's counters. Gives their minimum, and whether it recurs."""
    least, times = FULL + 1, 0
    for place in places(key, len(counters)):
        value = counters[place] = min(counters[place] + step, FULL)
        times = 1 if value < least else times + (value == least)
        least = min(least, value)
    return least, times > 1


@numba.njit
def _add_plainly(counters: np.ndarray, keys: np.ndarray) -> None:
    for key in keys:
        _raised(counters, key, 1)


@numba.njit
def _recurring_minimum(keys: np.ndarray, asked: np.ndarray, size: int) -> np.ndarray:
    """A key whose least counter stands alone is suspect, and goes into a second filter too."""
    primary, secondary = np.zeros(size, np.uint8), np.zeros(size // 2, np.uint8)
    for key in keys:
        least, recurs = _raised(primary, key, 1)
        if _raised(secondary, ~key, 0)[0]:
            _raised(secondary, ~key, 1)
        elif not recurs:
            _raised(secondary, ~key, least)
    found = np.empty(len(asked), np.uint8)
    for at, key in enumerate(asked):
        least, recurs = _raised(primary, key, 0)
        second = _raised(secondary, ~key, 0)[0]
        found[at] = least if recurs or not second else min(least, second)
    return found
