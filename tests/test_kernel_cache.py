"""Which shipped kernels a machine may use, and that a rehearsal compiles those of a build."""

import subprocess
import sys
from pathlib import Path

import pytest

from webmill.kernel_cache import _runs_on

HERE = ("x86_64-linux", "haswell", "+avx2,-avx512f,+bmi2")


@pytest.mark.parametrize(
    ("target", "runs"),
    [
        (HERE, True),
        (("x86_64-linux", "nehalem", "-avx2,-avx512f,+bmi2"), True),
        (("x86_64-linux", "generic", ""), True),
        (("x86_64-linux", "skylake-avx512", "+avx2,+avx512f,+bmi2"), False),
        (("x86_64-linux", "skylake-avx512", "+avx2"), False),
        (("x86_64-linux", "skylake-avx512", ""), False),
        (("aarch64-linux", "generic", ""), False),
    ],
)
def test_a_kernel_needs_every_feature_that_it_was_compiled_for(target, runs):
    assert _runs_on(HERE, target) == runs


UNREHEARSED = """
import gc, pathlib, sys
from numba.core.dispatcher import Dispatcher
from support.sites import write_crawl
from support.stores import run
from webmill.rehearsal import rehearse

def compiled():
    kernels = [each for each in gc.get_objects() if isinstance(each, Dispatcher)]
    return {f"{k.__module__}.{k.__name__}{types}" for k in kernels for types in k.signatures}

rehearse()
before, folder = compiled(), pathlib.Path(sys.argv[1])
run(write_crawl(folder / "crawl"), folder / "store")
print(len(before), *sorted(compiled() - before), sep="\\n")
"""


@pytest.mark.slow
def test_a_build_needs_no_kernel_that_the_rehearsal_did_not(tmp_path):
    words = [sys.executable, "-c", UNREHEARSED, tmp_path]
    ended = subprocess.run(words, cwd=Path(__file__).parent, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    count, *missed = ended.stdout.splitlines()
    assert int(count) > 50 and missed == []
