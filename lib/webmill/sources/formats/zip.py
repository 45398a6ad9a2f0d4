"""Zip archives, including WACZ. The members of one that is cut short are still read."""

import re
import stat
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any, cast

from webmill.sources.archives import Entry, member_path
from webmill.sources.formats.kinds import ArchiveFormat
from webmill.sources.record import Record, damaged, rejected, too_large
from webmill.sources.split import File, NoDocumentsError
from webmill.sources.stream import open_stream
from webmill.text import charsets

_END_RECORD = 22
_LOCAL_HEADER = struct.Struct("<4s2xHH4xIIIHH")
_LOCAL_MAGIC = re.compile(rb"PK\x03\x04")
_ENCRYPTED, _SIZES_FOLLOW, _UTF8_NAME = 1, 8, 0x800
_UNICODE_PATH = 0x7075
_WESTERN = (charsets.WESTERN, "mac-roman")  # Guesses that a zip's own default is likelier than.
_WACZ_CONTENT = re.compile(r"archive/|.*\.wacz$")


def _open(file: File) -> zipfile.ZipFile | None:
    """Open the archive. Returns None if its central directory is missing or damaged."""
    try:
        archive = zipfile.ZipFile(file.handle)
    except (zipfile.BadZipFile, NotImplementedError, ValueError, EOFError, struct.error):
        return None
    if "[Content_Types].xml" in archive.NameToInfo:
        raise NoDocumentsError("is an Office document", "Save it as CSV, HTML or PDF.")
    # zipfile does not notice when a damaged entry of the directory swallows the next ones.
    file.handle.seek(max(0, file.size - _END_RECORD - len(archive.comment)))
    end = file.handle.read(_END_RECORD)
    counts = (0xFFFF, len(archive.filelist) & 0xFFFF)
    is_short = end.startswith(b"PK\5\6") and int.from_bytes(end[10:12], "little") not in counts
    return None if is_short else archive


def _entries(file: File, _compression: str | None) -> Iterator[Entry | Record]:
    archive = _open(file)
    if archive is None:
        yield from _entries_without_directory(file)
        return
    members = sorted(archive.infolist(), key=lambda member: member.header_offset)
    is_wacz = "datapackage.json" in archive.NameToInfo and any(
        member.filename.startswith("archive/") for member in members
    )
    end, limit = 0, file.settings.max_record_bytes
    for member, name in zip(members, _names(members), strict=True):
        offset, end = end, end + min(member.file_size, 1 << 44) + 1
        position = min(max(member.header_offset, 0), file.size - 1)
        if name.endswith(("/", "\\")) or not file.start <= position < (file.stop or file.size):
            continue
        path = member_path(name)
        if is_wacz and not _WACZ_CONTENT.match(path):
            yield rejected(offset, "metadata", path)
        elif stat.S_ISLNK(member.external_attr >> 16):
            yield rejected(offset, "skipped_file", "a link", f"{file.key}/{path}")
        elif member.flag_bits & _ENCRYPTED:
            yield damaged(offset, f"{path} is encrypted; unpack the archive first")
        elif member.compress_type > zipfile.ZIP_DEFLATED and member.file_size > limit:
            yield too_large(offset, limit, f"{file.key}/{path}")  # zipfile would expand it at once.
        else:
            stored_at = _stored_at(file, member)
            yield Entry(offset, path, member.file_size, _opener(archive, member), stored_at)


def _stored_at(file: File, member: zipfile.ZipInfo) -> int | None:
    """Only a member's own header says where its bytes start: its extra field is its own."""
    is_inside = 0 <= member.header_offset <= file.size - _LOCAL_HEADER.size
    if member.compress_type != zipfile.ZIP_STORED or not is_inside:
        return None
    file.handle.seek(member.header_offset)
    *_, name_length, extra_length = _LOCAL_HEADER.unpack(file.handle.read(_LOCAL_HEADER.size))
    return member.header_offset + _LOCAL_HEADER.size + name_length + extra_length


def _names(members: list[zipfile.ZipInfo]) -> list[str]:
    """Names that are not UTF-8 are in the code page of the machine that packed them."""
    names = list(map(_unicode_name, members))
    codec = "cp437"
    if legacy := [name for name in names if isinstance(name, bytes)]:
        guess = charsets.detect(b"\n".join(legacy))
        codec = guess.codec if guess.sure and guess.codec not in _WESTERN else codec
    return [name if isinstance(name, str) else name.decode(codec, "replace") for name in names]


def _unicode_name(member: zipfile.ZipInfo) -> str | bytes:
    """Or its bytes. Many tools write UTF-8 without its flag, or in Info-ZIP's extra field."""
    if member.flag_bits & _UTF8_NAME or member.filename.isascii():
        return member.filename
    name, extra = member.orig_filename.encode("cp437"), member.extra
    while len(extra) >= 4:
        kind, size = struct.unpack_from("<HH", extra)
        if kind == _UNICODE_PATH and extra[5:9] == zlib.crc32(name).to_bytes(4, "little"):
            return extra[9 : 4 + size].decode(errors="replace")
        extra = extra[4 + size :]
    try:
        return name.decode()
    except UnicodeError:
        return name


def _opener(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Callable[[], IO[bytes]]:
    def open_member() -> IO[bytes]:
        try:
            if member.header_offset < 0:
                raise ValueError("its place is outside the archive")
            return archive.open(member)
        except NotImplementedError as error:  # Such as Deflate64, which Windows writes.
            raise zipfile.BadZipFile(f"{error}; unpack the archive first") from error
        except (RuntimeError, ValueError, struct.error) as error:
            raise zipfile.BadZipFile(str(error)) from error

    return open_member


def _entries_without_directory(file: File) -> Iterator[Entry | Record]:
    """A zip that was cut short still has a header before each member."""
    stream = open_stream(file, None)
    end = 0
    while stream.skip_to(_LOCAL_MAGIC) and stream.fill(_LOCAL_HEADER.size) >= _LOCAL_HEADER.size:
        _, flags, method, crc, packed, size, name_length, extra_length = _LOCAL_HEADER.unpack(
            stream.read(_LOCAL_HEADER.size)
        )
        if flags & _SIZES_FOLLOW or method not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            break
        member = zipfile.ZipInfo(stream.read(name_length).decode(errors="replace"))
        member.compress_type, member.CRC = method, crc
        member.compress_size, member.file_size = packed, size
        stream.skip(extra_length)
        stop = stream.position + packed
        if not member.filename.endswith("/"):
            content = cast(IO[bytes], zipfile.ZipExtFile(cast(Any, stream), "r", member))
            stored_at = stream.position if method == zipfile.ZIP_STORED else None
            yield Entry(end, member_path(member.filename), size, [content].pop, stored_at)
            end += size + 1
        stream.skip(max(0, stop - stream.position))
    yield damaged(end, "the zip archive is cut short, or its directory is damaged")


FORMAT = ArchiveFormat(
    name="zip",
    suffixes=("zip", "wacz"),
    packed_suffixes=("zip", "wacz"),
    signature=re.compile(rb"PK\x03\x04|PK\x05\x06"),
    needs_seeking=True,
    entries=_entries,
    is_splittable=lambda file: _open(file) is not None,
)
