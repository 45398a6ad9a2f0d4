"""Consistent hashing of hosts onto agents (Karger and others).

Every agent has many points on a circle of 64-bit numbers, and a host belongs to the first point at
or after its own hash. An agent's points do not depend on how many agents there are, so going from n
agents to n + 1 moves about one host in n + 1, and only to the new agent.
"""

import bisect
import hashlib

_POINTS = 256  # Per agent: shares then differ by about 6%.


def fingerprint(text: str) -> int:
    """64 bits that are the same in every process and release."""
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little")


class Ring:
    def __init__(self, agents: int) -> None:
        points = sorted(
            (fingerprint(f"agent {agent} point {point}"), agent)
            for agent in range(agents)
            for point in range(_POINTS)
        )
        self._places = [place for place, _ in points]
        self._agents = [agent for _, agent in points]

    def owner(self, host: str) -> int:
        point = bisect.bisect_left(self._places, fingerprint(host))
        return self._agents[point % len(self._agents)]
