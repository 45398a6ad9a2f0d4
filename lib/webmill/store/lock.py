"""One writer at a time: builds, rollbacks, copies and garbage collection all take this lock."""

import contextlib
import fcntl
import os
import socket
from collections.abc import Iterator

from webmill import filesystems
from webmill.errors import UserError
from webmill.store.folder import Store
from webmill.store.lease import Lease, TakenError

LOCK = "LOCK"


@contextlib.contextmanager
def locked(store: Store) -> Iterator[None]:
    hold = _leased if filesystems.is_remote(store.root) else _flocked
    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context(hold(store, f"process {os.getpid()} on {socket.gethostname()}"))
        except TakenError as holder:
            raise UserError(
                f"{store.root} is locked: another build is writing to it ({holder}).\n"
                "Wait for that one to end."
            ) from None
        yield


@contextlib.contextmanager
def _flocked(store: Store, name: str) -> Iterator[None]:
    """The kernel drops a `flock` when its process dies, so a dead build blocks nothing."""
    with open(f"{store.root}/{LOCK}", "a+", encoding="utf-8") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            file.seek(0)
            raise TakenError(file.read().strip()) from None
        file.truncate(0)
        file.write(f"{name}\n")
        file.flush()
        yield


@contextlib.contextmanager
def _leased(store: Store, name: str) -> Iterator[None]:
    lease = Lease(f"{store.root}/{LOCK}", name)
    with lease.held():
        store.lease = lease
        try:
            yield
        finally:
            store.lease = None
