"""A whole build: check the request, lock the store, run the stages, publish, leave a record."""

import contextlib
import dataclasses
import importlib
import importlib.metadata
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from webmill.cache import cache_folder
from webmill.errors import DamagedStoreError, UserError, WebmillError
from webmill.files import absolute, is_remote
from webmill.pipeline import order
from webmill.pipeline.build import Build, NotStoredError, Work
from webmill.pipeline.failures import naming_the_stage
from webmill.pipeline.report import BuildReport, Progress
from webmill.pipeline.run_record import record, recorded
from webmill.settings.sections import Settings
from webmill.sources.graphs import is_graph
from webmill.sources.listing import list_splits
from webmill.spark.dataframes.inputs import check_frame, spool
from webmill.spark.tasks import Tasks
from webmill.store.folder import Store, new_id
from webmill.store.lock import locked
from webmill.store.manifest import Manifest
from webmill.text.analyser import require_language


@dataclasses.dataclass(frozen=True)
class Request:
    inputs: Sequence[str]
    store: Store
    settings: Settings
    targets: Sequence[str] | None = None
    """The stages to build. Others are kept where they still hold, and else left out."""
    frames: Sequence[Any] = ()
    """Spark DataFrames, which are inputs too."""
    spark_optional: bool = False
    """Whether steps too small to pay for Spark's start run in this process."""


def run_build(
    request: Request, open_spark: Callable[[Path], AbstractContextManager[Any]], progress: Progress
) -> BuildReport:
    """`open_spark` is given the path for Spark's log, and is called only if there is work."""
    store, settings = request.store, request.settings
    report = BuildReport(new_id(), store.root, _now())
    with recorded(store, report), contextlib.ExitStack() as stack:
        require_language(settings.text.language)
        store.require_ours_or_empty()
        for frame in request.frames:
            check_frame(frame, settings.input)
        inputs = list(request.inputs)
        graph_alone = not request.frames and is_graph(inputs, settings)
        stages = order.FROM_A_GRAPH if graph_alone else order.FROM_PAGES
        wanted = order.needed(stages, request.targets)
        splits = list_splits(inputs, settings.input) if inputs and not graph_alone else []

        store.create()
        stack.enter_context(locked(store))
        record(store, report)
        previous, published = _previous(store, report, progress)
        log = _log_path(store, report)
        tasks = Tasks(lambda: stack.enter_context(open_spark(log)), request.spark_optional)
        for number, frame in enumerate(request.frames, 1):
            _ = tasks.session  # Prepares the workers, which spooling is the first to use.
            with naming_the_stage("ingest", log):
                inputs.append(spool(frame, f"{store.root}/frames/dataframe-{number}"))
            splits += list_splits(inputs[-1:], dataclasses.replace(settings.input, format="auto"))
        build = Build(store, settings, tasks, previous, inputs, splits)
        stack.callback(_close, build)
        _run_stages(build, stages, wanted, previous, report, progress)
        _publish(build, previous if published else None, report)
    return report


def _close(build: Build) -> None:
    with contextlib.suppress(OSError, WebmillError):  # What is left is collected as garbage.
        build.close()


def _run_stages(
    build: Build,
    stages: Sequence[order.Stage],
    wanted: set[str],
    previous: Manifest | None,
    report: BuildReport,
    progress: Progress,
) -> None:
    had = previous.stages if previous else {}
    for stage in stages:
        if stage.name in wanted or (stage.name in had and report.stages.keys() >= set(stage.needs)):
            with contextlib.suppress(NotStoredError):
                _run_stage(build, stage, stage.name in wanted, report, progress)
        if not report.documents and build.collection.has("documents"):
            _count(build, previous, report)
    if build.collection.has("links"):
        report.broken_links = build.collection.artifact("links").stats.get("broken")
    if lost := [s.name for s in stages if s.name in had.keys() - wanted - report.stages.keys()]:
        text = (
            f"out of date and left out of this snapshot: {', '.join(lost)}. A full build adds them."
        )
        _warn(text, report, progress)


def _run_stage(
    build: Build, stage: order.Stage, may_make: bool, report: BuildReport, progress: Progress
) -> None:
    build.store.confirm_lock()
    build.work = work = Work(may_make, progress.advanced)
    before, start = len(build.artifacts), time.monotonic()
    started_before = build.tasks.start_seconds  # Spooling a DataFrame starts Spark earlier.
    progress.started(stage.name, build.tasks.progress)
    try:
        with naming_the_stage(stage.name, _log_path(build.store, report)):
            importlib.import_module(f"webmill.stages.{stage.module}").run(build)
    except NotStoredError:
        del build.artifacts[before:]
        raise
    finally:
        with contextlib.suppress(Exception):  # A JVM that has ended holds nothing.
            build.tasks.release()
    if build.tasks.start_seconds and not report.spark_start_seconds:
        start += build.tasks.start_seconds - started_before
        report.spark_start_seconds = max(0.01, round(build.tasks.start_seconds, 2))
        progress.finished("(start Spark)", {"seconds": report.spark_start_seconds})
    if len(build.artifacts) > before:  # A stage that is switched off makes nothing.
        seconds = round(time.monotonic() - start, 2)
        report.stages[stage.name] = {
            "seconds": seconds,
            "reused": not work.made,
            "pages": work.pages,
        }
        progress.finished(stage.name, report.stages[stage.name])
    for text in work.warnings:
        _warn(text, report, progress)


def _previous(
    store: Store, report: BuildReport, progress: Progress
) -> tuple[Manifest | None, bool]:
    """The published manifest and True; if that is damaged, the newest whole one and False."""
    try:
        return (store.manifest(), True) if store.current() else (_newest(store), False)
    except DamagedStoreError as error:
        _warn(f"{str(error).splitlines()[0]} This build replaces it.", report, progress)
        return _newest(store), False


def _newest(store: Store) -> Manifest | None:
    for snapshot in reversed(store.snapshots()):
        with contextlib.suppress(DamagedStoreError):
            return store.manifest(snapshot)
    return None


def _count(build: Build, previous: Manifest | None, report: BuildReport) -> None:
    collection = build.collection
    report.documents = collection.size
    report.rejects = collection.artifact("documents").stats.get("rejects", {})
    report.records = report.documents + sum(report.rejects.values())
    allowed = build.settings.store.max_shrink
    until = build.settings.input.until
    if previous and until and until != previous.settings.get("input.until"):
        return  # An earlier date is meant to have fewer documents.
    if previous and previous.documents - report.documents > allowed * previous.documents:
        raise UserError(
            f"the documents would fall from {previous.documents:,} to {report.documents:,}, by "
            f"more than {allowed:.0%}, so nothing was published.\n"
            "Check that every input is there. If the fall is meant, add --set store.max_shrink=1."
        )


def _publish(build: Build, published: Manifest | None, report: BuildReport) -> None:
    settings = build.settings.flat()
    if (
        published
        and published.artifacts == tuple(build.artifacts)
        and all(
            n.startswith("store.") or published.settings.get(n) == v for n, v in settings.items()
        )
    ):
        report.status, report.snapshot = "unchanged", published.id
        return
    manifest = Manifest(
        id=report.id,
        created_at=_now(),
        previous=published.id if published else None,
        webmill_version=importlib.metadata.version("webmill"),
        inputs=[absolute(each) for each in build.inputs],
        settings=settings,
        documents=report.documents,
        stages=report.stages,
        warnings=report.warnings,
        artifacts=tuple(build.artifacts),
    )
    build.store.publish(manifest)
    report.status, report.snapshot = "published", manifest.id


def _log_path(store: Store, report: BuildReport) -> Path:
    folder = cache_folder("logs") if is_remote(store.root) else Path(store.root, "runs")
    return folder / f"{report.id}.log"


def _warn(text: str, report: BuildReport, progress: Progress) -> None:
    if text not in report.warnings:
        report.warnings.append(text)
        progress.warned(text)


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
