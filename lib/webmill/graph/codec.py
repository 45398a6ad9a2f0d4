"""The BV format of Boldi and Vigna's WebGraph: one record per node, in one bit stream.

    outdegree    gamma; nothing follows a zero
    reference    unary, if window > 0: copy from the list this many nodes back, 0 for none
    blocks       gamma count, then gamma lengths of the runs of that list to copy and to skip in
                 turn, less one but for the first; the last run is left out
    intervals    if min_interval > 0 and successors remain: gamma count, then for each a gamma
                 gap to its start and its gamma length less min_interval
    residuals    zeta gaps between the remaining successors

The first interval and the first residual are given relative to the node itself, zigzag coded.
"""

from typing import NamedTuple

from webmill.settings.graph import GraphSettings


class Codec(NamedTuple):
    """The parameters of a stream. The defaults are WebGraph's."""

    window: int = 7
    max_chain: int = 3
    min_interval: int = 4
    zeta: int = 3

    @classmethod
    def of(cls, settings: GraphSettings) -> "Codec":
        return cls(settings.window, settings.max_chain, settings.min_interval, settings.zeta)
