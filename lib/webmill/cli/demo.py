"""`demo`: build a store of this Python's documentation, and show what it can do."""

import os
import shlex
import shutil
import sys
from pathlib import Path
from typing import Annotated

import typer

from webmill.cli import build, output
from webmill.cli.duplicates import duplicates
from webmill.cli.ranks import top
from webmill.cli.search import search
from webmill.cli.topics import topics

commands = typer.Typer()

_QUERY = "asyncio event loop"


@commands.command(epilog="Example: webmill demo --out demo")
def demo(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for the demo's crawl and store.")
    ] = Path("webmill-demo"),
    master: build.MasterOption = None,
    conf: build.ConfOption = None,
) -> None:
    """Build a store of Python's documentation, and show some results."""
    from webmill.demo.crawl import SITE, demo_crawl

    output.say("Rendering the standard library's documentation into a WARC file.", stderr=True)
    crawl, store = demo_crawl(out), str(out / "store")
    build.summarise(
        build.run([str(crawl)], store, {}, None, build.spark_options(master, conf)), store
    )

    output.heading(f"Search: {_QUERY}")
    search(store, [_QUERY], k=3)
    output.heading("Top pages by PageRank")
    top(store, k=5)
    output.heading("Largest cluster of near-duplicates")
    duplicates(store, k=1)
    output.heading("Topics")
    topics(store, k=6)

    output.heading("Try next")
    for words in (
        ["search", store, '"regular expression" -unicode'],
        ["show", store, f"{SITE}json.html"],
        ["info", store],
        ["serve", store],
        ["build", "YOUR_CRAWL", "--out", "store"],
    ):
        output.say(f"  {shlex.join([_program(), *words])}")


def _program() -> str:
    """How to type this environment's `webmill`, which need not be on the PATH."""
    ours = Path(sys.executable).with_name("webmill")
    if shutil.which("webmill") == str(ours):
        return "webmill"
    return os.path.relpath(ours) if ours.is_relative_to(Path.cwd()) else str(ours)
