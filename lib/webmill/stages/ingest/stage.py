"""Parse the splits that no stored segment holds, then the records that draw on other records."""

import functools
from collections.abc import Iterator, Sequence

from webmill.pipeline.build import Build
from webmill.settings.sections import Settings
from webmill.sources.reading import read_split
from webmill.sources.split import Split
from webmill.stages.ingest.incremental import add_segments
from webmill.stages.ingest.pieces import read_joined, segmented_records
from webmill.stages.ingest.revisits import moved_revisits, read_revisits
from webmill.stages.ingest.segments import Sourced
from webmill.store.artifact import fingerprint

_VERSION = 12
_NOT_READ_WITH = (
    "input.error_budget",
    "input.filter_columns",
    "input.listing_",
    "input.until",
    "text.language",
)


def run(build: Build) -> None:
    settings = build.settings
    reading = {
        name: value
        for name, value in settings.flat().items()
        if name.startswith(("input.", "text.")) and not name.startswith(_NOT_READ_WITH)
    }
    read = functools.partial(_read_splits, settings)
    add_segments(build, build.splits, fingerprint("splits", _VERSION, reading), read)
    read_again = functools.partial(read_revisits, settings)
    add_segments(
        build, moved_revisits(build), fingerprint("revisits", _VERSION, reading), read_again
    )
    join = functools.partial(read_joined, settings)
    add_segments(build, segmented_records(build), fingerprint("pieces", _VERSION, reading), join)


def _read_splits(settings: Settings, splits: Sequence[Split]) -> Iterator[Sourced]:
    for number, split in enumerate(splits):
        for record in read_split(split, settings):
            yield number, split.source, record
