"""Servers that are slow, endless or broken, and sites without end."""

import calendar
import hashlib
import itertools
import time

from support.servers import Reply, archived, once, page, redirect, run_crawl, tree


def drip():
    for _ in range(500):
        time.sleep(0.02)
        yield b"."


def test_bad_pages_neither_hang_the_crawl_nor_cost_the_good_ones(serve, tmp_path):
    bad = {
        "/silent": Reply(after=30),
        "/drip": Reply(drip()),
        "/endless": Reply(itertools.repeat(b"x" * 4096)),
        "/huge": Reply(headers={"Content-Length": 10**12}),
        "/hangs-up": Reply(status=0),
        "/bad-length": Reply(headers={"Content-Length": "many"}),
        "/bad-location": redirect("http://[x"),
        "/ping": redirect("/pong"),
        "/pong": redirect("/ping"),
        "/onward": redirect("/onward1"),
    } | {f"/broken{n}": Reply(status=(500, 503)[n // 6]) for n in range(12)}
    site = serve(
        tree(7, **bad) | {"/": page("/", *bad, "/0")},
        default=lambda hit: redirect(hit.path + "1") if "onward" in hit.path else None,
    )
    report = run_crawl(tmp_path, site.url, timeout=0.4, max_size=0.05)
    assert report.stopped_by is None
    assert archived(tmp_path) == once(site, ["/", *tree(7)])
    assert report.tally.outcomes == {"new": 8, "failed": 17, "too large": 2, "redirect": 13}
    assert site.paths.count("/broken0") == 3 and site.paths.count("/drip") == 1


def test_a_host_that_goes_down_is_given_up_and_the_others_are_not(serve, tmp_path):
    def last_words(_):
        dying.pages.clear()
        dying.default = Reply(status=0)
        return page("/", *map(str, range(100)))

    dying, well = serve({"/": last_words}), serve(tree(5), "127.0.0.2")
    report = run_crawl(tmp_path, dying.url, well.url + "/0")
    assert len(dying.paths) < 10 and report.tally.outcomes["host closed"] == 100
    assert archived(tmp_path) == once(dying, ["/"]) + once(well, tree(5))


def test_the_time_limit_drops_open_requests_and_keeps_their_urls(serve, tmp_path):
    site = serve({"/": Reply(after=30)})
    report = run_crawl(tmp_path, site.url, max_time=0.3, sitemaps=False)
    assert (report.stopped_by, report.waiting) == ("--max-time", 1)


def endless(hit):
    if hit.path.startswith("/calendar?m="):
        number = int(hit.path.partition("=")[2])
        month = calendar.month(2000 + number // 12, number % 12 + 1)
        links = "".join(f'<a href="?m={number + step}">more</a>' for step in (-1, 1, 12))
        return Reply(f"<h1>No events</h1><pre>{month}</pre>{links}".encode())
    if hit.path.startswith("/session/"):
        ids = (hashlib.sha1(f"{hit.path}{n}".encode()).hexdigest() for n in range(3))
        return page("the same words", *ids)
    return page(hit.path, "deeper/") if hit.path.startswith("/loop/") else None


def test_traps_end_by_themselves_on_every_pass(serve, tmp_path):
    start = page("/", "/calendar?m=0", "/session/a", "/loop/", "/0")
    site = serve(tree(15) | {"/": start}, default=endless)
    for _ in range(2):
        site.log.clear()
        assert run_crawl(tmp_path, site.url, trap_pages=10, max_pages=400).stopped_by is None
        assert set(tree(15)) <= set(site.paths)


def test_look_alike_pages_and_long_chains_are_no_traps(serve, tmp_path):
    alike = {f"/alike{n}": page("alike", f"/behind{n}") for n in range(15)}
    behind = {f"/behind{n}": page("alike") for n in range(15)}
    chain = {f"/next{n}": page(f"next{n}", f"/next{min(n + 1, 14)}") for n in range(15)}
    site = serve(alike | behind | chain | {"/": page("/", *alike, "/next0")})
    run_crawl(tmp_path, site.url, trap_pages=2)
    assert archived(tmp_path) == once(site, site.pages)
