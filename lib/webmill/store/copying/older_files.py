"""Which of a target's files a new file is likely to share blocks with. Their names do not say."""

import bisect
import math
import operator
from collections import defaultdict

from webmill.store.artifact import Artifact
from webmill.store.files import StoredFile
from webmill.store.manifest import Manifest

_MOST = 3


def older_files(new: Manifest, old: Manifest | None) -> dict[StoredFile, list[StoredFile]]:
    """For each file of `new`, those of `old` to look in, the likeliest first.

    That is one with the same checksums. Otherwise they are files of the same table that `new` no
    longer has: those at the same place among its parts or, for a segment's, those nearest in size.
    """
    old_artifacts, kept = old.artifacts if old else (), set(new.files)
    twins = {(file.size, file.checksums): file for each in old_artifacts for file in each.files}
    retired = defaultdict(list)
    for artifact in old_artifacts:
        for file, place in _places(artifact).items():
            if file not in kept:
                retired[artifact.kind, file.table].append((place, file))
    for files in retired.values():
        files.sort(key=operator.itemgetter(0))

    def likeliest(kind: str, file: StoredFile, place: float) -> list[StoredFile]:
        if twin := twins.get((file.size, file.checksums)):
            return [twin]
        files = retired[kind, file.table]
        middle = bisect.bisect_left(files, place, key=operator.itemgetter(0))
        near = files[max(middle - _MOST, 0) : middle + _MOST]
        near.sort(key=lambda other: abs(other[0] - place))
        return [other for _, other in near[:_MOST]]

    return {
        file: likeliest(artifact.kind, file, place)
        for artifact in new.artifacts
        for file, place in _places(artifact).items()
    }


def _places(artifact: Artifact) -> dict[StoredFile, float]:
    if artifact.segment or artifact.kind == "ingest":
        return {file: math.log(file.size) for file in artifact.files}
    tables = (artifact.files_of(name) for name in {file.table for file in artifact.files})
    return {file: (n + 0.5) / len(parts) for parts in tables for n, file in enumerate(parts)}
