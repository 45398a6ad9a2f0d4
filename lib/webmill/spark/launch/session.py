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
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from webmill.errors import UserError
from webmill.files import s3_settings
from webmill.files.lease import LAPSE_SECONDS
from webmill.spark import internals
from webmill.spark.failures import quiet_interrupts
from webmill.spark.launch import properties
from webmill.spark.launch.environment import packed_environment
from webmill.spark.launch.executors import equipped, is_local, require_ready
from webmill.spark.launch.java import require_java
from webmill.spark.launch.lazy_session import LazySession
from webmill.spark.launch.releases import require_fitting, require_fitting_home
from webmill.store.lock import LOCK_WAIT

_DEFAULTS = {
    "spark.log.level": "WARN",
    # Tasks read their own files, so no executor is nearer to the data than another.
    "spark.locality.wait": "0",
    "spark.python.daemon.module": "webmill.spark.launch.worker_daemon",
}
_LOCAL_DEFAULTS = {
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.ui.enabled": "false",
}
_DRIVER_MEMORY = "3g"
# The optimising compiler takes half of a local JVM's time, on the cores that Python's tasks need.
# Turning it off would also shrink the cache for compiled code, so that is set to its usual size.
_QUICK_COMPILER = "-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=240m"
_PATIENCE_SECONDS = 3
_LOCK_MARGIN = 15
_SUBMITTERS_HADOOP_CONF = "__spark_conf__/__hadoop_conf__"  # In a container of YARN.
_SOCKET_FOLDER = 60  # The longest path that leaves room for the name of a socket.


@contextlib.contextmanager
def spark_session(
    given: Any,
    log: Path,
    options: Sequence[str] = (),
    store: str | None = None,
    inputs: Sequence[str] = (),
    *,
    only_python: bool = False,
) -> Iterator[Any]:
    """`options` are spark-submit's. All that a JVM of ours prints goes to `log`.

    `store` and `inputs` are what tasks will have to reach. With `only_python`, the JVM is
    expected to do no more than move their bytes.
    """
    from pyspark.sql import SparkSession

    with contextlib.ExitStack() as stack:
        stack.enter_context(quiet_interrupts())
        if given is not None or internals.active_context() is not None:
            session = given or SparkSession.builder.getOrCreate()
        elif internals.has_jvm():
            # In the JVM that spark-submit started.
            session = stack.enter_context(_context(lazy=only_python))
        else:
            gateway = stack.enter_context(_jvm(log, options, only_python))
            session = stack.enter_context(_context(gateway, only_python))
        stack.enter_context(equipped(session, [store or "", *inputs]))
        require_ready(session, store)
        yield session


@contextlib.contextmanager
def context_first() -> Iterator[None]:
    """Start the context now if this driver runs inside the cluster, and else do nothing.

    YARN kills a driver that has no context after 100 s, and fails one that ends without any.
    """
    if not is_inside_cluster() or internals.active_context() is not None:
        yield
        return
    # A driver that the cluster starts again finds the lock of the one that died.
    variables = {LOCK_WAIT: os.environ.get(LOCK_WAIT, str(LAPSE_SECONDS + _LOCK_MARGIN))}
    if os.path.isdir(_SUBMITTERS_HADOOP_CONF):
        variables["HADOOP_CONF_DIR"] = os.path.abspath(_SUBMITTERS_HADOOP_CONF)
    with _environment(**variables), _context():
        yield


def is_inside_cluster() -> bool:
    """Whether this is the driver of `--deploy-mode cluster`."""
    if "PYSPARK_GATEWAY_PORT" not in os.environ:
        return False
    found = properties.spark_properties(None, ())
    # In a pod, spark-submit runs once more, in client mode.
    in_a_pod = found.get("spark.kubernetes.submitInDriver") == "true"
    return in_a_pod or found.get("spark.submit.deployMode") == "cluster"


def is_asked_for(given: Any, options: Sequence[str]) -> bool:
    """Whether the user chose Spark: by a session, a master, or spark-submit."""
    submitted = internals.has_jvm() or "PYSPARK_SUBMIT_ARGS" in os.environ
    return given is not None or submitted or "spark.master" in properties.from_options(options)


def reaching_s3(given: Any, options: Sequence[str]) -> contextlib.AbstractContextManager[None]:
    """Meanwhile, this process and its tasks reach S3 as Spark's `fs.s3a` properties say."""
    return _environment(**s3_settings.variables_for(properties.spark_properties(given, options)))


@contextlib.contextmanager
def _jvm(log: Path, options: Sequence[str], only_python: bool) -> Iterator[Any]:
    require_fitting_home()
    require_java()
    arguments, keys = _without_keys(properties.submit_arguments(options))
    planned = properties.from_options(arguments)
    if planned.get("spark.submit.deployMode") == "cluster":
        raise UserError(
            "this process is the driver, so the deploy mode cannot be cluster.\n"
            "Use ./spark-submit.sh --deploy-mode cluster, or spark.submit.deployMode=client."
        )
    local = is_local(planned.get("spark.master", "local"))
    if not local:
        packed_environment(planned)  # Packed now, while no executor stands idle for it.
    scratch = tempfile.mkdtemp(prefix="webmill-spark-")
    log.parent.mkdir(parents=True, exist_ok=True)
    # The user's options come later, and so win.
    java_options = [_QUICK_COMPILER] if local and only_python else []
    java_options.append(os.environ.get("SPARK_SUBMIT_OPTS", ""))
    # Spark cleans its temporary files only when it ends in peace.
    java_options.append(f'"-Djava.io.tmpdir={scratch}"')
    gateway = None
    try:
        with (
            log.open("ab") as output,
            _environment(
                **keys,
                PYSPARK_SUBMIT_ARGS=shlex.join(arguments),
                PYSPARK_DRIVER_PYTHON=sys.executable,
                SPARK_DRIVER_MEMORY=os.environ.get("SPARK_DRIVER_MEMORY", _DRIVER_MEMORY),
                SPARK_SUBMIT_OPTS=" ".join(java_options),
            ),
        ):
            try:
                gateway, process = internals.launch_jvm(output)
            except RuntimeError as error:
                raise _not_started(log) from error
        yield gateway
    finally:
        if gateway is not None:
            gateway.close()
            _end(process)
        internals.forget_jvm()
        shutil.rmtree(scratch, ignore_errors=True)


def _without_keys(arguments: Sequence[str]) -> tuple[list[str], dict[str, str]]:
    """Anyone can read the JVM's command line, so S3 keys go by the variables that Spark reads."""
    kept, keys = [], {}
    for option, value in properties.paired(arguments):
        name, _, key = (value or "").partition("=")
        if variable := s3_settings.key_variable(name):
            keys[variable] = key
        else:
            kept += [option] if value is None else [option, value]
    return kept, keys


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
def _context(gateway: Any = None, lazy: bool = False) -> Iterator[Any]:
    from py4j.protocol import Py4JJavaError
    from pyspark import SparkConf, SparkContext
    from pyspark.sql import SparkSession

    internals.connect(gateway)
    require_fitting(internals.jvm_release(), "the JVM", "use a matching image or spark-submit")
    conf = SparkConf()
    local = is_local(conf.get("spark.master", "local"))
    if conf.get("spark.app.name", "pyspark-shell") == "pyspark-shell":
        conf.set("spark.app.name", "webmill")
    conf.set("spark.ui.showConsoleProgress", "false")
    for name, value in (_DEFAULTS | _LOCAL_DEFAULTS if local else _DEFAULTS).items():
        conf.setIfMissing(name, value)
    # Over TCP each task waits some 50 ms for a delayed acknowledgement. Unix sockets carry no
    # secret, so they are used only in our own JVM, whose temporary folder is private.
    if (
        local
        and gateway
        and len(gateway.jvm.System.getProperty("java.io.tmpdir")) <= _SOCKET_FOLDER
    ):
        conf.setIfMissing("spark.python.unix.domain.socket.enabled", "true")
    on_interrupt = signal.getsignal(signal.SIGINT)
    try:
        context = SparkContext(conf=conf)
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, on_interrupt)  # PySpark's handler waits for a busy JVM.
        session = LazySession(context) if lazy else SparkSession(context)
    except Py4JJavaError as error:
        cause = error.java_exception.getMessage()
        raise UserError(f"Spark did not start: {cause}\nCheck its options.") from error
    try:
        yield session
    finally:
        stopping = threading.Thread(target=_stop, args=[session], daemon=True)
        stopping.start()
        stopping.join(_PATIENCE_SECONDS if sys.exc_info()[0] else None)


def _stop(session: Any) -> None:
    """After a failure the JVM may be killed meanwhile, which is no news to the user."""
    warnings.filterwarnings("ignore", "Unable to cleanly shutdown Spark JVM")
    with contextlib.suppress(Exception):
        session.stop()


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
