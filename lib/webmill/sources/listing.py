"""Inputs to splits: the pieces of work that tasks read."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

from webmill.errors import UserError
from webmill.filesystems import absolute
from webmill.settings.input import InputSettings


@dataclass(frozen=True, slots=True)
class Split:
    source: str
    input_name: str
    path: str
    weight: int
    identity: str
    start: int = 0


def list_splits(inputs: Sequence[str], settings: InputSettings) -> list[Split]:
    splits = []
    for location in sorted(set(map(absolute, inputs))):
        if not os.path.exists(location):
            raise UserError(f"{location} does not exist.")
        name = os.path.basename(location)
        inside = [f"{folder}/{file}" for folder, _, files in os.walk(location) for file in files]
        for source in sorted(inside) if os.path.isdir(location) else [location]:
            status = os.stat(source)
            identity = f"{status.st_size} {status.st_mtime_ns} {name}"
            splits.append(Split(source, name, source[len(location) + 1 :], status.st_size, identity))
    return splits
