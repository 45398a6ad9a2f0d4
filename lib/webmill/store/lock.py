"""One writer at a time: builds, rollbacks, copies and garbage collection all take this lock."""

import contextlib
import os
import socket
import time
from collections.abc import Iterator

from webmill.errors import UserError
from webmill.files.location import Lock, TakenError
from webmill.store.folder import Store

LOCK = "LOCK"
LOCK_WAIT = "WEBMILL_LOCK_SECONDS"
_PAUSE_SECONDS = 2


@contextlib.contextmanager
def locked(store: Store) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        store.lock = _take(store, stack)
        try:
            yield
        finally:
            store.lock = Lock()


def _take(store: Store, stack: contextlib.ExitStack) -> Lock:
    holder = f"process {os.getpid()} on {socket.gethostname()}"
    patience = os.environ.get(LOCK_WAIT) or "0"
    if not patience.isdecimal():
        raise UserError(f"{LOCK_WAIT} cannot be {patience}.\nGive a whole number of seconds.")
    deadline = time.monotonic() + int(patience)
    while True:
        try:
            return stack.enter_context(store.volume.at(LOCK).locked(holder))
        except TakenError as other:
            if time.monotonic() >= deadline:
                raise UserError(
                    f"{store.root} is locked: another build is writing to it ({other}).\n"
                    "Wait for that one to end."
                ) from None
        time.sleep(_PAUSE_SECONDS)
