"""The sieve: lets each URL through once, in the order given, in bounded memory.

URLs are known by 64-bit fingerprints. New ones gather in a buffer, which is flushed to a sorted,
immutable run of level 0; FAN_IN runs of a level are merged into one of the next, as in a tiered LSM
tree. A fingerprint is so rewritten O(log n) times, and a look-up meets O(log n) runs, nearly all of
which their Bloom filters rule out. Runs and filters are mapped files:

    | keys, ascending: count x uint64 | Bloom filter: bloom.size_for(count) x uint64 |

Among n URLs, n^2 / 2^65 are expected to be taken for another: 0.03 in a billion.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from webmill.crawl import bloom
from webmill.crawl.bloom import Words
from webmill.crawl.ring import fingerprint

FAN_IN = 4
BUFFER_SIZE = 1 << 17


class Run(NamedTuple):
    serial: int
    level: int
    size: int


class Sieve:
    """The caller records `runs` durably after a flush, and only then calls `sweep`."""

    def __init__(self, folder: Path, runs: Sequence[Run] = (), capacity: int = BUFFER_SIZE) -> None:
        folder.mkdir(exist_ok=True)
        self.runs = list(runs)
        self._folder = folder
        self._capacity = capacity
        self._buffer: set[int] = set()
        self._mapped = {run: self._map(run) for run in self.runs}
        self.sweep()

    @property
    def full(self) -> bool:
        return len(self._buffer) >= self._capacity

    def admit(self, urls: Sequence[str]) -> list[int]:
        """The positions of the URLs that were never given before, ascending."""
        unseen: dict[int, int] = {}
        for position, url in enumerate(urls):
            if (key := fingerprint(url)) not in self._buffer:
                unseen.setdefault(key, position)
        keys = np.fromiter(unseen, np.uint64, len(unseen))
        for stored, words in self._mapped.values():
            suspects = np.flatnonzero(bloom.may_hold(words, keys))
            places = np.searchsorted(stored, keys[suspects]).clip(max=len(stored) - 1)
            keys = np.delete(keys, suspects[stored[places] == keys[suspects]])
        admitted = keys.tolist()
        self._buffer.update(admitted)
        return [unseen[key] for key in admitted]

    def flush(self) -> None:
        """Turn the buffer into a run, and merge each level that this fills."""
        if not self._buffer:
            return
        keys = np.sort(np.fromiter(self._buffer, np.uint64, len(self._buffer)))
        self._write([keys], level=0)
        self._buffer.clear()
        while len(last := self.runs[-FAN_IN:]) == FAN_IN and last[0].level == last[-1].level:
            self._write([self._mapped.pop(run)[0] for run in last], last[0].level + 1)
            del self.runs[-FAN_IN - 1 : -1]

    def sweep(self) -> None:
        """Delete the files of merged runs, and those that an interrupted flush left."""
        for path in set(self._folder.iterdir()) - {self._path(run) for run in self.runs}:
            path.unlink()

    def _write(self, sources: list[Words], level: int) -> None:
        run = Run(self.runs[-1].serial + 1 if self.runs else 0, level, sum(map(len, sources)))
        # Written, not extended: a full disk is then an error here, and no signal later.
        with self._path(run).open("wb") as file:
            for keys in _merged(sources, self._capacity):
                file.write(keys.tobytes())
            words = bloom.size_for(run.size)
            for start in range(0, words, self._capacity):
                file.write(bytes(8 * min(self._capacity, words - start)))
        mapped = np.memmap(self._path(run), np.uint64, "r+")
        for start in range(0, run.size, self._capacity):
            bloom.add(mapped[run.size :], mapped[start : min(start + self._capacity, run.size)])
        mapped.flush()
        self.runs.append(run)
        self._mapped[run] = self._map(run)

    def _map(self, run: Run) -> tuple[Words, Words]:
        mapped = np.asarray(np.memmap(self._path(run), np.uint64, "r"))
        return mapped[: run.size], mapped[run.size :]

    def _path(self, run: Run) -> Path:
        return self._folder / f"{run.serial}.run"


def _merged(sources: list[Words], piece: int) -> Iterator[Words]:
    """Fingerprints are uniform, so equal ranges of keys cut the merge into about equal pieces."""
    pieces = sum(map(len, sources)) // piece + 1
    bounds = np.array([(number << 64) // pieces for number in range(pieces)], np.uint64)
    cuts = [np.append(np.searchsorted(keys, bounds), len(keys)) for keys in sources]
    for number in range(pieces):
        parts = [keys[at[number] : at[number + 1]] for keys, at in zip(sources, cuts, strict=True)]
        yield np.sort(np.concatenate(parts), kind="stable")
