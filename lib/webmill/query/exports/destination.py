"""Where an export is written."""

import contextlib
import os
import secrets
from collections.abc import Iterator

import pyarrow as pa

from webmill import filesystems
from webmill.errors import UserError


@contextlib.contextmanager
def written(location: str | os.PathLike[str]) -> Iterator[pa.NativeFile]:
    """A file, local or on S3, that takes its name only once it is whole."""
    location = filesystems.absolute(location)
    system, path = filesystems.resolve(location)
    if not filesystems.is_remote(location) and os.path.exists(path) and not os.path.isfile(path):
        raise UserError(f"{location} is a folder or a device.\nGive the path of a file.")
    draft = f"{path}.{secrets.token_hex(4)}.partial"
    try:
        if not filesystems.is_remote(location):
            system.create_dir(os.path.dirname(path))
        file = system.open_output_stream(draft, compression=None, buffer_size=1 << 20)
    except OSError as error:
        raise UserError(f"cannot write {location}: {error}\nChoose another path.") from error
    try:
        with file:
            yield file
        system.move(draft, path)
    except BaseException:
        with contextlib.suppress(OSError):
            system.delete_file(draft)
        raise
