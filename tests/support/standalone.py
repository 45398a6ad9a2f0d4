"""A standalone Spark cluster on loopback, whose workers have a Python with no packages at all."""

import contextlib
import os
import shutil
import socket
import time
import venv
from pathlib import Path
from typing import NamedTuple

import psutil
import pyspark

from webmill.cache import cache_folder

SPARK_HOME = Path(pyspark.__file__).parent
# The optimising compiler costs these short-lived JVMs more than it saves.
QUICK_JVM = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"


class Cluster(NamedTuple):
    url: str
    folder: Path
    python: Path
    workers: list[psutil.Process]

    def executors(self):
        return [child for worker in self.workers for child in children(worker)]


def children(process):
    """Less the shell that Spark's launcher leaves behind as a zombie of each JVM."""
    living = []
    for child in process.children():
        with contextlib.suppress(psutil.NoSuchProcess):
            if child.status() != psutil.STATUS_ZOMBIE:
                living.append(child)
    return living


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return outcome


@contextlib.contextmanager
def standalone(folder):
    venv.create(folder / "bare", symlinks=True)
    java = Path(shutil.which("java") or "/bin/java").parent
    environment = {
        "PATH": f"{folder}/bare/bin:{java}:/usr/bin:/bin",
        "HOME": str(folder),
        "SPARK_HOME": str(SPARK_HOME),
        "SPARK_LOCAL_IP": "127.0.0.1",
        "SPARK_LOCAL_DIRS": str(folder / "scratch"),
        "SPARK_DAEMON_JAVA_OPTS": f"{QUICK_JVM} -Dspark.master.rest.enabled=false",
        "WEBMILL_CACHE": str(cache_folder("kernels").parent),  # Saves minutes of compiling.
    } | {name: os.environ[name] for name in ["JAVA_HOME"] if name in os.environ}
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    url = f"spark://127.0.0.1:{port}"

    with contextlib.ExitStack() as stack:

        def start(name, program, *words):
            command = [SPARK_HOME / "bin" / "spark-class", f"org.apache.spark.deploy.{program}"]
            command += ["--host", "127.0.0.1", "--webui-port", "0", *words]
            with (folder / f"{name}.log").open("w") as log:
                process = psutil.Popen(command, env=environment, cwd=folder, stdout=log, stderr=log)
            stack.callback(_end, process)
            return process

        def said(name, text):
            return (folder / f"{name}.log").read_text().count(text)

        start("master", "master.Master", "--port", str(port))
        wait_for(lambda: said("master", "ALIVE"))
        size = ["--cores", "1", "--memory", "2g"]
        workers = [
            start(name, "worker.Worker", *size, "--work-dir", folder / name, url)
            for name in ("one", "two")
        ]
        wait_for(lambda: said("master", "Registering worker") >= 2)
        yield Cluster(url, folder, folder / "bare" / "bin" / "python3", workers)


def _end(process):
    for each in [process, *process.children(recursive=True)]:
        with contextlib.suppress(psutil.NoSuchProcess):
            each.kill()
    process.wait()
