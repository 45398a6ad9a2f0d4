"""Which format a file has, by its content and then by its name, and the reader of each table."""

import dataclasses
import re
from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

from webmill.sources import file_names, trec_rows, warc
from webmill.sources.compression import MAGIC, compression_of
from webmill.sources.csv_rows import CsvRows
from webmill.sources.http import is_binary
from webmill.sources.json_rows import JsonRows
from webmill.sources.record import Record
from webmill.sources.rows import Row, check_rows, find_columns
from webmill.sources.split import EmptyFileError, File, NoDocumentsError
from webmill.sources.stream import open_stream
from webmill.sources.text_files import TextFile
from webmill.text.charsets import marked_codec

PAGES = ("html", "markdown", "text", "pdf")
WEB_ARCHIVES = {"warc": warc.WARC, "arc": warc.ARC}
ARCHIVES = ("zip", "tar")

_HEAD = 1 << 13
_EMPTY_COMPRESSED = 100
_ALIASES = {"wet": "warc", "wacz": "zip", "jsonl": "json"}
_SIGNATURE = re.compile(
    rb"(?P<zip>PK\x03\x04|PK\x05\x06)|(?P<parquet>PAR1[\x15\0])|(?P<pdf>%PDF-)"
    rb"|(?:\xef\xbb\xbf)?\s*(?P<warc>WARC/\d\.\d+\s)|(?P<arc>filedesc://)"
    rb"|(?P<tar>.{257}ustar[ \0])",
    re.DOTALL,
)
_WHOLE_PAGE = re.compile(rb"\s*<(?:!doctype\s+html|html)[\s>]", re.IGNORECASE)
_JSON = re.compile(rb'\s*(?:\[\s*)?\{\s*"[^"\n]*"\s*:')
_WAT = re.compile(rb'\r?\n\r?\n\{"(?:Container|Envelope)"')
_NAME_IT = "If it does hold documents, name its format with --format or --set input.format."


class Format(NamedTuple):
    name: str
    compression: str | None


class Table(Protocol):
    @property
    def splittable(self) -> bool: ...

    def rows(self) -> Iterator[Row | Record]:
        """The rows of the file's range."""

    def rows_before(self) -> int: ...


def recognise(file: File) -> Format:
    file.handle.seek(0)
    head = file.handle.read(_HEAD)
    by_name = file_names.format_of(file.key)
    compression = compression_of(head) or _compression_behind_damage(file, head)
    if compression:
        head = _decompressed_head(file, compression)
    signature = _SIGNATURE.match(head)
    found = signature.lastgroup if signature else None

    forced = _ALIASES.get(file.settings.format, file.settings.format)
    # In a folder, --format speaks only for the files whose names and content leave it open.
    is_open = by_name in (None, "", "text") and forced not in ARCHIVES and not _is_binary(head)
    if forced != "auto" and not found and (file.named or is_open):
        name = by_name = forced
    else:
        name = found or _text_format(file, head, by_name, compression)
    if by_name == file_names.OTHER and name != "warc":
        raise NoDocumentsError("is of a kind that holds no documents", _remedy(file))
    if name in WEB_ARCHIVES:
        _require_pages(file, head, name, compression)
    if compression and name in ("zip", "parquet"):
        raise NoDocumentsError(f"is {name} inside {compression}", "Decompress it.", damaged=True)
    return Format(name, compression)


def _remedy(file: File) -> str:
    if re.search(r"\.(xlsx?|ods)$", file.key, re.IGNORECASE):
        return "Save the sheet as CSV."
    return f"Give pages, web archives or tables, or a folder of them. {_NAME_IT}"


def _is_binary(head: bytes) -> bool:
    return is_binary(head) and not marked_codec(head)[0]


def _compression_behind_damage(file: File, head: bytes) -> str | None:
    """A name such as .warc.gz is believed if the content is binary and has no other signature."""
    named = file_names.COMPRESSED.get(file.key.rpartition(".")[2].lower())
    if named and not _SIGNATURE.match(head) and (_is_binary(head) or MAGIC[named].search(head)):
        return named
    return None


def _decompressed_head(file: File, compression: str) -> bytes:
    stream = open_stream(file, compression)
    head = stream.peek(_HEAD)
    for _ in range(8):
        if not stream.gap or _SIGNATURE.match(head) or (head and stream.gap.cut):
            break
        stream.resume()
        if _SIGNATURE.match(later := stream.peek(_HEAD)):
            return later
        head = head or later
    return head


def _text_format(file: File, head: bytes, by_name: str | None, compression: str | None) -> str:
    """The format of a file that has no signature."""
    if by_name in WEB_ARCHIVES or by_name in (*ARCHIVES, "parquet", "pdf"):
        if head.lstrip().startswith(b"<") or _JSON.match(head):
            start = " ".join(head[:120].decode(errors="replace").split())
            raise NoDocumentsError(
                f"is not what its name says: it looks like an error page ({start!r})",
                "Download it again.",
                damaged=True,
            )
        if head or (compression and file.size > _EMPTY_COMPRESSED):
            return by_name or ""
    if codec := marked_codec(head)[0]:
        head = head.decode(codec, "ignore").lstrip("\ufeff").encode()
    if by_name == "html" and not is_binary(head):
        return "html"
    if not head.strip() and by_name not in ("text", "markdown"):
        if compression and file.size > _EMPTY_COMPRESSED:
            raise NoDocumentsError("cannot be decompressed", "Copy it again.", damaged=True)
        raise EmptyFileError
    if by_name == file_names.OTHER:
        return by_name
    if is_binary(head):
        if head.startswith(b"\x1f\x9d"):
            raise NoDocumentsError("was packed by compress (.Z)", "Unpack it with gzip -d.")
        if by_name in ("json", "csv", "tsv", "trec") and compression:
            return by_name or ""
        raise NoDocumentsError("is binary, and in no known format", _remedy(file))
    if by_name == "markdown":
        return "markdown"
    if _JSON.match(head) and (by_name != "text" or _has_text_key(file, head)):
        return "json"
    if head.lstrip().startswith(b"<") or by_name != "text":
        opening = trec_rows.START.search(head)
        if opening and by_name in (None, "", "text") and _has_docno(head, opening):
            return "trec"
    if (_WHOLE_PAGE if by_name else file_names.HTML_START).match(head):
        if by_name not in (None, "", "text"):
            raise NoDocumentsError(
                "is not what its name says: it is a web page", "Download it again.", damaged=True
            )
        return "html"
    if by_name in (None, "", "text") and (table := _delimited(file, head)):
        return table
    if not by_name:
        raise NoDocumentsError("is in no known format", _NAME_IT)
    return by_name


def _has_docno(head: bytes, opening: re.Match[bytes]) -> bool:
    return bool(trec_rows.DOCNO.search(head, opening.end())) or b" id=" in opening[0]


def _has_text_key(file: File, head: bytes) -> bool:
    keys = re.findall(r'"([^"\n]*)"\s*:', head.decode(errors="replace"))
    return find_columns(tuple(keys), file.settings).has_text


def _delimited(file: File, head: bytes) -> str | None:
    """Spreadsheets save tables as .txt. Its first line then names a text column and another."""
    for line in head.decode(errors="replace").lstrip().splitlines()[: 3 if file.named else 1]:
        for delimiter in "\t,;|":
            names = tuple(name.strip('" ') for name in line.split(delimiter))
            columns = find_columns(names, file.settings) if 1 < len(names) < 1000 else None
            if columns and columns.has_text and (columns.has_key or columns.title):
                return "tsv" if delimiter == "\t" else "csv"
    return None


def _require_pages(file: File, head: bytes, name: str, compression: str | None) -> None:
    if re.search(r"\.wat(\.\w+)?$", file.key, re.IGNORECASE) or _WAT.search(head):
        raise NoDocumentsError(
            "is a WAT file, which has facts about pages but not their text",
            "Give the WARC file of the same crawl for text and links, or its WET file for text.",
        )
    start = WEB_ARCHIVES[name].start
    if not start.search(head) and not compression and not open_stream(file, None).skip_to(start):
        raise NoDocumentsError(f"has no {name.upper()} record", "Copy it again.", damaged=True)


def open_table(file: File, format: Format) -> Table:
    if format.name == "parquet":
        from webmill.sources.parquet_rows import ParquetRows

        return ParquetRows(file)
    text = TextFile(file, format.compression)
    table: Table
    if format.name == "json":
        table = JsonRows(text)
    elif format.name == "trec":
        # Its columns are ours, whatever the user has named for other tables.
        unnamed: dict[str, Any] = {n: "" for n in vars(file.settings) if n.endswith("_column")}
        file.settings = dataclasses.replace(file.settings, **unnamed)
        table = trec_rows.TrecRows(text)
    else:
        table = CsvRows(text, tabs=format.name == "tsv")
    if not file.start and file.stop is None:  # The listing checked a file that it divided.
        check_rows(table.rows(), file)
        text.require_known_encoding()
    return table
