"""Where an export is written."""

import contextlib
import os
import secrets
from collections.abc import Iterator

import pyarrow as pa

from webmill import filesystems, s3
from webmill.errors import UserError


@contextlib.contextmanager
def written(location: str | os.PathLike[str]) -> Iterator[pa.NativeFile]:
    """A file, local or on S3, that takes its name only once it is whole."""
    if os.fspath(location).endswith("/"):
        raise UserError(f"{location} is a folder.\nGive the path of a file.")
    location = filesystems.absolute(location)
    with (_on_s3 if filesystems.is_remote(location) else _on_disk)(location) as file:
        yield file


@contextlib.contextmanager
def _on_disk(path: str) -> Iterator[pa.NativeFile]:
    if os.path.exists(path) and not os.path.isfile(path):
        raise UserError(f"{path} is a folder or a device.\nGive the path of a file.")
    draft = _draft(path)
    try:
        os.makedirs(os.path.dirname(path), exist_ok=True)
        file = _opened(draft)
    except OSError as error:
        raise UserError(f"cannot write {path}: {error}\nChoose another path.") from error
    try:
        with file:
            yield file
        os.replace(draft, path)
    except BaseException:
        with contextlib.suppress(OSError):
            os.unlink(draft)
        raise


@contextlib.contextmanager
def _on_s3(location: str) -> Iterator[pa.NativeFile]:
    """pyarrow cannot abandon an upload: closing it, even on an error, makes the object."""
    if not s3.split(location)[1]:
        raise UserError(f"{location} is a bucket.\nGive the URL of a file in it.")
    s3.require_bucket(location)
    draft = _draft(location)
    try:
        with s3.explained(location), _opened(draft) as file:
            yield file
        s3.move(draft, location)
    except BaseException:
        with contextlib.suppress(OSError, UserError):
            s3.delete(draft)
        raise


def _draft(location: str) -> str:
    return f"{location}.{secrets.token_hex(4)}.partial"


def _opened(location: str) -> pa.NativeFile:
    system, path = filesystems.resolve(location)
    return system.open_output_stream(path, compression=None, buffer_size=1 << 20)
