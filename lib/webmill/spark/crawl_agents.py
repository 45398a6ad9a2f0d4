"""The crawler's agents as Spark tasks: one job a round, one task for each agent that has work."""

import contextlib
from collections.abc import Iterator

from webmill.cache import cache_folder
from webmill.crawl.agent import Assignment, run_agent
from webmill.crawl.coordinator import Cluster
from webmill.crawl.state import FOLDER
from webmill.crawl.visitor import Tally
from webmill.errors import UserError
from webmill.spark.launch.session import spark_session
from webmill.spark.tasks import Tasks


@contextlib.contextmanager
def spark_cluster(agents: int | None) -> Iterator[Cluster]:
    """By default there is an agent for each of Spark's cores."""
    with spark_session(None, cache_folder("logs") / "crawl.log", only_python=True) as session:
        tasks = Tasks(lambda: session)
        yield Cluster(agents or tasks.parallelism, lambda batch: tasks.map(_run_task, batch))


def _run_task(assignment: Assignment) -> Tally:
    if not (assignment.out / FOLDER).is_dir():
        raise UserError(
            f"an executor cannot see {assignment.out}.\n"
            "Give --out a folder that every machine mounts at that path."
        )
    return run_agent(assignment)
