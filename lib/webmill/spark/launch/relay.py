"""Bringing what a driver inside the cluster prints, and how it ends, to the one who submitted it.

No connection leads back from a container, so both use the folder where spark-submit leaves its
uploads. The driver adds a numbered message every few seconds, and the submitter prints and deletes
each. A message holds pieces of standard output and standard error, and the last the exit status.
"""

import contextlib
import getpass
import io
import json
import os
import sys
import threading
import time
import traceback
from collections.abc import Iterator, Mapping
from typing import TextIO

from webmill.errors import UserError, WebmillError
from webmill.files import Location, absolute, locate
from webmill.spark.launch.properties import spark_properties
from webmill.spark.launch.session import reaching_s3
from webmill.store.folder import new_id

RELAY = "spark.webmill.relay"
FOLDER = "spark.webmill.relay.folder"
"""Tells the driver which folder below RELAY is its own."""
_ANCHOR = "submitted"  # Keeps the folder in being while messages come and go.
_EVERY_SECONDS = 3


def new_folder(properties: Mapping[str, str]) -> str:
    """A folder for one submission's messages. Raises if this machine cannot write there."""
    parent = properties.get(RELAY)
    if not parent and properties["spark.master"].startswith("k8s://"):
        parent = properties.get("spark.kubernetes.file.upload.path", "")
    elif not parent:
        user = os.environ.get("HADOOP_USER_NAME") or getpass.getuser()
        staging = properties.get("spark.yarn.stagingDir", "/user")
        parent = f"{'' if '://' in staging else 'hdfs://'}{staging}/{user}/.sparkStaging"
    if "://" not in parent and not parent.startswith("/"):
        raise UserError("no folder is known that both this machine and the driver reach.")
    folder = absolute(f"{parent}/webmill-{new_id()}")
    locate(f"{folder}/{_ANCHOR}").write(b"")
    return folder


class Receiver:
    def __init__(self, folder: str) -> None:
        self._folder = folder
        self._attempt: str | None = None
        self.status: int | None = None
        """The exit status of the latest driver, once it has ended."""

    def print_news(self) -> None:
        for name in locate(self._folder).names():
            if name.endswith(".json"):
                message = locate(f"{self._folder}/{name}")
                self._print(name.partition("_")[0], message)
                message.delete()

    def _print(self, attempt: str, message: Location) -> None:
        content = json.loads(message.read())
        if self._attempt not in (None, attempt):
            print("The cluster has started the driver again.", file=sys.stderr, flush=True)
        self._attempt, self.status = attempt, content["status"]
        for stream, text in content["printed"]:
            print(text, end="", file=sys.stdout if stream == "out" else sys.stderr, flush=True)

    def close(self) -> None:
        for entry in locate(self._folder).walk():
            locate(entry.location).delete()


@contextlib.contextmanager
def reporting_back() -> Iterator[None]:
    """For a process that spark-submit started: relay its output, if a submitter waits for it."""
    with contextlib.ExitStack() as stack:
        if folder := spark_properties(None, ()).get(FOLDER):
            stack.enter_context(reaching_s3(None, ()))
            stack.enter_context(relayed(folder))
        yield


@contextlib.contextmanager
def relayed(folder: str) -> Iterator[None]:
    """What is printed meanwhile still goes to the container's log too."""
    sender, ending = _Sender(folder), threading.Event()

    def keep_sending() -> None:
        while not ending.wait(_EVERY_SECONDS):
            sender.send(None)

    thread = threading.Thread(target=keep_sending, daemon=True)
    thread.start()
    status = 0
    try:
        with (
            contextlib.redirect_stdout(_Copying(sys.stdout, "out", sender)),
            contextlib.redirect_stderr(_Copying(sys.stderr, "err", sender)),
        ):
            yield
    except SystemExit as ended:
        status = ended.code if isinstance(ended.code, int) else int(ended.code is not None)
        if status == 1:  # The log that the error names goes with the container; this one stays.
            traceback.print_exc()
        raise
    except BaseException:
        status = 1
        sender.add("err", traceback.format_exc())
        raise
    finally:
        ending.set()
        thread.join()
        sender.send(status)


class _Sender:
    def __init__(self, folder: str) -> None:
        self._prefix = f"{folder}/{time.time_ns():020}"
        self._printed: list[tuple[str, str]] = []
        self._sent = 0

    def add(self, stream: str, text: str) -> None:
        self._printed.append((stream, text))

    def send(self, status: int | None) -> None:
        printed = self._printed[:]
        if printed or status is not None:
            content = json.dumps({"printed": printed, "status": status}).encode()
            with contextlib.suppress(WebmillError, OSError):  # It goes with the next message.
                locate(f"{self._prefix}_{self._sent:09}.json").write(content)
                del self._printed[: len(printed)]
                self._sent += 1


class _Copying(io.TextIOBase):
    def __init__(self, original: TextIO, stream: str, sender: _Sender) -> None:
        self._original, self._stream, self._sender = original, stream, sender

    def write(self, text: str) -> int:
        written = self._original.write(text)
        self._sender.add(self._stream, text)
        return written

    def flush(self) -> None:
        self._original.flush()
