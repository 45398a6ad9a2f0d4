"""What a file's name, or its first tag, suggests that it is."""

import re

OTHER = "other"
TOOL_FOLDERS = frozenset(
    {".git", ".hg", ".svn", "node_modules", "__pycache__", "__MACOSX", ".venv"}
)
HTML_START = re.compile(
    rb"(?:\xef\xbb\xbf)?(?:\s++|<!--.*?-->|<\?xml[^>]*+>)*+"
    rb"<(?:!doctype\s+html|html|head|body|title|meta|frameset|div|p|h1|table|a|br)[\s>/]",
    re.IGNORECASE | re.DOTALL,
)
COMPRESSED = {
    "gz": "gzip",
    "gzip": "gzip",
    "bz2": "bzip2",
    "xz": "xz",
    "zst": "zstd",
    "zstd": "zstd",
}

_EXTENSIONS = {
    "html": "html htm xhtml shtml",
    "markdown": "md markdown mdown mdx",
    "text": "txt text rst",
    "pdf": "pdf",
    "warc": "warc wet wat",
    "arc": "arc",
    "zip": "zip wacz",
    "tar": "tar tgz tbz2 txz",
    "json": "json jsonl ndjson",
    "csv": "csv",
    "tsv": "tsv tab",
    "parquet": "parquet pq",
    "trec": "trec sgml trecweb trectext",
    OTHER: """css scss less js mjs cjs ts jsx tsx map wasm py pyc rb sh c h java class so dll exe
        png jpg jpeg gif svg svgz ico bmp webp avif tif tiff psd woff woff2 ttf otf eot mp3 mp4 m4a
        ogg wav webm avi mov mpg swf xspf htc doc docx xls xlsx ppt pptx odt ods odp rtf epub jar
        whl yml yaml toml lock ipynb webmanifest cdx cdxj idx crc open tmp swp""",
}
_FORMATS = {extension: name for name, each in _EXTENSIONS.items() for extension in each.split()}
_NOT_PAGES = {"robots.txt", "ads.txt", "app-ads.txt", "package.json", "package-lock.json"}


def format_of(path: str) -> str | None:
    """OTHER if it is known to hold no document; "" if it has no extension; None if unknown."""
    name = path.rpartition("/")[2].lower()
    if name in _NOT_PAGES or name.startswith("._"):
        return OTHER
    stem, dot, extension = name.rpartition(".")
    if dot and extension in COMPRESSED:
        _, dot, extension = stem.rpartition(".")
    return _FORMATS.get(extension) if dot else ""
