"""The BV format spelt out on strings of bits, and graphs that exercise it."""

import itertools
import random

import numpy as np

from webmill.graph.adjacency import Adjacency


def unary(x):
    return "0" * x + "1"


def gamma(x):
    return "0" * ((x + 1).bit_length() - 1) + f"{x + 1:b}"


def zeta(x, k):
    h = ((x + 1).bit_length() - 1) // k
    rank, size = x + 1 - 2 ** (h * k), 2 ** ((h + 1) * k) - 2 ** (h * k)
    width = (size - 1).bit_length()
    short = 2**width - size
    rank, width = (rank, width - 1) if rank < short else (rank + short, width)
    return unary(h) + (f"{rank:0{width}b}" if width else "")


def natural(x):
    return 2 * x if x >= 0 else -2 * x - 1


def runs(values, belongs):
    found = []
    for value in values:
        if found and belongs(found[-1][-1], value):
            found[-1].append(value)
        else:
            found.append([value])
    return found


def record(lists, node, reference, codec):
    own = lists[node]
    if not own:
        return gamma(0)
    bits = gamma(len(own)) + (unary(reference) if codec.window else "")
    other = lists[node - reference] if reference else []
    if reference:
        lengths = [len(run) for run in runs(other, lambda a, b: (a in own) == (b in own))]
        blocks = ([] if other[0] in own else [0]) + lengths[:-1]
        bits += gamma(len(blocks)) + "".join(gamma(b - (n > 0)) for n, b in enumerate(blocks))
    rest = [target for target in own if target not in other]
    if rest and codec.min_interval:
        spans = runs(rest, lambda a, b: a + 1 == b)
        spans = [span for span in spans if len(span) >= max(codec.min_interval, 2)]
        bits += gamma(len(spans))
        for n, span in enumerate(spans):
            bits += gamma(span[0] - spans[n - 1][-1] - 2 if n else natural(span[0] - node))
            bits += gamma(len(span) - codec.min_interval)
        rest = [target for target in rest if not any(target in span for span in spans)]
    for n, target in enumerate(rest):
        bits += zeta(target - rest[n - 1] - 1 if n else natural(target - node), codec.zeta)
    return bits


def bits_of(stream, length):
    return "".join(f"{word:064b}" for word in stream.tolist())[:length]


def weblike(nodes, seed):
    """Lists that resemble their neighbours, with runs, self-loops and empty lists."""
    rng = random.Random(seed)
    lists = []
    for node in range(nodes):
        model = lists[-rng.randint(1, min(node, 9))] if node else []
        own = {target for target in model if rng.random() < 0.85}
        own.update(rng.randrange(nodes) for _ in range(rng.randrange(3)))
        if rng.random() < 0.2:
            start = max(node + rng.randint(-6, 6), 0)
            own.update(range(start, min(start + rng.randint(1, 8), nodes)))
        lists.append(sorted(own) if rng.random() < 0.9 else [])
    return lists


def adjacency(lists):
    targets = np.array([target for own in lists for target in own], np.int64)
    return Adjacency(np.cumsum([0, *map(len, lists)]), targets)


def as_lists(found):
    starts, targets = found.starts.tolist(), found.targets.tolist()
    return [targets[start:end] for start, end in itertools.pairwise(starts)]
