"""Spark's tasks as the workers of an export or a run: the query layer knows no Spark."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from webmill.cache import cache_folder
from webmill.spark.launch.session import spark_session
from webmill.spark.tasks import Tasks


@contextlib.contextmanager
def spark_workers(
    options: Sequence[str], store: str, *paths: str, job: str = "export"
) -> Iterator[Callable[..., list[Any]]]:
    """Spark starts with the first task, so that mistakes are refused before it does."""
    with contextlib.ExitStack() as stack:
        log = cache_folder("logs") / f"{job}.log"
        session = spark_session(None, log, options, store, paths, only_python=True)
        tasks = Tasks(lambda: stack.enter_context(session))

        def run(
            function: Callable[[Any, Any], Any], shared: Any, items: Sequence[Any]
        ) -> list[Any]:
            sent = tasks.share(shared)
            results = tasks.map(lambda item: function(sent.value, item), items)
            tasks.release()
            return results

        yield run
