"""Reads a split in a task. Everything in it becomes exactly one record."""

import io
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from webmill.errors import UserError
from webmill.settings.sections import Settings
from webmill.sources import archives, mirrors, selection
from webmill.sources.exchanges import with_methods
from webmill.sources.formats.kinds import ArchiveFormat, PageFormat, TableFormat, WebArchiveFormat
from webmill.sources.pages import Page
from webmill.sources.recognition import recognise
from webmill.sources.record import Record, damaged, rejected, too_large
from webmill.sources.responses import interpret
from webmill.sources.rows import read_rows
from webmill.sources.split import File, NoDocumentsError, Split, opened
from webmill.sources.stream import open_stream
from webmill.sources.warc import Capture, read_captures
from webmill.sources.warc_edges import record_range
from webmill.sources.word_limits import within_limits

MAX_ARCHIVE_DEPTH = 3


def read_split(split: Split, settings: Settings) -> Iterator[Record]:
    for file_key, found in _read_split(split, settings):
        record = interpret(found, settings) if isinstance(found, Capture) else found
        yield admitted(record, file_key, split, settings)


def read_file(file: File, settings: Settings, depth: int) -> Iterator[Record]:
    """The records of a file that is open, inside `depth` archives."""
    for _, found in _read_file(file, settings, depth):
        yield interpret(found, settings) if isinstance(found, Capture) else found


def admitted(record: Record, file_key: str, split: Split, settings: Settings) -> Record:
    """The record, or a reject in its place if it is not wanted or cannot be indexed."""
    if (settings.input.include or settings.input.exclude) and record.kind != "reject":
        names = filter(None, [record.key, record.url, file_key, split.source])
        if not selection.is_wanted(settings.input, split.input_name, list(names)):
            return selection.EXCLUDED.record(record.offset, record.key or file_key)
    return within_limits(record)


def read_revisited(
    split: Split, wanted: Sequence[tuple[int, str]], settings: Settings
) -> list[Record | None]:
    """For each offset and URL, the capture at that offset as if it had come from that URL."""
    waiting = defaultdict(list)
    for number, (offset, url) in enumerate(wanted):
        waiting[offset].append((number, url))
    records: list[Record | None] = [None] * len(wanted)
    for _, capture in captures_at(split, waiting, settings):
        for number, url in waiting[capture.offset]:
            records[number] = interpret(capture, settings, url)
    return records


def captures_at(
    split: Split, offsets: Iterable[int], settings: Settings
) -> Iterator[tuple[str, Capture]]:
    """The captures at these offsets, each with the key of the file that holds it."""
    waiting = set(offsets)
    for file_key, found in _read_split(split, settings):
        if isinstance(found, Capture) and found.offset in waiting:
            yield file_key, found
            waiting.remove(found.offset)
            if not waiting:
                return


def _read_split(split: Split, settings: Settings) -> Iterator[tuple[str, Capture | Record]]:
    key = f"{split.input_name}/{split.path}".rstrip("/")
    if split.skip:
        yield key, split.skip.record(0, key)
        return
    try:
        with opened(split, settings.input) as file:
            yield from _read_file(file, settings, 0)
    except PermissionError:
        yield key, damaged(0, "the file cannot be read: permission denied", key)
    except FileNotFoundError as error:
        # A reject would be kept for as long as the listing shows the file unchanged.
        raise UserError(
            f"{split.source} was listed, but a task cannot find it.\n"
            "Inputs must stay in place during a build, and every executor must see the same path."
        ) from error


def _read_file(
    file: File, settings: Settings, depth: int
) -> Iterator[tuple[str, Capture | Record]]:
    """Each thing read, with the key of the innermost file that holds it."""
    key = file.key
    try:
        format, compression = recognise(file)
        match format:
            case PageFormat():
                yield key, _read_page(file, format, compression, settings)
            case ArchiveFormat():
                yield from _read_archive(file, format.entries(file, compression), settings, depth)
            case WebArchiveFormat():
                span = record_range(file, compression, format.dialect)
                for found in with_methods(read_captures(file, compression, format.dialect, *span)):
                    yield key, found
            case TableFormat():
                for record in read_rows(format, file, compression, settings):
                    yield key, record
    except NoDocumentsError as error:
        yield key, error.skip.record(0, key)


def _read_page(
    file: File, format: PageFormat, compression: str | None, settings: Settings
) -> Record:
    limit = settings.input.max_record_bytes
    if compression:
        stream = open_stream(file, compression)
        body = stream.read(limit + 1)
        if stream.gap:
            return damaged(0, stream.gap.detail, mirrors.place_of(file).key)
    elif file.size > limit:
        return too_large(0, limit, mirrors.place_of(file).key)
    else:
        file.handle.seek(0)
        body = file.handle.read(file.size)
    place = mirrors.place_of(file, body)
    if len(body) > limit:
        return too_large(0, limit, place.key)
    return format.read(Page(body, 0, place), settings)


def _read_archive(
    file: File, entries: Iterator[archives.Entry | Record], settings: Settings, depth: int
) -> Iterator[tuple[str, Capture | Record]]:
    if depth == MAX_ARCHIVE_DEPTH:
        yield file.key, rejected(0, "too_deep", f"inside {depth} other archives", file.key)
        return
    for entry in entries:
        if isinstance(entry, Record):
            yield file.key, entry
            continue
        for key, found in _read_entry(file, entry, settings, depth + 1):
            found.offset += entry.offset
            if isinstance(found, Capture) and found.extent:
                (start, length), member = found.extent, entry.position
                found.extent = None if member is None else (member + start, length)
            if isinstance(found, Record) and found.damaged and not found.key:
                found.detail = f"in {entry.path}: {found.detail}"
            yield key, found


def _read_entry(
    archive: File, entry: archives.Entry, settings: Settings, depth: int
) -> Iterator[tuple[str, Capture | Record]]:
    path = f"{archive.path}/{entry.path}".lstrip("/") or "."
    file = File(io.BytesIO(), entry.size, archive.input_name, path, settings.input)
    if skip := selection.unread_reason(path, archive.input_name, settings.input):
        yield file.key, skip.record(0, file.key)
        return
    problem = archives.extract(entry, file, _holds_records)
    with file.handle:
        # Records that precede the damage are whole. A page is not.
        if problem is None or _holds_records(file):
            yield from _read_file(file, settings, depth)
    if problem:
        yield file.key, damaged(0, f"the member cannot be read: {problem}", file.key)


def _holds_records(file: File) -> bool:
    try:
        return not isinstance(recognise(file)[0], PageFormat)
    except NoDocumentsError:
        return False
