"""The SparkSession of a build: borrowed if the process has one, else started and ended here."""

import contextlib
import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from webmill.errors import UserError
from webmill.stages.java import require_java

_DEFAULTS = {
    "spark.log.level": "WARN",
    # Tasks read their own files, so no executor is nearer to the data than another.
    "spark.locality.wait": "0",
}
_LOCAL_DEFAULTS = {
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.ui.enabled": "false",
    "spark.python.daemon.module": "webmill.stages.worker_daemon",
}
_DRIVER_MEMORY = "3g"
_PATIENCE_SECONDS = 3


@contextlib.contextmanager
def spark_session(given: Any, log: Path, options: Sequence[str] = ()) -> Iterator[Any]:
    """`options` are spark-submit's. All that a JVM of ours prints goes to `log`."""
    from pyspark import SparkContext
    from pyspark.sql import SparkSession

    with contextlib.ExitStack() as stack:
        if given is not None or SparkContext._active_spark_context is not None:
            session = given or SparkSession.builder.getOrCreate()
        elif "PYSPARK_GATEWAY_PORT" in os.environ or SparkContext._gateway is not None:
            session = stack.enter_context(_context())  # In the JVM that spark-submit started.
        else:
            gateway = stack.enter_context(_jvm(log, options))
            session = stack.enter_context(_context(gateway))
        stack.enter_context(same_python(session))
        yield session


@contextlib.contextmanager
def _jvm(log: Path, options: Sequence[str]) -> Iterator[Any]:
    from pyspark import SparkContext
    from pyspark.java_gateway import launch_gateway

    require_java()
    inherited = shlex.split(os.environ.get("PYSPARK_SUBMIT_ARGS", "pyspark-shell"))
    scratch = tempfile.mkdtemp(prefix="webmill-spark-")
    log.parent.mkdir(parents=True, exist_ok=True)
    gateway = None
    try:
        with (
            log.open("ab") as output,
            _environment(
                PYSPARK_SUBMIT_ARGS=shlex.join([*options, *inherited]),
                PYSPARK_DRIVER_PYTHON=sys.executable,
                SPARK_DRIVER_MEMORY=os.environ.get("SPARK_DRIVER_MEMORY", _DRIVER_MEMORY),
                # Spark cleans its temporary files only when it ends in peace.
                SPARK_SUBMIT_OPTS=f"{os.environ.get('SPARK_SUBMIT_OPTS', '')} "
                f'"-Djava.io.tmpdir={scratch}"',
            ),
        ):
            try:
                gateway = launch_gateway(popen_kwargs={"stdout": output, "stderr": output})
            except RuntimeError as error:
                raise _not_started(log) from error
        yield gateway
    finally:
        if gateway is not None:
            gateway.close()
            _end(gateway.proc)
        SparkContext._gateway = SparkContext._jvm = SparkContext._active_spark_context = None
        shutil.rmtree(scratch, ignore_errors=True)


def _not_started(log: Path) -> UserError:
    lines = log.read_text(errors="replace").splitlines()
    cause = next((line for line in lines if "Error" in line or "Exception" in line), "no cause")
    return UserError(f"Spark did not start: {cause}\nCheck its options; its log is {log}.")


def _end(process: subprocess.Popen[bytes]) -> None:
    """A busy JVM ignores SIGTERM. Its Python workers end when it does."""
    process.kill()
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.communicate(timeout=_PATIENCE_SECONDS)


@contextlib.contextmanager
def _context(gateway: Any = None) -> Iterator[Any]:
    from py4j.protocol import Py4JJavaError
    from pyspark import SparkConf, SparkContext
    from pyspark.sql import SparkSession

    SparkContext._ensure_initialized(gateway=gateway)
    conf = SparkConf()
    local = conf.get("spark.master", "local").startswith("local")
    if conf.get("spark.app.name", "pyspark-shell") == "pyspark-shell":
        conf.set("spark.app.name", "webmill")
    conf.set("spark.ui.showConsoleProgress", "false")
    for name, value in (_DEFAULTS | _LOCAL_DEFAULTS if local else _DEFAULTS).items():
        conf.setIfMissing(name, value)
    on_interrupt = signal.getsignal(signal.SIGINT)
    try:
        session = SparkSession(SparkContext(conf=conf))
    except Py4JJavaError as error:
        cause = error.java_exception.getMessage()
        raise UserError(f"Spark did not start: {cause}\nCheck its options.") from error
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, on_interrupt)  # PySpark's handler waits for a busy JVM.
    try:
        yield session
    finally:
        stopping = threading.Thread(target=session.stop, daemon=True)
        stopping.start()
        stopping.join(_PATIENCE_SECONDS if sys.exc_info()[0] else None)


@contextlib.contextmanager
def same_python(session: Any) -> Iterator[None]:
    """Workers on this machine run this interpreter, the one that is sure to have our packages."""
    context = session.sparkContext
    theirs = context.pythonExec
    if context.master.startswith("local"):
        context.pythonExec = sys.executable
    try:
        yield
    finally:
        context.pythonExec = theirs


@contextlib.contextmanager
def _environment(**values: str) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
