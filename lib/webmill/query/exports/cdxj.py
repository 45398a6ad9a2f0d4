"""An index of the store's web archives, from which pywb replays them.

    com,example)/a 20250301120000 {"url": ..., "mime": ..., "offset": ..., "filename": ...}

There is a line for each response, revisit, resource and metadata record, page or not. Lines are
made from the segments, so the archives are not read again. They are sorted as bytes: each segment's
are sorted into a temporary file, and those are merged.

The lines are those of cdxj-indexer but for a record with the status 304, which pywb would replay
as an empty page. Its line has its own time, and leads to the record of what was not modified.
"""

import heapq
import itertools
import json
import posixpath
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from os import PathLike
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc

from webmill.errors import UserError
from webmill.query.exports.destination import written
from webmill.store.collection import SEGMENT_MAP, Collection
from webmill.store.segment import Segment
from webmill.store.tables.captures import CAPTURES
from webmill.store.tables.documents import RECORDS
from webmill.terminal import plural
from webmill.text.surt import surt, timestamp

_COLUMNS = ["key", "fetched_at", "status", "payload_digest", "length", "offset", "source", "replay"]
_OPEN_RUNS = 128
_NOT_MODIFIED = b'"status": "304"'
_UNSEEKABLE = (
    "Replay needs dated records in WARC or ARC files that are plain or gzipped by record. "
    "Unpack those that a zip or tar file compresses, mend others with warcio recompress, "
    "and build again."
)


def export(collection: Collection, path: str | PathLike[str]) -> str | None:
    collection.require_text()
    if not collection.files(CAPTURES):
        raise UserError(
            f"{collection.root} was built by webmill 1.0, which kept no lengths of records.\n"
            "Run webmill build on the same inputs, and export again."
        )
    sources: set[str] = set()
    left_out = 0
    for segment in collection.segments:
        records, unusable = _indexed(collection, segment)
        sources.update(pc.unique(records["source"]).to_pylist())
        left_out += unusable
    if not sources:
        raise UserError(f"{collection.root} has no record that can be replayed.\n{_UNSEEKABLE}")
    folder = posixpath.commonprefix([*sources]).rpartition("/")[0] + "/"
    with ExitStack() as stack, written(path) as file:
        runs: list[IO[bytes]] = []
        for segment in collection.segments:
            rows = _indexed(collection, segment)[0].to_pylist()
            lines: Iterable[bytes] = sorted(_line(row, folder) for row in rows)
            merged, runs = (runs, []) if len(runs) == _OPEN_RUNS else ([], runs)
            runs.append(stack.enter_context(tempfile.TemporaryFile()))
            runs[-1].writelines(heapq.merge(lines, *merged))
            runs[-1].seek(0)
            for run in merged:
                run.close()
        lines = _with_originals(heapq.merge(*runs))
        while batch := b"".join(itertools.islice(lines, 4096)):
            file.write(batch)
    return f"left out {plural(left_out, 'record')}. {_UNSEEKABLE}" if left_out else None


def _indexed(collection: Collection, segment: Segment) -> tuple[pa.Table, int]:
    """A segment's records that get a line, and how many more would if they could be replayed."""
    dead = collection.arrays(collection.files(SEGMENT_MAP)[segment.number])["dead_splits"]
    records = collection.read(segment.files[RECORDS.name], [*_COLUMNS, "split"])
    wanted = pc.field("replay").is_valid() & ~pc.field("split").isin(pa.array(dead))
    if until := collection.settings.input.last_moment:
        wanted &= (pc.field("fetched_at") <= until) | pc.field("fetched_at").is_null()
    records = records.filter(wanted)
    has_length = pc.field("length").is_valid() | pc.field("replay", "length").is_valid()
    usable = records.filter(has_length & pc.field("fetched_at").is_valid())
    return usable, len(records) - len(usable)


def _line(row: dict[str, Any], folder: str) -> bytes:
    url = row["replay"]["url"] or row["key"]
    fields = {
        "url": url,
        "mime": row["replay"]["media_type"],
        "status": row["status"],
        "digest": row["replay"]["digest"] or row["payload_digest"],
        "length": row["replay"]["length"] or row["length"],
        "offset": row["replay"]["offset"] or row["offset"],
        "filename": row["source"].removeprefix(folder),
    }
    known = {name: str(value) for name, value in fields.items() if value is not None}
    return f"{surt(url)} {timestamp(row['fetched_at'])} {json.dumps(known)}\n".encode()


def _with_originals(lines: Iterable[bytes]) -> Iterator[bytes]:
    for _, of_key in itertools.groupby(lines, lambda line: line[: line.index(b" ")]):
        own = list(of_key)
        yield from sorted(_resolved(own)) if any(_NOT_MODIFIED in line for line in own) else own


def _resolved(lines: list[bytes]) -> Iterator[bytes]:
    """A 304 stands for its URL's last answer with the same digest, else for the last with any."""
    answers: dict[tuple[str, str | None], bytes] = {}
    for line in lines:
        key, time, rest = line.split(b" ", 2)
        fields = json.loads(rest)
        same, last = (fields["url"], fields.get("digest")), (fields["url"], None)
        if _NOT_MODIFIED in rest:
            rest = answers.get(same) or answers.get(last, rest)
        elif fields.get("status") == "200":
            answers[same] = answers[last] = rest
        yield b" ".join([key, time, rest])
