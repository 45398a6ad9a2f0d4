"""Run benchmarks by name, or all of them; print their tables and, if asked, write the docs."""

import argparse
import importlib
import os
from pathlib import Path

from bench import page
from bench.corpus import debian_docs
from bench.harness import Bench

ROOT = Path(__file__).parents[1]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(page.BENCHMARKS))
    parser.add_argument("--corpus", type=Path, help="a folder of sites; default: Debian's docs")
    parser.add_argument("--store", type=Path, help="a store of that corpus; built if it is absent")
    parser.add_argument("--work", type=Path, default=ROOT / ".bench")
    parser.add_argument("--write", action="store_true", help="update docs/performance.md")
    arguments = parser.parse_args()
    work = arguments.work.resolve()
    work.mkdir(parents=True, exist_ok=True)
    data = Path(os.environ.get("WEBMILL_TEST_DATA", ROOT.parent / "shared" / "data"))
    corpus = (arguments.corpus or debian_docs(work / "corpus")).resolve()
    bench = Bench(corpus, data, work, (arguments.store or work / "store").resolve())
    for name in arguments.names or page.BENCHMARKS:
        section = page.section(name, importlib.import_module(f"bench.{name}").measure(bench))
        print(section, flush=True)
        if arguments.write:
            page.update(ROOT / "docs" / "performance.md", name, section)


if __name__ == "__main__":
    main()
