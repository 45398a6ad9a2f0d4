"""A page's history for its page and for the API, and the addresses that replay its captures."""

import itertools
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from webmill.errors import UserError
from webmill.query.comparison import Comparison
from webmill.query.display import is_web_address
from webmill.query.history import Capture, History
from webmill.query.snapshot import Snapshot
from webmill.store.tables.captures import CAPTURES
from webmill.text.surt import timestamp
from webmill.text.word_diff import Passage


@dataclass(frozen=True)
class Replay:
    """A collection of a Wayback machine, such as pywb. With no prefix there is none."""

    prefix: str | None = None

    def __post_init__(self) -> None:
        if self.prefix is not None and not is_web_address(self.prefix):
            raise UserError(
                f"--replay {self.prefix} is not an http or https URL.\n"
                "Give the collection's address, as in http://127.0.0.1:8080/site/."
            )

    def address(self, url: str | None, moment: datetime | None) -> str | None:
        if not (self.prefix and is_web_address(url)):
            return None
        time = f"/{timestamp(moment)}" if moment else ""
        return f"{self.prefix.rstrip('/')}{time}/{url}"

    def of_document(self, snapshot: Snapshot, key: str) -> str | None:
        if not self.prefix:
            return None
        page = snapshot.document(key)
        if snapshot.collection.files(CAPTURES):
            history = snapshot.history(key)
            for capture in history:
                if capture.version and capture.fetched_at == page.fetched_at:
                    return self.of_capture(page.url, history, capture)
        return self.address(page.url, page.fetched_at)

    def of_capture(self, url: str | None, history: History, capture: Capture) -> str | None:
        """A 304 leads to the first capture of its text: by pywb's own index it is an empty page."""
        if capture.status == 304 and capture.version:
            capture = history.version(capture.version)
        return self.address(url, capture.fetched_at)


class Period(NamedTuple):
    """Captures in a row that found the same."""

    first: Capture
    last: Capture
    captures: int


class Timeline(NamedTuple):
    history: History
    periods: list[Period]
    """Newest first."""
    pair: tuple[int, int] | None
    comparison: Comparison | None


def timeline(history: History, old: int | None, new: int | None) -> Timeline:
    runs = itertools.groupby(history, lambda each: each.version or (each.outcome, each.status))
    periods = [Period(run[0], run[-1], len(run)) for run in (list(found) for _, found in runs)]
    pair = history.pair(old, new) if len(history.versions) > 1 else None
    return Timeline(history, periods[::-1], pair, history.compare(*pair) if pair else None)


@dataclass(frozen=True)
class PageCapture:
    """`version` is null if it has no text, and `replay` unless the server has --replay."""

    fetched_at: datetime | None
    version: int | None
    kind: str
    status: int | None
    target: str | None
    replay: str | None


@dataclass(frozen=True)
class Change:
    """`whole` is false if the texts are so long that `diff` covers only their starts."""

    old: int
    new: int
    similarity: float
    whole: bool
    diff: list[Passage]


@dataclass(frozen=True)
class PageHistory:
    """`comparison` is null for a page with one version. /text?key=&version= gives a text."""

    snapshot: str
    key: str
    captures: list[PageCapture]
    comparison: Change | None


def page_history(
    snapshot: Snapshot, key: str, old: int | None, new: int | None, replay: Replay
) -> PageHistory:
    if not snapshot.collection.files(CAPTURES):  # Each request would read every record.
        raise UserError("this store has no table of captures.\nBuild it again from its pages.")
    history, change = snapshot.history(key), None
    if old or new or len(history.versions) > 1:
        found = history.compare(*(pair := history.pair(old, new)))
        change = Change(*pair, found.similarity, found.whole, found.diff)
    captures = [
        PageCapture(
            each.fetched_at,
            each.version,
            each.kind,
            each.status,
            each.target,
            replay.of_capture(history.key, history, each),
        )
        for each in history
    ]
    return PageHistory(snapshot.id, history.key, captures, change)
