"""What the driver does for each segment, in a build of very many, with the tasks simulated.

The real runner and stages plan a build of one input file for each segment. A task is pickled as
Spark would, and answered with a copy of what a real build made of one segment. Whatever covers
the whole collection is taken as stored. Manifests are really written and read.
"""

import contextlib
import dataclasses
import pickle
import shutil
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest import mock

from pyspark import cloudpickle

from bench.broad_crawl import generated
from bench.harness import Bench, Figures
from bench.in_process import Quiet, build_in_process
from webmill.pipeline import runner
from webmill.settings.loading import load_settings
from webmill.sources.split import Split
from webmill.spark.in_process import Context
from webmill.store.artifact import Artifact
from webmill.store.collection import SEGMENT_MAP
from webmill.store.copying.older_files import older_files
from webmill.store.folder import Store, manifest_path
from webmill.store.garbage import collect_garbage
from webmill.store.volume import Entry, Volume

SEGMENTS = (1_000, 10_000, 100_000)
_TEMPLATE_PAGES = 2000


def measure(bench: Bench) -> list[Figures]:
    folder = bench.scratch("planning")
    build_in_process([generated(bench.work, _TEMPLATE_PAGES)], folder / "one", parallelism=1)
    runs = [simulate(folder / "one", folder / str(count), count) for count in SEGMENTS]
    return [
        Figures(
            "Planning many segments",
            "The driver's CPU time with the tasks simulated (`bench/planning.py`): each is "
            "pickled, and answered with a copy of one real segment's artifacts. Steps over "
            "the whole collection are taken as stored, and the store's files are not read. A build "
            "includes reading the last manifest and writing the next.",
            ["Segments", *(f"{count:,}" for count in SEGMENTS), "Growth of the last step"],
            [
                [name, *(run[name] for run in runs), runs[-1][name] / runs[-2][name]]
                for name in runs[0]
            ],
        )
    ]


def simulate(template: Path, path: Path, segments: int) -> dict[str, float]:
    """`template` is a store of one segment."""
    simulation, figures = _Simulation(Store(shutil.copytree(template, path))), {}
    store = simulation.store

    def timed(name: str, work: Callable[[], Any]) -> Any:
        start = time.process_time()
        result = work()
        figures[name] = time.process_time() - start
        return result

    with simulation.standing_in():
        first = timed("A first build, s", lambda: simulation.build(range(segments)))
        figures["The largest task of a segment, kB"] = simulation.largest_task / 1000
        changed = range(step := segments // 100 + 1, segments + step)
        timed("A rebuild with 1% replaced, s", lambda: simulation.build(changed))
    assert simulation.tasks == simulation.kinds * (segments + step)
    collection = simulation.latest.collection
    sent = timed("Listing the files for tasks, s", lambda: pickle.dumps(collection))
    figures["All that a task is sent of them, kB"] = len(sent) / 1000
    timed(
        "A tenth of the tasks find their own, s",
        lambda: all(pickle.loads(sent).segments[n] for n in range(0, segments, 10)),
    )
    simulation.latest = collection = None

    figures["The manifest, MB"] = (path / manifest_path(first)).stat().st_size / 1e6
    both = [store.manifest(), store.manifest(first)]
    timed("Planning a copy, s", lambda: older_files(*both))
    listing = [Entry(path, 1, 0) for path in {file.path for each in both for file in each.files}]
    both.clear()
    files = Volume.files
    with mock.patch.object(
        Volume,
        "files",
        lambda self, folder: listing if folder == "artifacts" else files(self, folder),
    ):
        collected = timed("Finding garbage, s", lambda: collect_garbage(store, 1, 0, dry_run=True))
    assert collected.files > step
    shutil.rmtree(path)
    return figures


class _Simulation:
    def __init__(self, store: Store) -> None:
        self.store, self.tasks, self.largest_task = store, 0, 0
        self.latest: Any = None
        """The last Build."""
        self._templates = {each.kind: each for each in store.manifest().artifacts}
        self._of_segments = {k for k, a in self._templates.items() if a.segment or k == "ingest"}
        self.kinds = len(self._of_segments)
        self._splits: dict[str, dict[str, int]] = {}
        self._inputs: list[Split] = []
        shutil.rmtree(f"{store.root}/snapshots")
        store.volume.delete("CURRENT")

    def build(self, numbers: range) -> str | None:
        weight = load_settings(None).store.segment_mb * 2**20 - 2000
        self._inputs = [
            Split(f"/crawl/{n}.warc", f"{n}.warc", "", weight, "", weight) for n in numbers
        ]
        request = runner.Request(["/crawl"], self.store, load_settings(None))
        session = SimpleNamespace(sparkContext=Context(1))
        return runner.run_build(
            request, lambda _: contextlib.nullcontext(session), Quiet()
        ).snapshot

    @contextlib.contextmanager
    def standing_in(self) -> Iterator[None]:
        with contextlib.ExitStack() as stack:
            for name, value in {
                "pipeline.runner.is_graph": lambda *_: False,
                "pipeline.runner.list_splits": lambda *_: self._inputs,
                "pipeline.runner._close": lambda build: setattr(self, "latest", build),
                "pipeline.build.damage": lambda *_: [],
                "spark.tasks.Tasks.map": lambda _, function, jobs: list(map(self._run, jobs)),
                "stages.ingest.incremental.splits_of": lambda _, a: self._splits[a.fingerprint],
                "store.folder.Store.recorded": lambda _, folder: self._recorded(folder),
            }.items():
                stack.enter_context(mock.patch(f"webmill.{name}", value))
            yield

    def _run(self, job: Any) -> Artifact:
        spec, out = job
        self.tasks += 1
        self.largest_task = max(self.largest_task, len(cloudpickle.dumps(job)))
        template = self._templates[_kind_of(out.folder)]
        if template.kind == "ingest":
            self._splits[spec.fingerprint] = spec.maker.args[0]
        files = tuple(
            dataclasses.replace(
                file,
                path=file.path.replace(template.folder, out.folder),
                checksums=spec.fingerprint + file.checksums,
            )
            for file in template.files
        )
        return Artifact(template.kind, spec.fingerprint, files, template.stats, spec.segment)

    def _recorded(self, folder: str) -> Artifact | None:
        if (kind := _kind_of(folder)) in self._of_segments:
            return None
        artifact = dataclasses.replace(self._templates[kind], fingerprint=folder.rpartition("-")[2])
        if kind != "documents":
            return artifact
        count, mapped = len(self._inputs), artifact.file(SEGMENT_MAP)
        maps = (dataclasses.replace(mapped, part=part) for part in range(1, count))
        stats = {**artifact.stats, "segment_languages": artifact.stats["segment_languages"] * count}
        return dataclasses.replace(artifact, files=(*artifact.files, *maps), stats=stats)


def _kind_of(folder: str) -> str:
    return folder.removeprefix("artifacts/").rpartition("-")[0]
