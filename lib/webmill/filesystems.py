"""Locations: local paths, and `s3://` or `s3a://` URLs, as a pyarrow file system and a path."""

import os
import re
from urllib.parse import unquote

from pyarrow import fs

from webmill import s3
from webmill.errors import UserError

_S3 = ("s3://", "s3a://")
_BUCKET = re.compile(r"[\w.-]+")


def is_remote(location: str) -> bool:
    return location.startswith(_S3)


def absolute(location: str | os.PathLike[str]) -> str:
    """One spelling of a location, which means the same in every process."""
    text = os.fspath(location)
    if is_remote(text):
        if not _BUCKET.fullmatch(s3.split(text)[0]):
            # The URL is not shown: it may be the s3a://KEY:SECRET@bucket of old.
            raise UserError(
                "an S3 URL does not start with a bucket's name.\n"
                "Write it as s3://BUCKET/PREFIX, with the endpoint and keys in AWS variables."
            )
        return "s3://" + text.split("://", 1)[1].rstrip("/")
    if text.startswith("file://"):
        text = unquote(text.removeprefix("file://"))
    elif "://" in text and not os.path.exists(text):
        raise UserError(f"cannot open {text}.\nGive a local path, or an s3:// or s3a:// URL.")
    return os.path.abspath(os.path.expanduser(text))


def resolve(location: str) -> tuple[fs.FileSystem, str]:
    """The file system of an absolute location, and its path there."""
    if is_remote(location):
        return s3.filesystem(location), location.split("://", 1)[1]
    return fs.LocalFileSystem(), location
