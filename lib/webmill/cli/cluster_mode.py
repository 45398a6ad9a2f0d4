"""`--deploy-mode cluster`: submitting a job, and following it to its end."""

import contextlib
import os
import re
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from webmill.cache import cache_folder
from webmill.cli import output
from webmill.cli.cluster_arguments import for_the_cluster
from webmill.errors import WebmillError
from webmill.rehearsal import rehearse_for
from webmill.spark.launch import relay
from webmill.spark.launch.properties import from_options
from webmill.spark.launch.remote_driver import require_submittable, submit_command
from webmill.spark.launch.session import reaching_s3
from webmill.store.folder import new_id

_POLL_SECONDS = 2
_YARN_ID = re.compile(r"(?:Submitted application|Application) (application_\w+)")
_POD = re.compile(r"submission ID (\S+):(\S+-driver)")
_CAUSES = (
    re.compile(r"Application diagnostics message: (.+)"),
    re.compile(r"termination reason: (.+)"),
    re.compile(r"^(?:Exception in thread \S+|Error:) (.+)", re.MULTILINE),
)
_NO_PYTHON = "exited with status 127"


def submit(options: Sequence[str], job: Path, arguments: Sequence[str]) -> None:
    """Print what the driver prints, and exit as it does."""
    properties = from_options(options)
    require_submittable(properties)
    arguments, files = for_the_cluster(job.stem, arguments)
    if job.stem not in ("crawl", "export", "run"):
        rehearse_for(properties)
    with reaching_s3(None, options):
        folder = _relay_folder(properties)
        if folder is None:
            command = submit_command(options, job, arguments, files)
            os.execv(command[0], command)
        receiver = relay.Receiver(folder)
        try:
            options = [*options, "--conf", f"{relay.FOLDER}={folder}"]
            sys.exit(_follow(submit_command(options, job, arguments, files), receiver))
        finally:
            with contextlib.suppress(WebmillError, OSError):
                receiver.close()


def _relay_folder(properties: Mapping[str, str]) -> str | None:
    """None if spark-submit is not to wait, or the outcome has no way back."""
    waits = (value for name, value in properties.items() if name.endswith(".waitAppCompletion"))
    if "false" in map(str.lower, waits):
        return None
    try:
        return relay.new_folder(properties)
    except (WebmillError, OSError) as error:
        output.warn(
            f"the job's output will stay in the cluster's logs: {str(error).splitlines()[0]}\n"
            f"Name a folder that both reach in --conf {relay.RELAY}=URL."
        )
        return None


def _follow(command: list[str], receiver: relay.Receiver) -> int:
    log = cache_folder("logs") / f"submit-{new_id()}.log"
    output.say(f"Submitting; spark-submit's log is {log}.", stderr=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with log.open("wb") as file:
        process = subprocess.Popen(command, stdout=file, stderr=file)
    application = None
    try:
        while True:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(_POLL_SECONDS)
            if not application and (application := _Application.named_in(log)):
                output.say(f"Submitted {application.name}.", stderr=True)
            with contextlib.suppress(WebmillError, OSError):  # The job goes on, and so do we.
                receiver.print_news()
            if process.returncode is not None:
                return _conclude(process.returncode, receiver.status, application, log)
    except KeyboardInterrupt:
        process.kill()
        process.wait()
        if application is None:
            raise WebmillError("interrupted before the cluster had accepted the job.") from None
        raise WebmillError(
            f"interrupted, but {application.name} goes on.\nStop it with: {application.stop}"
        ) from None


class _Application(NamedTuple):
    """Its name, and the commands that show its logs and stop it."""

    name: str
    logs: str
    stop: str

    @classmethod
    def named_in(cls, log: Path) -> "_Application | None":
        text = log.read_text(errors="replace")
        if found := _YARN_ID.search(text):
            name = found[1]
            return cls(name, f"yarn logs -applicationId {name}", f"yarn application -kill {name}")
        if found := _POD.search(text):
            kubectl, pod = f"kubectl --namespace {found[1]}", found[2]
            return cls(pod, f"{kubectl} logs {pod}", f"{kubectl} delete pod {pod}")
        return None


def _conclude(code: int, status: int | None, application: _Application | None, log: Path) -> int:
    """`code` is spark-submit's, which on Kubernetes is 0 even if the driver failed."""
    logs = f"The cluster's logs: {application.logs}" if application else f"See {log}."
    if status is not None:
        if status == 1:
            output.say(logs, stderr=True)
        return status
    text = log.read_text(errors="replace")
    if code == 0 and "final status: SUCCEEDED" in text:
        output.warn(f"the job succeeded, but its driver could not send its output.\n{logs}")
        return 0
    causes = (found[-1] for pattern in _CAUSES if (found := pattern.findall(text)))
    cause = next(causes, f"spark-submit exited with status {code}").strip().rstrip(".")
    if _NO_PYTHON in cause:
        cause = "its machine has no Python {}.{} like this one".format(*sys.version_info)
    what = "the driver ended without an outcome" if application else "the job was not accepted"
    raise WebmillError(f"{what}: {cause}.\n{logs}")
