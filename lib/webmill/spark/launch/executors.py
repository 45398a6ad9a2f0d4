"""Making a session's executors ready for our tasks, on this machine or on a cluster."""

import contextlib
import logging
import os
import re
import socket
import sys
import time
from collections.abc import Iterator, Sequence
from typing import Any

from webmill import errors, files
from webmill.errors import UserError, WebmillError
from webmill.spark import internals
from webmill.spark.launch.environment import SHIP, packed_environment, source_digest
from webmill.spark.tasks import Tasks
from webmill.store.folder import MARKER
from webmill.store.volume import Volume

_WAIT = "spark.webmill.waitSeconds"
_SILENT_SECONDS = 30
_CHECKS = 5
_CAUSE = re.compile(
    r"webmill: .*|(?:ModuleNotFound|Import)Error: [^)\n]*|\[PYTHON_VERSION_MISMATCH\].*"
    r"|Cannot run program .*"
)


def is_local(master: str) -> bool:
    return master == "local" or master.startswith("local[")


@contextlib.contextmanager
def equipped(session: Any, locations: Sequence[str]) -> Iterator[None]:
    """Functions that are handed to Spark meanwhile run where webmill is, and reach `locations`.

    The interpreter and the S3 keys go with each function, and not into Spark's properties. So they
    hold in a session that is already running, leave its owner's jobs alone, and show in no log.
    """
    context = session.sparkContext
    python = sys.executable if is_local(context.master) else _ship(context)
    with internals.worker_settings(context, python, files.variables(locations)):
        yield


def _ship(context: Any) -> str:
    properties = dict(context.getConf().getAll())
    if (chosen := internals.worker_python(context)) != "python3":
        properties.setdefault("spark.pyspark.python", chosen)
    archives, python = packed_environment(properties)
    added = " ".join(context.listArchives)
    for archive in archives:
        if archive.rpartition("#")[2] not in added:
            context.addArchive(archive)
    return python


def require_ready(session: Any, store: str | None) -> None:
    """Wait for a cluster's executors, and check that they run this code and see the store.

    Stages are planned by the number of cores, so this goes on for as long as more arrive.
    """
    context = session.sparkContext
    if is_local(context.master):
        return
    # Under dynamic allocation it is the first job that calls for executors.
    if context.getConf().get("spark.dynamicAllocation.enabled", "").lower() != "true":
        _await_first(context)
    digest = source_digest() if context.getConf().get(SHIP) == "none" else None
    for _ in range(_CHECKS):
        before = internals.executor_count(context)
        try:
            Tasks(lambda: session).map(
                lambda _: _check(digest, store), range(context.defaultParallelism)
            )
        except WebmillError:
            raise
        except Exception as failure:
            if cause := _CAUSE.search(str(failure)):
                raise UserError(
                    f"an executor cannot run webmill: {cause[0].removeprefix('webmill: ')}\n"
                    "Name its Python with --conf spark.pyspark.python=PATH. That must have the "
                    "packages itself unless spark.webmill.ship is all; see docs/guides/cluster.md."
                ) from failure
            raise
        if internals.executor_count(context) <= before:
            break


def _await_first(context: Any) -> None:
    patience = context.getConf().get(_WAIT, "600")
    if not patience.isdecimal():
        raise UserError(f"{_WAIT} cannot be {patience}.\nGive a whole number of seconds.")
    advice = "Check that a worker has as many free cores and as much memory as an executor asks for"
    start, warned = time.monotonic(), False
    while not internals.executor_count(context):
        waited = time.monotonic() - start
        if waited > int(patience) or internals.is_stopped(context):
            raise UserError(
                f"{context.master} gave no executor in {waited:.0f} s.\n{advice}, and can connect "
                f"to this machine. To wait longer in a queue, raise {_WAIT}."
            )
        if waited > _SILENT_SECONDS and not warned:
            logging.getLogger(__name__).warning("Waiting for a first executor. %s.", advice)
            warned = True
        time.sleep(0.2)


def _check(digest: str | None, store: str | None) -> None:
    host = socket.gethostname()
    if digest and source_digest() != digest:
        raise UserError(
            f"the webmill on {host}, at {os.path.dirname(errors.__file__)}, is not the driver's.\n"
            "Install the same one there, or send it with --conf spark.webmill.ship=code."
        )
    if store and Volume(store).read(MARKER) is None:
        raise UserError(
            f"an executor on {host} cannot see {store}.\n"
            "Keep the store on S3 or HDFS, or in a folder that every machine mounts at that path."
        )
