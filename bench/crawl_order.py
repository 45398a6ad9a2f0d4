"""What a budget of requests buys with `--refresh` and with `--focus`, on made-up loopback sites."""

import contextlib
import math
import random
import socketserver
import threading
from collections.abc import Callable, Iterator
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any
from unittest import mock

from bench.harness import Bench, Figures
from webmill.crawl.coordinator import crawl, output_folder
from webmill.crawl.options import CrawlOptions

_DAY = 86_400.0
_SYLLABLES = [a + b for a in "bdfgklmnprtvz" for b in "aeiou"]
_SEEDS = (1, 2, 3)


class Web:
    """Page n is on host n % hosts. `html(n)` gives it, and `asked` lists the requests for pages."""

    def __init__(self, hosts: int, html: Callable[[int], str]) -> None:
        self.asked: list[int] = []
        web = self

        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"
            disable_nagle_algorithm = True

            def do_GET(self) -> None:
                body = b""
                if self.path[1:].isdigit():
                    web.asked.append(int(self.path[1:]))
                    body = html(int(self.path[1:])).encode()
                self.send_response(200 if body else 404)
                self.send_header("Content-Type", "text/html; charset=utf-8")
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, *_: Any) -> None:
                pass

        self._servers = [
            socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) for _ in range(hosts)
        ]
        self.hosts = [f"127.0.0.1:{server.server_address[1]}" for server in self._servers]

    def url(self, page: int) -> str:
        return f"http://{self.hosts[page % len(self.hosts)]}/{page}"

    @contextlib.contextmanager
    def serving(self) -> Iterator[None]:
        for server in self._servers:
            threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield
        finally:
            for server in self._servers:
                server.shutdown()
                server.server_close()

    def crawl(self, out: Path, pageranks: Any = (), **options: Any) -> None:
        settings = CrawlOptions(
            [self.url(0)], self.hosts, sitemaps=False, max_time=120, delay_factor=0, **options
        )
        crawl(settings, output_folder(str(out)), pageranks=pageranks)


def _word(chance: random.Random) -> str:
    return "".join(chance.choices(_SYLLABLES, k=3))


def freshness(
    out: Path, pages: int, budget: int, nights: int, seed: int, ranked: bool, **options: Any
) -> float:
    """The share of copies that are current after a night's crawl, over the later half of nights.

    Three whole crawls come first. If pages are `ranked`, each counts by its rank.
    """
    chance = random.Random(seed)
    rates = [10 ** chance.uniform(-3, 0.5) for _ in range(pages)]
    ranks = [1 / place if ranked else 1.0 for place in chance.sample(range(1, pages + 1), pages)]
    versions, copies, shares = [0] * pages, [-1] * pages, []

    def html(page: int) -> str:
        copies[page] = versions[page]
        words = random.Random(f"{page} {versions[page]}")
        below = range(5 * page + 1, min(5 * page + 6, pages))
        links = "".join(f'<a href="{web.url(child)}">more</a> ' for child in below)
        return f"<p>{' '.join(_word(words) for _ in range(40))}</p><p>{links}</p>"

    web = Web(4, html)
    pageranks = [(web.url(page), rank / sum(ranks)) for page, rank in enumerate(ranks) if ranked]
    with web.serving():
        for night in range(-3, nights):
            for page, rate in enumerate(rates):
                versions[page] += chance.random() > math.exp(-rate)
            web.asked.clear()
            with mock.patch("webmill.crawl.rates.now", return_value=(night + 4) * _DAY):
                web.crawl(
                    out, pageranks, **({**options, "max_pages": budget} if night >= 0 else {})
                )
            assert night < 0 or len(web.asked) <= budget
            current = (r for r, a, b in zip(ranks, versions, copies, strict=True) if a == b)
            shares.append(sum(current) / sum(ranks))
    return sum(shares[-(nights // 2) :]) / (nights // 2)


def harvest(out: Path, pages: int, budget: int, seed: int, focused: bool) -> float:
    """The share of fetched pages that are on one of 20 topics, from a seed that is on another.

    A page has 10 links, of which 4 in 10 stay on its topic. A tenth of its words are among its
    topic's 30, and 1 in 50 is of any topic. Half of all anchors have a word of the target's topic.
    """
    chance = random.Random(seed)
    vocabulary = [[_word(chance) for _ in range(30)] for _ in range(20)]
    weights = [1 / place for place in range(1, 31)]
    topics = [1, *(chance.randrange(20) for _ in range(pages - 1))]
    members = [[page for page in range(pages) if topics[page] == topic] for topic in range(20)]

    def html(page: int) -> str:
        own = random.Random(f"{seed} {page}")

        def word(topic: int, share: float) -> str:
            draw = own.random()
            words = vocabulary[topic if draw < share else own.randrange(20)]
            return own.choices(words, weights)[0] if draw < share + 0.02 else _word(own)

        targets = (
            own.choice(members[topics[page]]) if own.random() < 0.4 else own.randrange(pages)
            for _ in range(10)
        )
        links = "".join(f'<a href="{web.url(to)}">{word(topics[to], 0.5)}</a> ' for to in targets)
        return f"<p>{' '.join(word(topics[page], 0.1) for _ in range(150))}</p><p>{links}</p>"

    web = Web(4, html)
    with web.serving():
        web.crawl(out, max_pages=budget, focus=" ".join(vocabulary[0][:3]) if focused else None)
    return sum(topics[page] == 0 for page in web.asked) / len(web.asked)


def measure(bench: Bench) -> list[Figures]:
    def mean(trial: Callable[..., float], *sizes: int, **options: Any) -> str:
        found = [trial(bench.scratch("crawl_order"), *sizes, seed, **options) for seed in _SEEDS]
        return f"{sum(found) / len(found):.1%}"

    orders = {"Passes, resumed": {}, "`--restart`": {"restart": True}}
    orders["`--refresh`"] = {"refresh": True}
    fresh = [
        [name, *(mean(freshness, 300, 60, 20, ranked=ranked, **flags) for ranked in (False, True))]
        for name, flags in orders.items()
    ]
    topical = [
        [name, mean(harvest, 6000, 300, focused=focused)]
        for name, focused in (("By depth", False), ("`--focus`", True))
    ]
    return [
        Figures(
            "Refreshing a crawl",
            "A generated site of 300 pages on four loopback hosts, whose pages change between "
            "0.001 and 3 times a day. After three complete crawls, each of 20 nights allows 60 "
            "requests. The figure is the share of stored pages that are up to date after each of "
            "the last 10 nights, as the mean of three such sites. In the last column pages have "
            "ranks that follow Zipf's law: every order is given them, and a page is weighted by "
            "its rank.",
            ["Order", "Current", "Current, with ranks"],
            fresh,
        ),
        Figures(
            "Focusing a crawl",
            "A generated site of 6,000 pages on 20 topics. The crawl starts at a page on another "
            "topic and makes 300 requests. The query has 3 of the topic's 30 words. The figure "
            "is the mean of three such sites.",
            ["Order", "Pages on the topic"],
            topical,
        ),
    ]
