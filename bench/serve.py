"""Eight clients on `webmill serve` for 30 seconds, while new snapshots are published."""

import dataclasses
import http.client
import itertools
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

import numpy as np

from bench.harness import Bench, Figures
from webmill.store.folder import ID, Store, new_id

CLIENTS = 8
SECONDS = 30
_PUBLISHES = 2


class Reply(NamedTuple):
    seconds: float
    snapshot: str | None
    """None if the request failed."""


@contextmanager
def serving(store: str | Path) -> Iterator[int]:
    """The port of a server on loopback."""
    command = [sys.executable, "-m", "webmill", "serve", str(store), "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            announced = re.search(r"127\.0\.0\.1:(\d+)", server.stdout.readline())
            if announced is None:
                raise RuntimeError("the server did not start")
            yield int(announced[1])
        finally:
            server.terminate()


def client(port: int, paths: Iterator[str], until: float) -> list[Reply]:
    """One request after another on one connection. None is tried again."""
    replies = []
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
        while (start := time.perf_counter()) < until:
            try:
                connection.request("GET", next(paths))
                response = connection.getresponse()
                named = re.search(ID.encode(), response.read())
                snapshot = named[0].decode() if named and response.status == 200 else None
            except (OSError, http.client.HTTPException):
                connection.close()
                snapshot = None
            replies.append(Reply(time.perf_counter() - start, snapshot))
    return replies


def under_load(port: int, store: Path, paths: Sequence[str], seconds: float) -> list[Reply]:
    """The same artifacts are published under new ids, so the server opens them all afresh."""
    folder, turns = Store(store), itertools.cycle(paths)
    until = time.perf_counter() + seconds
    with ThreadPoolExecutor(CLIENTS) as pool:
        clients = [pool.submit(client, port, turns, until) for _ in range(CLIENTS)]
        for _ in range(_PUBLISHES):
            time.sleep(seconds / (_PUBLISHES + 1))
            last = folder.manifest()
            folder.publish(dataclasses.replace(last, id=new_id(), previous=last.id))
        return [reply for each in clients for reply in each.result()]


def measure(bench: Bench) -> list[Figures]:
    from bench.queries import sampled

    store = bench.scratch("serve") / "store"
    shutil.copytree(bench.snapshot.path, store, copy_function=os.link)
    queries = [quote(query) for query in sampled(bench.snapshot)]
    rows = []
    with serving(store) as port:
        for name, path in (("JSON API", "/api/search?q="), ("Results page", "/?q=")):
            replies = under_load(port, store, [path + query for query in queries], SECONDS)
            p50, p99 = np.percentile([reply.seconds * 1000 for reply in replies], [50, 99]).tolist()
            failed = sum(reply.snapshot is None for reply in replies)
            seen = len({reply.snapshot for reply in replies} - {None})
            rows.append([name, len(replies), failed, seen, len(replies) / SECONDS, p50, p99])
    return [
        Figures(
            "The web server",
            f"{CLIENTS} clients send one request after another for {SECONDS} s, from the server's "
            f"own machine, while {_PUBLISHES} snapshots are published. They share {len(queries):,} "
            f"queries of 2 to 5 words on {len(bench.snapshot):,} pages. An answer has 10 hits by "
            "the ranker `web`, their snippets and a spelling check; the page also counts all hits. "
            "Each publish empties every cache. Target: no failed request.",
            ["Answer", "Requests", "Failed", "Snapshots seen", "Per second", "p50, ms", "p99, ms"],
            rows,
            ["fastapi", "uvicorn"],
        )
    ]
