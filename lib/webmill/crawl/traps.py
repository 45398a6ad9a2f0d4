"""Ends calendars, session ids, looping paths and other endless supplies of URLs.

A URL is refused for its shape if it is very long or its path repeats itself. Content decides the
rest. A page is an echo if its SimHash is within 3 bits of that of an earlier page of its host. By
the pigeonhole principle two such hashes agree on one of four 16-bit blocks, which are the index
(Manku, Jain and Das Sarma). A link is suspect if it is on an echo that was reached from an echo.
A section of a host is closed to suspect links once `limit` of them in a row led to nothing new.

Look-alike pages are thus all fetched as long as an ordinary page links to them, however many.
"""

import re
from collections import Counter

from webmill.crawl.scope import origin_of
from webmill.crawl.state import State
from webmill.crawl.visit import Visit

MAX_URL_LENGTH = 2048
MAX_SEGMENTS = 32
MAX_REPEATS = 5
MAX_DISTANCE = 3

_SUSPECT = 2
_BITS = (1 << 64) - 1


def is_misshapen(url: str) -> bool:
    if len(url) > MAX_URL_LENGTH:
        return True
    if url.count("/") <= MAX_REPEATS + 2:
        return False
    segments = url[len(origin_of(url)) :].partition("?")[0].split("/")
    return len(segments) > MAX_SEGMENTS or max(Counter(segments).values()) > MAX_REPEATS


class Traps:
    def __init__(self, state: State, limit: int) -> None:
        self._state = state
        self._limit = limit

    def catches(self, visit: Visit) -> bool:
        if visit.echoes < _SUSPECT:
            return False
        row = self._state.execute(
            "SELECT barren FROM sections WHERE host = ? AND section = ?", _section(visit)
        ).fetchone()
        return row is not None and row[0] >= self._limit

    def observe(self, visit: Visit, simhash: int) -> int:
        """Learn from a fetched page. Returns the `echoes` of its links."""
        echo = self._seen_before(visit.host, simhash)
        if visit.echoes >= _SUSPECT:
            self._state.execute(
                "INSERT INTO sections VALUES (?, ?, ?) ON CONFLICT (host, section)"
                " DO UPDATE SET barren = (barren + 1) * excluded.barren",
                (*_section(visit), echo),
            )
        return visit.echoes + 1 if echo else 0

    def _seen_before(self, host: str, simhash: int) -> bool:
        blocks = [number << 16 | simhash >> 16 * number & 0xFFFF for number in range(4)]
        candidates = self._state.execute(
            "SELECT simhash FROM looks WHERE host = ? AND block IN (?, ?, ?, ?)", (host, *blocks)
        ).fetchall()
        if any(((other ^ simhash) & _BITS).bit_count() <= MAX_DISTANCE for (other,) in candidates):
            return True
        self._state.executemany(
            "INSERT INTO looks VALUES (?, ?, ?)", [(host, block, simhash) for block in blocks]
        )
        return False


def _section(visit: Visit) -> tuple[str, str]:
    """The host and the first folder of the path. Folders with digits in their names are one."""
    folder, slash, _ = visit.url[len(origin_of(visit.url)) :].partition("?")[0].partition("/")
    return visit.host, "" if not slash else "0" if re.search(r"\d", folder) else folder
