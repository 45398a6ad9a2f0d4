"""The time, the peak memory and the disk use of a command and of all that it starts."""

import contextlib
import shutil
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import psutil

_SAMPLE_SECONDS = 0.5


class Usage(NamedTuple):
    seconds: float
    output: str
    peak_mb: Counter[str]
    """Resident memory, mapped files included: of `driver`, `jvm`, one `worker`, and in `all`."""
    disk: list[tuple[float, int]]
    """Moments, each with the bytes that the watched folder's disk had gained by then."""

    def scratch_mb(self, kept: Path) -> int:
        """The most disk that was ever taken by anything but the files that are in `kept` now."""
        files = [path.stat() for path in kept.rglob("*") if path.is_file()]
        spare = (
            taken - sum(file.st_size for file in files if file.st_mtime <= moment)
            for moment, taken in self.disk
        )
        return max([0, *spare]) >> 20


def run_webmill(*words: Any) -> Usage:
    return run_measured([sys.executable, "-m", "webmill", *map(str, words)])


def run_measured(command: Sequence[str], watched: Path = Path()) -> Usage:
    peak: Counter[str] = Counter()
    disk, used = [], shutil.disk_usage(watched).used
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        driver = psutil.Process(process.pid)
        while True:
            try:
                output, _ = process.communicate(timeout=_SAMPLE_SECONDS)
                break
            except subprocess.TimeoutExpired:
                disk.append((time.time(), shutil.disk_usage(watched).used - used))
                with contextlib.suppress(psutil.Error):
                    peak |= _sample(driver)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Usage(time.perf_counter() - start, output, peak, disk)


def _sample(driver: psutil.Process) -> Counter[str]:
    sizes: Counter[str] = Counter()
    for process in [driver, *driver.children(recursive=True)]:
        role = "driver" if process is driver else "jvm" if process.name() == "java" else "worker"
        size = process.memory_info().rss >> 20
        sizes[role] = max(sizes[role], size)
        sizes["all"] += size
    return sizes
