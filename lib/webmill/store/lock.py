"""One writer at a time: builds, rollbacks, copies and garbage collection all take this lock."""

import contextlib
import fcntl
import os
import socket
from collections.abc import Iterator

from webmill.errors import UserError
from webmill.store.folder import Store

LOCK = "LOCK"


@contextlib.contextmanager
def locked(store: Store) -> Iterator[None]:
    """The kernel drops a `flock` when its process dies, so a dead build blocks nothing."""
    with open(f"{store.root}/{LOCK}", "a+", encoding="utf-8") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            file.seek(0)
            raise UserError(
                f"{store.root} is locked: another build is writing to it ({file.read().strip()}).\n"
                "Wait for that one to end."
            ) from None
        file.truncate(0)
        file.write(f"process {os.getpid()} on {socket.gethostname()}\n")
        file.flush()
        yield
