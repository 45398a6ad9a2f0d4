"""Garbage collection: the only code that deletes what a build has finished writing.

It works from the manifests, under the store's lock, and deletes only names that webmill gives. A
snapshot stays for a grace time after it was last published, for the readers that have it open. An
unlisted file stays as long after it was written, for the build that would resume from it.
"""

import contextlib
import re
import time
from typing import NamedTuple

from webmill.errors import DamagedStoreError
from webmill.store.block_hashes import with_hashes
from webmill.store.folder import ID, RETIRED, Store
from webmill.store.lock import locked
from webmill.store.volume import Entry

_UNFINISHED = r"(\.[0-9a-f]{8}\.tmp)?"
_SNAPSHOT_FILE = re.compile(rf"snapshots/({ID})/(manifest\.json|{RETIRED}){_UNFINISHED}")
_RUN_FILE = re.compile(rf"runs/({ID})\.(json|log){_UNFINISHED}")
_ARTIFACT_FILE = re.compile(
    r"artifacts/\w+-[0-9a-f]{20}/(artifact\.json|\w+-\d+-[0-9a-f]{16}\.(parquet|bin)(\.blocks)?)"
    + _UNFINISHED
)


class Collected(NamedTuple):
    snapshots: list[str]
    files: int
    bytes: int


def collect_garbage(store: Store, keep: int, grace_seconds: float, dry_run: bool) -> Collected:
    """Keep the published snapshot, the newest `keep`, and whatever is within its grace time."""
    store.require()
    with locked(store):
        cutoff = time.time() - grace_seconds
        snapshots = store.snapshots()
        of_snapshots = _named(store, "snapshots", _SNAPSHOT_FILE)
        kept = set(snapshots[::-1][:keep])
        kept |= {name for name, entry in of_snapshots if entry.modified > cutoff}
        if snapshots:
            kept.add(store.manifest().id)  # If that is damaged, nothing is known to be garbage.
        needed = _listed_by(store, kept & set(snapshots))
        oldest = min(kept, default="")
        # Manifests go first, so that no snapshot is ever left with a part of its files.
        garbage = [entry for name, entry in of_snapshots if name not in kept]
        unlisted = [
            e for _, e in _named(store, "artifacts", _ARTIFACT_FILE) if e.path not in needed
        ]
        unlisted += [entry for name, entry in _named(store, "runs", _RUN_FILE) if name < oldest]
        garbage += [entry for entry in unlisted if entry.modified <= cutoff]
        if not dry_run:
            for entry in garbage:
                store.confirm_lock()
                store.volume.delete(entry.path)
    gone = [name for name in snapshots if name not in kept]
    return Collected(gone, len(garbage), sum(entry.size for entry in garbage))


def _named(store: Store, folder: str, pattern: re.Pattern[str]) -> list[tuple[str, Entry]]:
    entries = store.volume.files(folder)
    return [(found[1], entry) for entry in entries if (found := pattern.fullmatch(entry.path))]


def _listed_by(store: Store, snapshots: set[str]) -> set[str]:
    paths = set()
    for snapshot in snapshots:
        with contextlib.suppress(DamagedStoreError):  # Nobody can open that snapshot.
            manifest = store.manifest(snapshot)
            paths |= with_hashes(file.path for file in manifest.files)
            paths |= {f"{artifact.folder}/artifact.json" for artifact in manifest.artifacts}
    return paths
