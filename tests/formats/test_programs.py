"""What was written for an earlier release still runs, and gets all that it got then."""

import subprocess
import sys
from pathlib import Path

import pytest

import webmill

HERE = Path(__file__).parent

pytestmark = pytest.mark.slow


def lost_by(store, folder):
    folder.mkdir()
    program = [sys.executable, HERE / "program_1.py", store, folder]
    printed = subprocess.run(program, stdout=subprocess.PIPE, text=True, check=True).stdout
    return sorted(set((HERE / "program_1.txt").read_text().splitlines()) - set(printed.split("\n")))


def test_a_program_of_release_1_runs_on_its_store(tmp_path):
    assert lost_by(HERE / "1", tmp_path / "work") == []


def test_a_program_of_release_1_runs_on_a_new_store(tmp_path):
    settings = {"signatures.enabled": True, "phrases.min_count": 2}
    webmill.build([HERE / "pages.jsonl"], tmp_path / "store", settings=settings)
    assert lost_by(tmp_path / "store", tmp_path / "work") == []
