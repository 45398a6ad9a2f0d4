"""What a stage is given: the settings, Spark, the artifacts so far, and reuse by fingerprint."""

import functools
import json
import secrets
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from webmill.files import is_remote
from webmill.pipeline.task_collection import SHORT_LIST, Collections
from webmill.settings.sections import Settings
from webmill.spark.sizing import worth_starting
from webmill.spark.tasks import Tasks
from webmill.store.artifact import Artifact, Made, artifact_folder, as_json, fingerprint
from webmill.store.block_hashes import with_hashes
from webmill.store.collection import Collection
from webmill.store.folder import Store
from webmill.store.manifest import Manifest
from webmill.store.output import Output
from webmill.store.segment import Segment
from webmill.store.verify import damage

if TYPE_CHECKING:
    from webmill.sources.split import Split

Value = TypeVar("Value")

_REQUESTS_AT_ONCE = 8


class NotStoredError(Exception):
    """A stage that was only allowed to reuse artifacts needs one that is not stored."""


class ArtifactSpec(NamedTuple):
    """An artifact's fingerprint, and the function that makes it if it is not stored."""

    fingerprint: str
    maker: Callable[[Output], Made]
    segment: str | None = None
    input_bytes: int = 0
    """About how much its task reads."""


@dataclass
class Work:
    """What the running stage has done."""

    may_make: bool = True
    show: Callable[[str], None] = lambda _: None
    """Tells the user how far a long step has come."""
    made: list[Artifact] = field(default_factory=list)
    pages: int = 0
    """The number of pages in the segments that it processed."""
    warnings: list[str] = field(default_factory=list)


class Build:
    def __init__(
        self,
        store: Store,
        settings: Settings,
        tasks: Tasks,
        previous: Manifest | None,
        inputs: Sequence[str],
        splits: Sequence["Split"],
    ) -> None:
        self.store = store
        self.settings = settings
        self.tasks = tasks
        self.inputs = inputs
        self.splits = splits
        self.previous = previous.artifacts if previous else ()
        self.artifacts: list[Artifact] = []
        self.dead_splits: dict[str, list[int]] = {}
        """For each ingest artifact, the rows of its `splits` table that are no longer inputs."""
        self.work = Work()
        self._collections = Collections(store.root, settings)
        self._attempt = secrets.token_hex(4)
        self._published = {artifact.folder: artifact for artifact in self.previous}

    @property
    def collection(self) -> Collection:
        """The artifacts so far. Copy it to a local for a task, which cannot be sent the Build."""
        return self._collections.of(self.artifacts)

    def listed(self, values: Sequence[Value]) -> Sequence[Value]:
        """For a long list of which each task needs a few values: a task reads only those."""
        if len(values) <= SHORT_LIST:
            return values
        with self._collections.lists.writing() as writer:
            return writer.add(values)

    def close(self) -> None:
        """Remove the lists that were written for tasks."""
        self._collections.lists.remove()

    def warn(self, text: str) -> None:
        """Show a warning. One given while an artifact is made is shown again when it is reused."""
        self.work.warnings.append(text)

    def make(
        self, kind: str, version: int, needs: Sequence[Any], maker: Callable[[Output], Made]
    ) -> Artifact:
        """Reuse the artifact with these inputs (`needs`), or call `maker` on the driver for it."""
        spec = ArtifactSpec(fingerprint(kind, version, *needs), maker)
        artifact = self._stored(kind, spec.fingerprint)
        if artifact is None:
            self.require_making()
            earlier = len(self.work.warnings)
            out = self._output(kind, spec)
            files, stats = maker(out)
            if warnings := self.work.warnings[earlier:]:
                stats = {**stats, "warnings": warnings}
            artifact = _commit(kind, spec, out, Made(files, stats))
            self.work.made.append(artifact)
            self._remove_scratch(artifact)
        else:
            self.work.warnings += artifact.stats.get("warnings", ())
        self.artifacts.append(artifact)
        return artifact

    def make_per_segment(
        self,
        kind: str,
        version: int,
        needs: Sequence[Any],
        maker: Callable[..., Made],
        own_input: Callable[[Segment], tuple[Any, Any]] | None = None,
    ) -> list[Artifact]:
        """Reuse or make an artifact per segment, each in a task, from that segment and `needs`.

        `maker` takes a Collection, the Segment and an Output. If a segment has an input of its own,
        `own_input` gives what identifies it, and the value that `maker` then takes first.
        """
        collection, of_segment = self.collection, defaultdict(list)
        for artifact in collection.artifacts:
            of_segment[artifact.segment].append(artifact)
        # An artifact may have a file for every segment, so it is digested once.
        needs = [fingerprint(each) if isinstance(each, Artifact) else each for each in needs]

        def spec_of(segment: Segment) -> ArtifactSpec:
            # A task is sent only its own segment's artifacts, however many the store has.
            own = Collection(collection.root, collection.settings, of_segment[segment.name])
            given = own_input(segment) if own_input else ()
            name = fingerprint(kind, version, segment.name, *needs, *given[:1])
            make = functools.partial(maker, *given[1:], own, segment)
            return ArtifactSpec(name, make, segment.name, segment.text_bytes)

        artifacts = self.make_in_tasks(kind, [spec_of(segment) for segment in collection.segments])
        made = {artifact.segment for artifact in self.work.made}
        self.work.pages = sum(each.rows for each in collection.segments if each.name in made)
        self.artifacts += artifacts
        return artifacts

    def make_in_tasks(self, kind: str, specs: Sequence[ArtifactSpec]) -> list[Artifact]:
        """Make the artifacts that are not stored. The caller adds them to the snapshot."""
        names = [spec.fingerprint for spec in specs]
        stored = self.look_up(functools.partial(self._stored, kind), names)
        found = dict(zip(names, stored, strict=True))
        missing = [(s, self._output(kind, s)) for s in specs if found[s.fingerprint] is None]
        if missing:
            self.require_making()
        tasks = worth_starting(self.tasks, sum(spec.input_bytes for spec, _ in missing))
        made = tasks.map(lambda job: _commit(kind, *job, job[0].maker(job[1])), missing)
        self.work.made += made
        ready = {each.fingerprint: each for each in [*filter(None, found.values()), *made]}
        return [ready[spec.fingerprint] for spec in specs]

    def look_up(self, function: Callable[[Any], Value], items: Sequence[Any]) -> list[Value]:
        """A few small reads of the store for each item, of which a server takes many at once."""
        if not is_remote(self.store.root):
            return list(map(function, items))
        with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as pool:
            return list(pool.map(function, items))

    def require_making(self) -> None:
        if not self.work.may_make:
            raise NotStoredError

    def is_whole(self, artifact: Artifact) -> bool:
        found = damage(self.store.root, artifact.files, self.settings.store.check == "content")
        if found and self._published.get(artifact.folder) is artifact:
            self.warn(f"{found[0].location} is {found[0].problem}; its artifact is made again.")
        return not found

    def _stored(self, kind: str, name: str) -> Artifact | None:
        folder = artifact_folder(kind, name)
        published = self._published.get(folder)
        if published and self.is_whole(published):
            return published
        recorded = self.store.recorded(folder)
        return recorded if recorded and recorded != published and self.is_whole(recorded) else None

    def _remove_scratch(self, artifact: Artifact) -> None:
        listed = with_hashes(file.path for file in artifact.files)
        for entry in self.store.volume.files(artifact.folder):
            if entry.path not in listed and entry.path.rpartition("-")[2].startswith(self._attempt):
                self.store.volume.delete(entry.path)

    def _output(self, kind: str, spec: ArtifactSpec) -> Output:
        return Output(self.store.root, artifact_folder(kind, spec.fingerprint), self._attempt)


def _commit(kind: str, spec: ArtifactSpec, out: Output, made: Made) -> Artifact:
    stats = json.loads(json.dumps(made.stats, default=as_json, allow_nan=False))
    artifact = Artifact(kind, spec.fingerprint, tuple(made.files), stats, spec.segment)
    Store(out.root).record(artifact)
    return artifact
