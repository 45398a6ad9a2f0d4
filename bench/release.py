"""Release 1.0.0, installed from its commit, for benchmarks to compare with."""

import subprocess
import sys
import tempfile
from pathlib import Path

from bench.harness import Bench

COMMIT = "5d4aba3"


def released_python(work: Path) -> str:
    """An interpreter whose `webmill` is the release. Its other packages are this one's."""
    folder = work / f"release-{COMMIT}"
    python = folder / "python"
    if not python.exists():
        with tempfile.TemporaryDirectory() as source:
            tree = ["git", "-C", str(Path(__file__).parents[1]), "archive", COMMIT]
            subprocess.run(["tar", "-xC", source], input=subprocess.check_output(tree), check=True)
            install = ["install", "--quiet", "--no-deps", "--upgrade", "--target", str(folder)]
            subprocess.run([sys.executable, "-m", "pip", *install, source], check=True)
        python.write_text(f'#!/bin/sh\nPYTHONPATH="{folder}" exec "{sys.executable}" "$@"\n')
        python.chmod(0o755)
    return str(python)


def released_store(bench: Bench) -> Path:
    """The release's own store of the corpus, which is kept between runs."""
    store = bench.work / f"release-{COMMIT}-store"
    if not (store / "CURRENT").exists():
        build = [released_python(bench.work), "-m", "webmill", "build", *bench.inputs]
        subprocess.run([*build, "--out", str(store)], check=True, capture_output=True)
    return store
