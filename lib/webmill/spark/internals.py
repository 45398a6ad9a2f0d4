"""Every use of a name that PySpark does not publish, each with the reason that it is needed.

A new release of Spark can break these and nothing else. PySpark is imported only when a function
needs it, since a build may never start Spark.
"""

import contextlib
import importlib
import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping
from types import SimpleNamespace
from typing import IO, TYPE_CHECKING, Any

if TYPE_CHECKING:  # The worker daemon forks, which it must do before Arrow starts threads.
    import pyarrow as pa


def has_jvm() -> bool:
    """Whether spark-submit started this process, or this process has started Spark.

    Every public way to ask starts a JVM.
    """
    pyspark = sys.modules.get("pyspark")
    return "PYSPARK_GATEWAY_PORT" in os.environ or bool(pyspark and pyspark.SparkContext._gateway)


def active_context() -> Any:
    """This process's SparkContext, or None. `getActiveSession` knows only of this thread's."""
    from pyspark import SparkContext

    return SparkContext._active_spark_context


def launch_jvm(output: IO[bytes]) -> tuple[Any, "subprocess.Popen[bytes]"]:
    """A gateway and its process. A SparkContext would start one that prints to our terminal.

    PySpark shields the JVM from Ctrl-C, and names its process only once it is ready.
    """
    launcher = vars(importlib.import_module("pyspark.java_gateway"))
    started: list[subprocess.Popen[bytes]] = []

    def start(command: list[str], **options: Any) -> "subprocess.Popen[bytes]":
        started.append(subprocess.Popen(command, **options))
        return started[-1]

    theirs, launcher["Popen"] = launcher["Popen"], start
    try:
        gateway = launcher["launch_gateway"](popen_kwargs={"stdout": output, "stderr": output})
    except BaseException:
        for process in started:
            process.kill()
            process.communicate()
        raise
    finally:
        launcher["Popen"] = theirs
    return gateway, gateway.proc


def connect(gateway: Any = None) -> None:
    """Join the JVM with no context yet, so that a SparkConf holds what spark-submit was given."""
    from pyspark import SparkContext

    SparkContext._ensure_initialized(gateway=gateway)


def forget_jvm() -> None:
    """PySpark keeps its gateway after `stop`, and would hand the next context a JVM that ended."""
    from pyspark import SparkContext

    SparkContext._gateway = SparkContext._jvm = SparkContext._active_spark_context = None


def spark_home() -> str:
    """Where PySpark will look for spark-submit and its jars, which it does not say otherwise."""
    from pyspark.find_spark_home import _find_spark_home

    return str(_find_spark_home())


def jvm_release() -> str:
    """That of the JVM that has been joined. `context.version` needs a context, and a JVM of
    another release fails to make one."""
    from pyspark import SparkContext

    jvm: Any = SparkContext._jvm
    return str(jvm.org.apache.spark.package.SPARK_VERSION())


def worker_python(context: Any) -> str:
    """The interpreter that PySpark chose from its variables when the context started."""
    return str(context.pythonExec)


@contextlib.contextmanager
def worker_settings(context: Any, python: str, variables: Mapping[str, str]) -> Iterator[None]:
    """Meanwhile, functions handed to Spark run under this interpreter, with these variables.

    The public settings for both are read only when a context starts. What the user has set for
    executors, such as an endpoint inside the cluster, wins.
    """
    theirs = context.pythonExec, context.environment
    context.pythonExec, context.environment = python, {**variables, **context.environment}
    try:
        yield
    finally:
        context.pythonExec, context.environment = theirs


def run_worker_daemon(collect_garbage: Callable[[], None]) -> None:
    """PySpark's daemon, which has no setting for the collection that follows each task."""
    daemon = importlib.import_module("pyspark.daemon")
    vars(daemon)["gc"] = SimpleNamespace(collect=collect_garbage)
    daemon.manager()


def executor_count(context: Any) -> int:
    """Python's status tracker does not list executors. Scala's counts the driver among them."""
    return int(context._jsc.sc().getExecutorMemoryStatus().size()) - 1


def is_stopped(context: Any) -> bool:
    """Python is not told when the cluster's master ends the application."""
    return context._jsc is None or bool(context._jsc.sc().isStopped())


def has_class(context: Any, name: str) -> bool:
    """Whether the JVM started with this class. No property lists the jars of Spark's own folder."""
    path = name.replace(".", "/") + ".class"
    return context._jvm.ClassLoader.getSystemResource(path) is not None


def add_jar(session: Any, url: str) -> None:
    """For the driver, in this thread, and for executors. SQL's ADD JAR would parse the URL."""
    session._jsparkSession.sessionState().resourceLoader().addJar(url)


def unpersist_rdds(context: Any, call_site: str) -> None:
    """Drop the cached RDDs that were made while the property `callSite.long` had this value.

    GraphFrames leaves caches and local checkpoints that only the JVM has a handle on.
    """
    for rdd in context._jsc.getPersistentRDDs().values():
        if rdd.rdd().creationSite().longForm() == call_site:
            rdd.unpersist(False)


def remove_shuffle_files(frame: Any) -> None:
    """Of a DataFrame that has been collected. The public call is on RDDs, and `frame.rdd` would
    plan the query again with shuffles of its own."""
    frame._jdf.queryExecution().toRdd().cleanShuffleDependencies(True)


def spark_schema(schema: "pa.Schema") -> Any:
    """The StructType that `mapInArrow` expects for these batches. No public function gives it."""
    from pyspark.sql.pandas.types import from_arrow_schema

    return from_arrow_schema(schema)
