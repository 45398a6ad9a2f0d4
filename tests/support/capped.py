"""A build whose shuffles wait on disk, as Spark's do, in a process that has little memory.

python -m support.capped WARM_UP INPUT STORE MEGABYTES STAGE...
"""

import pickle
import resource
import sys
import tempfile
from types import SimpleNamespace

import psutil

from support.stores import run
from webmill.files import spill
from webmill.spark import in_process
from webmill.stages import anchors

SETTINGS = {"store.segment_mb": 4, "store.merge_factor": 100}


class OnDisk:
    def __init__(self, items=()):
        self.file = tempfile.TemporaryFile()  # noqa: SIM115
        for item in items:
            self.add(item)

    def add(self, item):
        pickle.dump(item, self.file)

    def __iter__(self):
        end = self.file.seek(0, 2)
        self.file.seek(0)
        while self.file.tell() < end:
            yield pickle.load(self.file)


class Partitions(in_process.Partitions):
    def mapPartitionsWithIndex(self, function):
        return Partitions([OnDisk(function(n, part)) for n, part in enumerate(self.parts)])

    def partitionBy(self, count, partition_of):
        parts = [OnDisk() for _ in range(count)]
        for pair in (pair for part in self.parts for pair in part):
            parts[partition_of(pair[0]) % count].add(pair)
        return Partitions(parts)


class Context(in_process.Context):
    def parallelize(self, items, slices):
        return Partitions(super().parallelize(items, slices).parts)


def main(warm_up, inputs, store, megabytes, *stages):
    """The cap is on top of what the libraries and the kernels take, which `warm_up` loads."""
    spark = SimpleNamespace(sparkContext=Context(2))
    run(warm_up, f"{store}-warm-up", stages=stages, spark=spark)
    spill.MEMORY, anchors._MOST_TEXTS = 2 << 20, 5000
    cap = psutil.Process().memory_info().data + (int(megabytes) << 20)
    resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
    run(inputs, store, SETTINGS, stages, spark=spark)


if __name__ == "__main__":
    main(*sys.argv[1:])
