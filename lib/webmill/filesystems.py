"""Locations: local paths, and `s3://` or `s3a://` URLs, as a pyarrow file system and a path."""

import functools
import os
from urllib.parse import unquote

from pyarrow import fs

from webmill.errors import UserError

_S3 = ("s3://", "s3a://")


def is_remote(location: str) -> bool:
    return location.startswith(_S3)


def absolute(location: str | os.PathLike[str]) -> str:
    """One spelling of a location, which means the same in every process."""
    text = os.fspath(location)
    if is_remote(text):
        return "s3://" + text.split("://", 1)[1].rstrip("/")
    if text.startswith("file://"):
        text = unquote(text.removeprefix("file://"))
    elif "://" in text and not os.path.exists(text):
        raise UserError(f"cannot open {text}.\nGive a local path, or an s3:// or s3a:// URL.")
    return os.path.abspath(os.path.expanduser(text))


def resolve(location: str) -> tuple[fs.FileSystem, str]:
    """The file system of an absolute location, and its path there."""
    if is_remote(location):
        return _s3(), location.split("://", 1)[1]
    return fs.LocalFileSystem(), location


@functools.cache
def _s3() -> fs.FileSystem:
    """Credentials, region and endpoint come from the usual AWS environment variables."""
    endpoint = os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL")
    region = os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION")
    return fs.S3FileSystem(endpoint_override=endpoint, region=region)
