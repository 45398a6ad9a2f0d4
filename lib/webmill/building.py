"""A build as the command line and the Python API both run it."""

import contextlib
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from webmill.errors import UserError
from webmill.pipeline.report import BuildReport
from webmill.pipeline.runner import Request, run_build
from webmill.progress import ConsoleProgress
from webmill.query.snapshot import Snapshot
from webmill.query.warm import warm
from webmill.rehearsal import rehearse_for
from webmill.settings.loading import load_settings
from webmill.spark.launch.properties import spark_properties
from webmill.spark.launch.session import (
    context_first,
    is_asked_for,
    is_inside_cluster,
    reaching_s3,
    spark_session,
)
from webmill.store.folder import Store

_MOST_WARMED = 5_000_000
"""Searching takes memory for every page, which a cluster's driver need not have."""


def build_and_warm(
    inputs: Any,
    store: str | os.PathLike[str],
    spark: Any,
    settings: Mapping[str, Any] | None,
    stages: Iterable[str] | None,
    spark_options: Sequence[str] = (),
) -> BuildReport:
    """Build, then compile the search kernels, so that the first search does not wait for that."""
    targets = None if stages is None else [stages] if isinstance(stages, str) else list(stages)
    paths, frames = _sorted_out(inputs)
    if spark is None and frames:
        spark = frames[0].sparkSession
    optional = not is_asked_for(spark, spark_options)
    request = Request(paths, Store(store), load_settings(settings), targets, frames, optional)

    @contextlib.contextmanager
    def open_spark(log: Path) -> Iterator[Any]:
        rehearse_for(spark_properties(spark, spark_options))
        only_python = request.settings.graph.engine != "graphframes"
        with spark_session(
            spark, log, spark_options, request.store.root, paths, only_python=only_python
        ) as session:
            yield session

    with context_first(), reaching_s3(spark, spark_options), ConsoleProgress() as progress:
        report = run_build(request, open_spark, progress)
        searchable = report.status == "published" and "index" in report.stages
        if searchable and report.documents <= _MOST_WARMED and not is_inside_cluster():
            progress.started("warming up", lambda: (0, 0))
            warm(Snapshot(store, report.snapshot).searcher)
    return report


def _sorted_out(inputs: Any) -> tuple[list[str], list[Any]]:
    """The paths, and the DataFrames."""
    if isinstance(inputs, str | os.PathLike) or hasattr(inputs, "columns"):
        inputs = [inputs]
    listed = [os.fspath(each) if isinstance(each, os.PathLike) else each for each in inputs]
    for each in listed:
        if not isinstance(each, str) and not hasattr(each, "sparkSession"):
            raise UserError(
                f"an input cannot be a {type(each).__name__}.\n"
                "Give paths, globs, S3 URLs or Spark DataFrames."
            )
    if not listed:
        raise UserError("there are no inputs.\nName at least one file, folder or glob.")
    paths = [each for each in listed if isinstance(each, str)]
    return paths, [each for each in listed if not isinstance(each, str)]
