"""`webmill crawl`."""

import contextlib
import shlex
import signal
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import webmill
from webmill.cli.options import JsonOption, option
from webmill.cli.output import print_json, say, warn
from webmill.crawl.options import CrawlOptions, read_seeds
from webmill.errors import UserError, require_extra
from webmill.terminal import plural

if TYPE_CHECKING:
    from webmill.crawl.report import Report
    from webmill.crawl.visitor import Tally

commands = typer.Typer()

_RESUME = "The same command resumes."
_CHOOSE_AGAIN = "The next refresh chooses among all pages again."


@commands.command(epilog="Example: webmill crawl https://docs.example.org/ --out crawl")
def crawl(
    out: Annotated[str, typer.Option(metavar="DIR", help="The folder for the WARC files.")],
    urls: Annotated[
        list[str] | None, typer.Argument(metavar="URL", help="The URLs to start from.")
    ] = None,
    seeds: Annotated[
        Path | None, option("Scope", "FILE", "More seeds, one URL a line.", "--seeds")
    ] = None,
    host: Annotated[
        list[str] | None, option("Scope", "GLOB", "Also crawl these hosts; '*' means all.")
    ] = None,
    include: Annotated[
        list[str] | None, option("Scope", "GLOB", "Follow only URLs or paths like this.")
    ] = None,
    exclude: Annotated[
        list[str] | None, option("Scope", "GLOB", "Never fetch URLs or paths like this.")
    ] = None,
    sitemaps: Annotated[bool, option("Scope", None, "Read the sites' sitemaps.")] = True,
    max_pages: Annotated[int | None, option("Limits", "N", "Stop after this many pages.")] = None,
    max_time: Annotated[float | None, option("Limits", "SECONDS", "Stop after this long.")] = None,
    max_depth: Annotated[
        int, option("Limits", "N", "Maximum link depth.")
    ] = CrawlOptions.max_depth,
    max_size: Annotated[
        float, option("Limits", "MB", "Maximum size of a page.")
    ] = CrawlOptions.max_size,
    max_host_pages: Annotated[
        int, option("Limits", "N", "Maximum requests per host and pass.")
    ] = CrawlOptions.max_host_pages,
    trap_pages: Annotated[
        int, option("Limits", "N", "Stop in a trap after N similar pages.")
    ] = CrawlOptions.trap_pages,
    timeout: Annotated[
        float, option("Limits", "SECONDS", "Timeout of a whole request.")
    ] = CrawlOptions.timeout,
    delay: Annotated[
        float | None,
        option("Politeness", "SECONDS", "Minimum delay per host: 0.5, or 0 on localhost."),
    ] = None,
    delay_factor: Annotated[
        float, option("Politeness", "X", "Wait X times a host's last response time.")
    ] = CrawlOptions.delay_factor,
    per_address: Annotated[
        int, option("Politeness", "N", "Concurrent requests per IP address.")
    ] = CrawlOptions.per_address,
    connections: Annotated[
        int, option("Politeness", "N", "Concurrent requests in all.")
    ] = CrawlOptions.connections,
    user_agent: Annotated[
        str | None, option("Politeness", "TEXT", "User-Agent; robots.txt matches its first word.")
    ] = None,
    priority_from: Annotated[
        str | None, option("Order", "STORE", "Fetch in order of this store's PageRank.")
    ] = None,
    refresh: Annotated[
        bool, option("Order", None, "Revisit first what has most likely changed.", "--refresh")
    ] = False,
    focus: Annotated[
        str | None, option("Order", "WORDS", "Follow first the links nearest to this topic.")
    ] = None,
    restart: Annotated[
        bool, typer.Option("--restart", help="Begin a new pass even if the last is unfinished.")
    ] = False,
    agents: Annotated[
        int | None,
        typer.Option(
            min=0, metavar="N", help="Crawl on Spark, in N tasks; 0 gives one for each core."
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Crawl sites into WARC files.

    Run it again to resume, or to fetch what has changed.
    """
    for module in ("httpx", "protego"):
        require_extra(module, "crawl")
    from webmill.crawl import coordinator

    options = CrawlOptions(
        seeds=[*(urls or ()), *(read_seeds(seeds) if seeds else ())],
        hosts=host or (),
        include=include or (),
        exclude=exclude or (),
        sitemaps=sitemaps,
        max_pages=max_pages,
        max_time=max_time,
        max_depth=max_depth,
        max_size=max_size,
        max_host_pages=max_host_pages,
        trap_pages=trap_pages,
        timeout=timeout,
        delay=delay,
        delay_factor=delay_factor,
        per_address=per_address,
        connections=connections,
        user_agent=user_agent,
        restart=restart,
        refresh=refresh,
        focus=focus,
    )
    pageranks = _pageranks(priority_from) if priority_from else iter(())
    folder = coordinator.output_folder(out)
    with contextlib.ExitStack() as stack:
        cluster = None
        if agents is not None:
            from webmill.spark.crawl_agents import spark_cluster

            cluster = stack.enter_context(spark_cluster(agents))
        watch = stack.enter_context(_Progress())
        report = coordinator.crawl(
            options, folder, cluster=cluster, pageranks=pageranks, watch=watch
        )
    _conclude(report, out, as_json, refresh)


def _pageranks(store: str) -> Iterator[tuple[str, float]]:
    snapshot = webmill.open(store)
    ranks = snapshot.table("ranks", ["pagerank"])["pagerank"]
    pages = snapshot.table("documents", ["url"]).append_column("pagerank", ranks).drop_null()
    if not len(pages):
        raise UserError(f"the pages of {store} have no URLs.\nGive a store built from a crawl.")
    return (
        (row["url"], row["pagerank"])
        for batch in pages.to_batches(1 << 16)
        for row in batch.to_pylist()
    )


class _Progress:
    """Shows progress, and turns a first Ctrl-C or SIGTERM into an orderly stop."""

    def __enter__(self) -> "_Progress":
        self._stopping = False
        self._began = self._shown = time.monotonic()
        self._handlers = {n: signal.signal(n, self._stop) for n in (signal.SIGINT, signal.SIGTERM)}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        if sys.stderr.isatty():
            sys.stderr.write("\r\x1b[K")

    def __call__(self, tally: "Tally") -> bool:
        now = time.monotonic()
        line = f"{tally.pages:,} pages, {tally.bytes / 1e6:,.1f} MB, {now - self._began:,.0f} s"
        if sys.stderr.isatty():
            print(f"\r\x1b[K{line}", end="", file=sys.stderr, flush=True)
        elif now - self._shown >= 30:
            self._shown = now
            say(line, stderr=True)
        return not self._stopping

    def _stop(self, *_: object) -> None:
        if self._stopping:
            raise KeyboardInterrupt
        self._stopping = True


def _conclude(report: "Report", out: str, as_json: bool, refresh: bool) -> None:
    problems, tally = report.problems, report.tally
    if as_json:
        print_json(report.as_json())
    if problems.barren and report.stopped_by is None:
        causes = [f"{each.url}: {each.detail}" for each in problems.notable]
        causes = causes or ["Every seed is excluded, redirects in a circle or is an empty sitemap."]
        raise UserError("\n".join(["the crawl got no page.", *causes]))
    for each in problems.notable:
        warn(f"{each.url}: {each.detail}")
    if not as_json:
        verb = "Resumed, and fetched" if report.resumed else "Fetched"
        size = f"{tally.bytes / 1e6:,.1f} MB"
        say(f"{verb} {plural(tally.pages, 'URL')} ({size}) in {report.seconds:,.1f} s.")
        for label, counts in (("Pages", tally.outcomes), ("Links left", tally.not_followed)):
            if counts:
                say(f"  {label}: ", ", ".join(f"{n:,} {name}" for name, n in counts.most_common()))
        if problems.count:
            say(f"  URLs that gave no page, and why: {problems.file}")
        if report.stopped_by:
            advice = _CHOOSE_AGAIN if refresh else _RESUME
            say(f"Stopped by {report.stopped_by}; URLs waiting: {report.waiting:,}. ", advice)
        say(f"Next: webmill build {shlex.quote(out)} --out STORE")
    if report.stopped_by == "interrupt":
        raise typer.Exit(1)
