"""Tar archives, read as a stream that resumes at the next header after damage."""

import re
import tarfile
from collections.abc import Iterator
from typing import IO, Any, cast

from webmill.sources.archives import Entry, member_path
from webmill.sources.formats.kinds import ArchiveFormat
from webmill.sources.record import Record, damaged, rejected
from webmill.sources.split import File
from webmill.sources.stream import Stream, open_stream


def _entries(file: File, compression: str | None) -> Iterator[Entry | Record]:
    stream = open_stream(file, compression)
    while True:
        yield from _tar_run(file, stream, is_plain=not compression)
        stream.skip(1 << 62)  # To the checksum of the compressed data.
        if (gap := stream.resume()) is None:
            return
        gap.offset = stream.position
        yield gap


def _tar_run(file: File, stream: Stream, is_plain: bool) -> Iterator[Entry | Record]:
    """tarfile stops silently at a bad header or an early end, so each is looked into."""
    while stream.skip_to(re.compile(rb"[^\0]")):
        start = stream.position
        try:
            archive = tarfile.open(fileobj=cast(Any, stream), mode="r|", bufsize=tarfile.BLOCKSIZE)  # noqa: SIM115
            while member := archive.next():
                cast(Any, archive).members.clear()  # It would remember them all.
                if member.isfile():
                    content = cast(IO[bytes], archive.extractfile(member))
                    offset = start + member.offset_data
                    stored_at = offset if is_plain and not member.issparse() else None
                    path = member_path(member.name)
                    yield Entry(offset, path, member.size, [content].pop, stored_at)
                elif not member.isdir():
                    key = f"{file.key}/{member_path(member.name)}"
                    yield rejected(start + member.offset, "skipped_file", "a link or a device", key)
            stream.rewind(start + archive.offset)
            if not stream.peek(tarfile.BLOCKSIZE).strip(b"\0") and stream.fill(1):
                continue
        except (tarfile.TarError, ValueError, RecursionError):
            pass
        if stream.fill(1) or not stream.gap:
            yield damaged(stream.position, "the tar archive is damaged or cut short")
        stream.rewind(max(stream.position, start + 1))
        if not stream.skip_to(re.compile(rb"[^\0][\s\S]{256}ustar[ \0]")):
            return


FORMAT = ArchiveFormat(
    name="tar",
    suffixes=("tar", "tgz", "tbz2", "txz"),
    packed_suffixes=("tgz", "tbz2", "txz"),
    signature=re.compile(rb".{257}ustar[ \0]", re.DOTALL),
    entries=_entries,
)
