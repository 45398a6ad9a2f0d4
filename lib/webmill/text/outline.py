"""The places in a page's text that have a heading, or that a link's fragment can lead to."""

from typing import NamedTuple

MAX_MARKS = 100_000
MAX_HEADING = 300
MAX_CHARACTERS = 1000
TERM = 7
"""The level of a term in a definition list, such as a function's name in an API reference.

One with no heading marks the end of a list, where the section around it goes on.
"""


class Mark(NamedTuple):
    offset: int
    """The character of the text at which it starts."""
    fragment: str
    """What follows "#" in a link to it, not percent-encoded; empty if no link can lead there."""
    heading: str = ""
    level: int = 0
    """1 to 6 for a heading, TERM, or 0 for any other target."""


def one_line(text: str) -> str:
    """A heading, a name or the like with single spaces, cut at MAX_CHARACTERS."""
    words = text[: 4 * MAX_CHARACTERS].replace("\xad", "").replace("\0", "").split()
    return " ".join(words)[:MAX_CHARACTERS]
