"""What a benchmark is given, and what it gives back."""

import contextlib
import functools
import os
import shutil
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import webmill
from webmill.spark.launch.session import spark_session


@dataclass(frozen=True)
class Figures:
    """One table of docs/performance.md."""

    title: str
    method: str
    """What was measured and how."""
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    peers: Sequence[str] = ()
    """Installed packages whose versions are to be stated."""


@dataclass
class Bench:
    corpus: Path
    """A folder that holds a folder of HTML per site."""
    data: Path
    """The public test collections."""
    work: Path
    """Kept between runs."""
    store: Path
    _spark_start: float | None = None

    @property
    def inputs(self) -> list[str]:
        return [str(path) for path in sorted(self.corpus.iterdir()) if path.is_dir()]

    @functools.cached_property
    def snapshot(self) -> "webmill.Snapshot":
        """The corpus, built with default settings unless the store is there."""
        if not (self.store / "CURRENT").exists():
            webmill.build(self.inputs, self.store)
        return webmill.open(self.store)

    def scratch(self, name: str) -> Path:
        """An empty folder."""
        folder = self.work / name
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        return folder

    @contextlib.contextmanager
    def spark(self, *options: str) -> Iterator[Any]:
        """A session on two cores that has already run a job."""
        options = ("--master", "local[2]", *options)
        start = time.perf_counter()
        with spark_session(None, self.work / "spark.log", options) as session:
            session.sparkContext.parallelize(range(2), 2).map(abs).collect()
            # A later session may find the JVM running, so only the first one is a start.
            self._spark_start = self._spark_start or time.perf_counter() - start
            yield session

    @property
    def start_left_out(self) -> str:
        """A sentence for the method of whatever is timed in a session from `spark`."""
        return f"Times on Spark leave out its start, which took {self._spark_start:.1f} s."

    def rerun(
        self, session: Any, stages: Sequence[str], kinds: Sequence[str], **settings: Any
    ) -> Mapping[str, float]:
        """Seconds by stage, in a linked copy of the store that lacks the artifacts of `kinds`."""
        copy = self.scratch("rerun") / "store"
        left_out = shutil.ignore_patterns("LOCK", *(f"{k}-????????????????????" for k in kinds))
        shutil.copytree(self.snapshot.path, copy, ignore=left_out, copy_function=os.link)
        report = webmill.build(self.inputs, copy, session, settings, stages=stages)
        return {name: record["seconds"] for name, record in report.stages.items()}


def timed(work: Callable[[], Any], repeats: int = 1) -> float:
    """The least seconds of some runs."""
    best = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        best = min(best, time.perf_counter() - start)
    return best
