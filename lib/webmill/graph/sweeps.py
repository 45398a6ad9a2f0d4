"""Estimates of PageRank that take fewer passes, or fewer rounds, than the power method.

    y = d y P + v

has a multiple of PageRank as its solution (the names are those of walks.py). A Gauss-Seidel sweep
renews y in place, and is worth about two power steps. An estimate leaves y in the walk's column,
and leaves the walk one iteration at least: the power method is the test of convergence.

The residual is the relative L1 change that the last iteration made.
"""

from collections.abc import Sequence

import numpy as np

from webmill.graph.matrix import combined
from webmill.graph.rounds import Block, Channel, Messages, Recurrence, Report
from webmill.graph.walks import Walk
from webmill.jit import kernel

_SWEEPS_A_ROUND = 12
_REMEMBERED_ROUNDS = 6
_RIDGE = 1e-12


class Sweeps(Recurrence):
    """For a graph that is one block. An iteration is one sweep.

    Each sweep scales v to the mass that y then sends by teleport. Otherwise the total of y would
    be the last thing to settle, and PageRank does not depend on it.
    """

    def __init__(self, walk: Walk) -> None:
        # Sweeps favour some nodes over their twins, so go on until that is far below the tolerance.
        super().__init__(walk.name, walk.tolerance / 100, walk.max_iterations - 1)
        self._walk = walk
        self._teleported = 1.0

    def working_columns(self) -> Sequence[str]:
        return (f"{self.name}_shares", f"{self.name}_constants")

    def channels(self) -> list[Channel]:
        return []

    def start(self, block: Block) -> Report:
        shares, constants = self.working_columns()
        block[constants] = np.zeros(block.size) + self._walk.teleport(block)
        block[self.name] = block[constants].copy()
        block[shares] = _shares(block, block[constants])
        return [0.0]

    def send(self, block: Block) -> Messages:
        return {}

    def update(self, block: Block, received: Messages) -> Report:
        shares, constants = (block[name] for name in self.working_columns())
        return _swept(block, self._walk, self._teleported * constants, shares, block[self.name])

    def review(self, reports: np.ndarray) -> None:
        if self.started:
            self.iterations += 1
            self.residual, self._teleported = reports[0].tolist()

    def results(self, block: Block) -> dict[str, np.ndarray]:
        return {}


class BlockSweeps(Recurrence):
    """For many blocks. An iteration is one round, in which each block makes several sweeps over
    its own arcs while what the others sent stays fixed.

    A round starts from the combination of the last few rounds' results whose steps cancel best
    (Anderson's extrapolation), which removes the slow exchange of mass between blocks.
    """

    def __init__(self, walk: Walk) -> None:
        super().__init__(walk.name, walk.tolerance, walk.max_iterations - 1)
        self._walk = walk
        self._products = np.zeros((_REMEMBERED_ROUNDS, _REMEMBERED_ROUNDS))
        self._mix = np.ones(1)

    def working_columns(self) -> Sequence[str]:
        return [*self._history("result"), *self._history("step")]

    def channels(self) -> list[Channel]:
        return [Channel(self.name, carries="outer sums")]

    def start(self, block: Block) -> Report:
        block[self.name] = np.zeros(block.size) + self._walk.teleport(block)
        block[self._history("result")[0]] = block[self.name]
        return [0.0]

    def send(self, block: Block) -> Messages:
        return {self.name: _shares(block, self._extrapolated(block))}

    def update(self, block: Block, received: Messages) -> Report:
        before, after = self._extrapolated(block), np.empty(block.size)
        constants = self._walk.teleport(block) + self._walk.damping * received[self.name]
        shares = _shares(block, before)
        for _ in range(_SWEEPS_A_ROUND):
            _swept(block, self._walk, constants, shares, after)
        slot, step = self.iterations % _REMEMBERED_ROUNDS, after - before
        block[self._history("result")[slot]], block[self._history("step")[slot]] = after, step
        block[self.name] = np.maximum(after, 0)
        steps = self._history("step")[: self.iterations + 1]
        return [np.abs(step).sum(), after.sum(), *((step * block[each]).sum() for each in steps)]

    def review(self, reports: np.ndarray) -> None:
        if not self.started:
            return
        change, total, *products = reports.sum(axis=0).tolist()
        slot, known = self.iterations % _REMEMBERED_ROUNDS, len(products)
        self._products[slot, :known] = self._products[:known, slot] = products
        self.iterations += 1
        self.residual = change / abs(total)
        if not self.converged:
            self._mix = _shortest_mix(self._products[:known, :known])

    def results(self, block: Block) -> dict[str, np.ndarray]:
        return {}

    def _history(self, kind: str) -> list[str]:
        return [f"{self.name}_{kind}_{slot}" for slot in range(_REMEMBERED_ROUNDS)]

    def _extrapolated(self, block: Block) -> np.ndarray:
        names = self._history("result")[: len(self._mix)]
        return combined(self._mix, (block[name] for name in names))


def _shortest_mix(products: np.ndarray) -> np.ndarray:
    """The weights, adding up to 1, of the shortest combination of vectors with these products."""
    scales = 1 / np.sqrt(np.diag(products))
    cosines = products * np.outer(scales, scales) + _RIDGE * np.eye(len(scales))
    weights = scales * np.linalg.solve(cosines, scales)
    return weights / weights.sum()


def _shares(block: Block, scores: np.ndarray) -> np.ndarray:
    return scores / np.maximum(block["outdegree"], 1)


def _swept(
    block: Block, walk: Walk, constants: np.ndarray, shares: np.ndarray, scores: np.ndarray
) -> tuple[float, float]:
    degrees, predecessors = (block["outdegree"], block["loop"]), block.inner_arcs()[1]
    return _sweep(*predecessors, *degrees, float(walk.damping), constants, shares, scores)


@kernel
def _sweep(
    starts: np.ndarray,
    predecessors: np.ndarray,
    outdegrees: np.ndarray,
    loops: np.ndarray,
    damping: float,
    constants: np.ndarray,
    shares: np.ndarray,
    scores: np.ndarray,
) -> tuple[float, float]:
    """Renew each node's share, y / outdegree, and write y.

    Returns the relative L1 change of y, and the part of y that follows no arc.
    """
    change = total = linked = 0.0
    for node in range(len(shares)):
        outdegree, loop = np.float64(max(outdegrees[node], 1)), np.float64(loops[node])
        inverse = 1 / (outdegree - damping * loop)
        received = -loop * shares[node]
        for arc in range(np.uint64(starts[node]), np.uint64(starts[node + 1])):
            received += shares[predecessors[arc]]
        share = (constants[node] + damping * received) * inverse
        change += abs(share - shares[node]) * outdegree
        scores[node] = share * outdegree
        total += scores[node]
        linked += scores[node] * (outdegrees[node] > 0)
        shares[node] = share
    return change / total, total - damping * linked
