"""Eight clients on `webmill serve` and on that of 1.0.0, while new snapshots are published."""

import dataclasses
import http.client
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
from bench.release import released_python, released_store
from webmill.query.snapshot import Snapshot
from webmill.store.folder import ID, Store, new_id

CLIENTS = 8
SECONDS = 30
QUERIES = 60_000
_PUBLISHES = 2
_PLAIN = re.compile("[a-z]{2,}")
_HEAVY = ["aeiotnsc"] + [f"aeiotns{letter}" for letter in "dlmprubg"]


class Served(NamedTuple):
    name: str
    python: str
    store: Path
    options: tuple[str, ...]


class Reply(NamedTuple):
    seconds: float
    ended: float
    snapshot: str | None
    """None if the request failed."""


@contextmanager
def serving(store: str | Path, *options: str, python: str = sys.executable) -> Iterator[int]:
    """The port of a server on loopback."""
    command = [python, "-m", "webmill", "serve", str(store), "--port", "0", *options]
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
        while (start := time.perf_counter()) < until and (path := next(paths, None)):
            try:
                connection.request("GET", path)
                response = connection.getresponse()
                named = re.search(ID.encode(), response.read())
                snapshot = named[0].decode() if named and response.status == 200 else None
            except (OSError, http.client.HTTPException):
                connection.close()
                snapshot = None
            ended = time.perf_counter()
            replies.append(Reply(ended - start, ended, snapshot))
    return replies


def under_load(port: int, store: Path, paths: Iterator[str], seconds: float) -> list[Reply]:
    """The same artifacts are published under new ids, so the server opens them all afresh."""
    folder = Store(store)
    until = time.perf_counter() + seconds
    with ThreadPoolExecutor(CLIENTS) as pool:
        clients = [pool.submit(client, port, paths, until) for _ in range(CLIENTS)]
        for _ in range(_PUBLISHES):
            time.sleep(seconds / (_PUBLISHES + 1))
            last = folder.manifest()
            folder.publish(dataclasses.replace(last, id=new_id(), previous=last.id))
        return [reply for each in clients for reply in each.result()]


def fresh_queries(snapshot: Snapshot, count: int) -> list[str]:
    """Distinct runs of 2 to 5 words, less stop words, a few from each of many random pages."""
    rng, analyser = np.random.default_rng(0), snapshot.index.analyser
    queries: dict[str, None] = {}
    for doc in rng.integers(len(snapshot), size=count):
        words = analyser.words(snapshot.collection.texts([doc])[0][:20_000])
        words = [word for word in words if word not in analyser.stop_words]
        for length in rng.integers(2, 6, size=4):
            start = rng.integers(max(len(words) - length + 1, 1))
            run = words[start : start + length]
            if len(run) == length and all(map(_PLAIN.fullmatch, run)):
                queries[" ".join(run)] = None
        if len(queries) >= count:
            break
    return rng.permutation(list(queries)).tolist()


def behind_heavy(port: int, light: str) -> list[float]:
    """The seconds that one heavy query takes, and that a light one does behind eight more."""

    def seconds(path: str) -> float:
        with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=600)) as connection:
            start = time.perf_counter()
            connection.request("GET", path)
            connection.getresponse().read()
            return time.perf_counter() - start

    heavy = [
        f"/api/search?count=1&group=1&k=100&q={quote(' '.join(f'*{c}*' for c in letters))}"
        for letters in _HEAVY
    ]
    alone = seconds(heavy[0])
    with ThreadPoolExecutor(CLIENTS) as pool:
        pool.map(seconds, heavy[1:])
        time.sleep(0.5)
        return [alone, seconds(light)]


def compare(servers: Sequence[Served], queries: Sequence[str], seconds: float) -> list[Figures]:
    """The first server is the one that the others are compared with."""
    light, *quoted = map(quote, queries)
    answers = {"JSON API": "/api/search?q=", "Results page": "/?q="}
    rows, waits, rates = [], [], {}
    for name, python, store, options in servers:
        with serving(store, *options, python=python) as port:
            for number, (answer, path) in enumerate(answers.items()):
                paths = iter([path + query for query in quoted[number :: len(answers)]])
                start = time.perf_counter()
                replies = under_load(port, store, paths, seconds)
                failed = sum(reply.snapshot is None for reply in replies)
                rate = (len(replies) - failed) / (max(reply.ended for reply in replies) - start)
                times = np.percentile([reply.seconds * 1000 for reply in replies], [50, 99])
                seen = len({reply.snapshot for reply in replies} - {None})
                ratio = rate / rates.setdefault(answer, rate)
                rows.append(
                    [name, answer, len(replies), failed, seen, rate, ratio, *times.tolist()]
                )
            waits.append([name, *behind_heavy(port, answers["JSON API"] + light)])
    columns = ["Server", "Answer", "Requests", "Failed", "Snapshots seen", "Per second"]
    return [
        Figures(
            "The web server",
            f"{CLIENTS} clients send one request after another for {seconds:g} s, from the "
            f"server's own machine, while {_PUBLISHES} snapshots are published. Each version "
            "serves its own store of the same pages. Queries have 2 to 5 words, and no server is "
            "asked one twice. An answer has 10 hits by the ranker `web`, their snippets and a "
            "spelling check; the page also counts all hits. Each publish empties every cache.",
            [*columns, "Times 1.0.0", "p50, ms", "p99, ms"],
            rows,
            ["fastapi", "uvicorn"],
        ),
        Figures(
            "Heavy queries",
            "`*a* *e* *i* *o* *t* *n* *s* *c*` with 100 hits, counts and groups, alone. Then a "
            "light query, half a second after eight others like it.",
            ["Server", "Heavy query, s", "Light query behind eight, s"],
            waits,
        ),
    ]


def measure(bench: Bench) -> list[Figures]:
    folder, python = bench.scratch("serve"), released_python(bench.work)
    ours, old = folder / "store", folder / "released"
    shutil.copytree(bench.snapshot.path, ours, copy_function=os.link)
    shutil.copytree(released_store(bench), old, copy_function=os.link)
    cores = len(os.sched_getaffinity(0))
    servers = [
        Served("1.0.0", python, old, ()),
        Served("1 worker", sys.executable, ours, ()),
        Served(f"{cores} workers", sys.executable, ours, ("--workers", str(cores))),
    ]
    return compare(servers, fresh_queries(bench.snapshot, QUERIES), SECONDS)
