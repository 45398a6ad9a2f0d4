"""Spark's daemon of Python workers, without the archives that Spark puts on their path.

Every task calls `importlib.invalidate_caches`, which reads the directory of each archive on the
path again: pyspark's zip and a jar of thousands of classes. Where pyspark is installed as plain
files they serve no purpose, and cost each task a tenth of a second.
"""

import importlib.machinery
import os
import runpy
import sys

if __name__ == "__main__":
    archives = [entry for entry in sys.path if entry.endswith((".jar", "pyspark.zip", "-src.zip"))]
    rest = [entry for entry in sys.path if entry not in archives]
    installed = importlib.machinery.PathFinder.find_spec("pyspark", rest)
    # An installed pyspark is sure to match the JVM only if the archives are its own.
    if installed and installed.origin:
        home = os.path.realpath(os.path.dirname(installed.origin))
        if all(os.path.realpath(entry).startswith(home) for entry in archives):
            sys.path[:] = rest
            for entry in archives:
                sys.path_importer_cache.pop(entry, None)
    runpy.run_module("pyspark.daemon", run_name="__main__", alter_sys=True)
