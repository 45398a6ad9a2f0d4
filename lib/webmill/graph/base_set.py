"""HITS on the neighbourhood of a query, as Kleinberg defined it.

The base set is the root pages, the pages that they link to, and up to 50 of the pages that link to
each. An arc inside one host is mostly navigation, so it weighs a tenth of one between hosts. It is
not dropped, because a collection may be a single site. The cost is that of reading the base set's
lists, and of an iteration over the arcs among them.
"""

from collections.abc import Sequence

import numpy as np

from webmill.graph.hits import Hits
from webmill.graph.push import Lists
from webmill.graph.rounds import Block, Recurrence, Report, advance, channels_of, iterate, outbox

_PREDECESSORS = 50
_INSIDE_HOST = 0.1


def base_set(root: np.ndarray, successors_of: Lists, predecessors_of: Lists) -> np.ndarray:
    """Its pages, in order. A long list of predecessors is sampled evenly, so across all hosts."""
    starts, sources = predecessors_of(root)
    degrees = np.diff(starts)[:, None]
    places = np.arange(_PREDECESSORS) * np.maximum(degrees, _PREDECESSORS) // _PREDECESSORS
    sampled = sources[(starts[:-1, None] + places)[places < degrees]]
    return np.unique(np.concatenate([root, successors_of(root).targets, sampled]))


def damped_hits(
    base: np.ndarray, hosts: np.ndarray, successors_of: Lists, hits: Hits
) -> dict[str, np.ndarray]:
    """`hub` and `authority` for the pages of `base`. `hosts` has equal numbers for equal hosts."""
    lists = successors_of(base)
    places = np.searchsorted(base, lists.targets)
    inside = base.take(places, mode="clip") == lists.targets
    src, dst = lists.sources()[inside], places[inside]
    weights = np.where(hosts[src] == hosts[dst], _INSIDE_HOST, 1.0)
    block = Block(0, {"indegree": np.bincount(dst, weights, len(base))})

    def run_round(recurrences: Sequence[Recurrence]) -> list[list[Report]]:
        sent, inbox = outbox(recurrences, block), {}
        for name, backward, _ in channels_of(recurrences):
            senders, receivers = (dst, src) if backward else (src, dst)
            inbox[name] = np.bincount(receivers, weights * sent[name][senders], len(base))
        return [advance(recurrences, block, inbox)]

    iterate(run_round, [hits])
    return hits.results(block)
