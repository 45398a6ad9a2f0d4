"""A build with no JVM, for benchmarks that count what the stages do and do not time them."""

import contextlib
from collections.abc import Sequence
from pathlib import Path
from types import SimpleNamespace

from webmill.pipeline.runner import Request, run_build
from webmill.settings.loading import load_settings
from webmill.spark.in_process import Context
from webmill.store.folder import Store


class Quiet:
    """Stands in for the progress display, and knows which stage is running."""

    stage = ""

    def started(self, stage, tasks):
        self.stage = stage

    def finished(self, stage, record):
        pass

    def advanced(self, text):
        pass

    def warned(self, text):
        pass


def build_in_process(
    inputs: Sequence[Path], store: Path, parallelism: int, progress: Quiet | None = None
) -> None:
    session = SimpleNamespace(sparkContext=Context(parallelism))
    request = Request([str(each) for each in inputs], Store(store), load_settings(None))
    run_build(request, lambda log: contextlib.nullcontext(session), progress or Quiet())
