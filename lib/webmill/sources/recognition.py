"""Recognises a file's format: by its signature, else by `input.format`, its suffix and its text."""

import re

from webmill.sources import file_names, formats, leftovers
from webmill.sources.compression import MAGIC, compression_of
from webmill.sources.formats import json
from webmill.sources.formats.kinds import (
    ArchiveFormat,
    Format,
    GraphFormat,
    PageFormat,
    Sample,
    TableFormat,
    WebArchiveFormat,
)
from webmill.sources.http import is_binary
from webmill.sources.split import EmptyFileError, File, NoDocumentsError
from webmill.sources.stream import open_stream
from webmill.text.charsets import marked_codec

_HEAD = 1 << 13
_LATE_SIGNATURE = 1024  # A script may print a warning before the file that it serves.
_EMPTY_COMPRESSED = 100
_WAT = re.compile(rb'\r?\n\r?\n\{"(?:Container|Envelope)"')
_NAME_IT = "If it does hold documents, name its format with --format or --set input.format."


def recognise(file: File) -> tuple[Format, str | None]:
    """The file's format and its compression. Raises NoDocumentsError if it cannot be read."""
    file.handle.seek(0)
    head = file.handle.read(_HEAD)
    compression = compression_of(head) or _compression_behind_damage(file, head)
    if compression:
        head = _decompressed_head(file, compression)
    if not file.named:
        leftovers.refuse_by_content(head)
    sample = Sample(file, head, file_names.format_of(file.key))
    format = formats.with_signature(head)
    if format and not format.any_suffix:
        _require_document_name(file)
    format = format or _format_from_settings(sample) or _unsigned_format(sample, compression)
    if isinstance(format, GraphFormat):
        raise NoDocumentsError("is named as a graph, which has no text", "Leave out input.format.")
    if isinstance(format, WebArchiveFormat):
        _require_pages(file, head, format, compression)
    if compression and format.needs_seeking:
        cause = f"is {format.name} inside {compression}"
        raise NoDocumentsError(cause, "Decompress it.", damaged=True)
    return format, compression


def _format_from_settings(sample: Sample) -> Format | None:
    """In a folder, `input.format` applies only to files whose names and content leave it open."""
    file = sample.file
    format = formats.by_name().get(file.settings.format)
    if format is None or file.named:
        return format
    is_open = sample.is_undecided and not file_names.holds_no_documents(file.key)
    is_text = not isinstance(format, ArchiveFormat) and not _is_binary(sample.head)
    return format if is_open and is_text else None


def _require_document_name(file: File) -> None:
    if file_names.holds_no_documents(file.key):
        raise NoDocumentsError("is of a kind that holds no documents", _remedy(file))


def _remedy(file: File) -> str:
    if re.search(r"\.(xlsx?|ods)$", file.key, re.IGNORECASE):
        return "Save the sheet as CSV."
    return f"Give pages, web archives or tables, or a folder of them. {_NAME_IT}"


def _is_binary(head: bytes) -> bool:
    return is_binary(head) and not marked_codec(head)[0]


def _compression_behind_damage(file: File, head: bytes) -> str | None:
    """A name such as .warc.gz is believed if the content is binary and has no other signature."""
    named = file_names.COMPRESSED.get(file.key.rpartition(".")[2].lower())
    if (
        named
        and not formats.with_signature(head)
        and (_is_binary(head) or MAGIC[named].search(head))
    ):
        return named
    return None


def _decompressed_head(file: File, compression: str) -> bytes:
    stream = open_stream(file, compression)
    head = stream.peek(_HEAD)
    for _ in range(8):
        if not stream.gap or formats.with_signature(head) or (head and stream.gap.cut):
            break
        stream.resume()
        if formats.with_signature(later := stream.peek(_HEAD)):
            return later
        head = head or later
    return head


def _unsigned_format(sample: Sample, compression: str | None) -> Format:
    """The format of a file that starts with no signature."""
    file, head, suggested = sample
    has_content = bool(compression) and file.size > _EMPTY_COMPRESSED
    if suggested and suggested.signature:
        if not suggested.signature.search(head, 0, _LATE_SIGNATURE):
            _refuse_error_page(head)
        if head or has_content:
            return suggested  # It is damaged, and its reader saves what it can.
    if codec := marked_codec(head)[0]:
        head = head.decode(codec, "ignore").lstrip("\ufeff").encode()
    # A page may quote any other format, so its suffix is believed.
    is_page = isinstance(suggested, PageFormat) and not (suggested.signature or suggested.generic)
    if suggested and is_page and not is_binary(head):
        return suggested
    if not head.strip() and not sample.is_plain_text:
        if has_content:
            raise NoDocumentsError("cannot be decompressed", "Copy it again.", damaged=True)
        raise EmptyFileError
    _require_document_name(file)
    if is_binary(head):
        if head.startswith(b"\x1f\x9d"):
            raise NoDocumentsError("was packed by compress (.Z)", "Unpack it with gzip -d.")
        if isinstance(suggested, TableFormat) and compression:
            return suggested
        raise NoDocumentsError("is binary, and in no known format", _remedy(file))
    sample = sample._replace(head=head)
    sniffed = (each for each in formats.every() if each.sniff and each.sniff(sample))
    if format := next(sniffed, suggested):
        return format
    raise NoDocumentsError("is in no known format", _NAME_IT)


def _refuse_error_page(head: bytes) -> None:
    if head.lstrip().startswith(b"<") or json.START.match(head):
        start = " ".join(head[:120].decode(errors="replace").split())
        raise NoDocumentsError(
            f"is not what its name says: it looks like an error page ({start!r})",
            "Download it again.",
            damaged=True,
        )


def _require_pages(
    file: File, head: bytes, format: WebArchiveFormat, compression: str | None
) -> None:
    if re.search(r"\.wat(\.\w+)?$", file.key, re.IGNORECASE) or _WAT.search(head):
        raise NoDocumentsError(
            "is a WAT file, which has facts about pages but not their text",
            "Give the WARC file of the same crawl for text and links, or its WET file for text.",
        )
    start = format.dialect.start
    if not start.search(head) and not compression and not open_stream(file, None).skip_to(start):
        raise NoDocumentsError(
            f"has no {format.name.upper()} record", "Copy it again.", damaged=True
        )
