"""Requests to HDFS, through hdfs-native and with no JVM, and what their failures mean."""

import contextlib
import errno
import functools
import os
import re
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from webmill.errors import UserError, require_extra
from webmill.files import traffic
from webmill.files.hdfs_settings import NAMES, USER, told_names
from webmill.files.retries import PassingError, UnavailableError, retrying

Result = TypeVar("Result")

_USUAL_PORT = 8020
# Enough to find the active one of three NameNodes. The longer waiting is ours.
_FAILOVER = {"dfs.client.failover.max.attempts": "3", "dfs.client.failover.sleep.base.millis": "50"}
_REMOTE_EXCEPTION = re.compile(r'RPCError\("[\w.]*\.(\w+)", "(.*?)(?:\\n|"\)$)')
_PASSING = re.compile(
    "SafeMode|Standby|Retriable|NotReplicatedYet|RecoveryInProgress|could only be written"
)
_ERROR_NUMBERS = {
    "is not a directory": errno.ENOTDIR,
    "not empty": errno.ENOTEMPTY,
    "QuotaExceeded": errno.EDQUOT,
    "must both be directories": errno.EISDIR,
}
_ADDRESS_ADVICE = "Check the NameNode's host and RPC port, or HADOOP_CONF_DIR for a name service."


def split(location: str) -> tuple[str, str]:
    """The URL of the file system, and the path there."""
    authority, _, path = location.split("://", 1)[1].partition("/")
    return f"hdfs://{authority}", f"/{path}"


def call(location: str, operation: Callable[[Any], Result]) -> Result:
    """A function of the client, tried until it gets through."""

    def attempt() -> Result:
        with client_for(location) as client:
            return operation(client)

    return retrying(attempt, split(location)[0], location)


@contextlib.contextmanager
def client_for(location: str) -> Iterator[Any]:
    """For one attempt. Its failures come out as ours."""
    traffic.note(requests=1)
    try:
        if "SPARK_USER" in os.environ:  # A container runs as YARN's user, for the one named here.
            os.environ.setdefault(USER, os.environ["SPARK_USER"])
        yield _client(split(location)[0], *map(os.environ.get, (USER, NAMES, "HADOOP_CONF_DIR")))
    except FileNotFoundError:
        raise FileNotFoundError(errno.ENOENT, "No such file", location) from None
    except (OSError, RuntimeError) as error:
        raise _explained(str(error), location) from error


def put(client: Any, draft: str, content: bytes | memoryview, make_folder: bool = True) -> None:
    with created(client, draft, make_folder) as file:
        file.write(content)
    traffic.note(size=len(content))


def created(client: Any, path: str, make_folder: bool = True) -> Any:
    options = require_extra("hdfs_native", "hdfs").WriteOptions
    return client.create(path, options(overwrite=True, create_parent=make_folder))


@functools.cache
def _client(system: str, *_environment: str | None) -> Any:
    library = require_extra("hdfs_native", "hdfs")
    try:
        return library.Client(system, _FAILOVER | told_names())
    except RuntimeError as error:
        if re.search(r":\d+$", system):
            raise UserError(f"cannot use {system}: {error}.\n{_ADDRESS_ADVICE}") from error
        return _client(f"{system}:{_USUAL_PORT}", *_environment)  # It is no name service.


def _explained(text: str, location: str) -> Exception:
    remote = _REMOTE_EXCEPTION.search(text)
    said = (f"{remote[1]}: {remote[2]}" if remote else text.partition("\n")[0]).replace("\\", "")
    for phrase, number in _ERROR_NUMBERS.items():
        if phrase in said:
            return OSError(number, said, location)
    if re.search("AccessControl|SASL|GSSAPI", said):
        return UserError(
            f"HDFS refuses access to {location} ({said}).\n"
            f"Check its owner and mode. Name another user in {USER}, or run kinit for Kerberos."
        )
    if "InvalidPath" in said:
        return UserError(f"{location} is not a path that HDFS allows.\nLeave out ':' and '..'.")
    if _PASSING.search(said):
        return PassingError(f"is not ready ({said})")
    if remote:
        return UnavailableError(f"{location}: {said}")
    return PassingError(f"gives no answer ({said})", advice=_ADDRESS_ADVICE)
