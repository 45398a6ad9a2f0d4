"""Resuming, crawling again, and changing the number of agents."""

import sqlite3
from collections import Counter
from contextlib import closing

import pytest

from support.servers import (
    Reply,
    archived,
    captures,
    once,
    page,
    redirect,
    run_crawl,
    tree,
    warcs,
)
from webmill.crawl import agent, coordinator, warc
from webmill.crawl.coordinator import Cluster
from webmill.crawl.history import History
from webmill.crawl.ring import Ring
from webmill.crawl.state import FOLDER, locked
from webmill.errors import UserError

LONG_AGO = "Mon, 01 Jan 2001 00:00:00 GMT"


def cluster(agents):
    return Cluster(agents, lambda assignments: [agent.run_agent(one) for one in assignments])


def test_a_limited_run_is_resumed_unless_restarted(serve, tmp_path):
    site = serve(tree(10))
    reports = [run_crawl(tmp_path, site.url + "/0", max_pages=4) for _ in range(3)]
    assert [(r.resumed, r.stopped_by) for r in reports] == [
        (False, "--max-pages"),
        (True, "--max-pages"),
        (True, None),
    ]
    assert site.paths == list(tree(10))
    for _ in range(2):
        assert not run_crawl(tmp_path, site.url + "/0", max_pages=1, restart=True).resumed
    assert site.paths[10:] == ["/0", "/0"]


def test_a_failure_between_archive_and_frontier_repeats_no_record(serve, tmp_path, monkeypatch):
    site, remember = serve(tree(12)), History._remember
    monkeypatch.setattr(agent, "CHECKPOINT_SECONDS", 0.003)
    monkeypatch.setattr(warc, "FILE_SIZE", 4000)

    def failing(self, visit, *rest):
        if visit.url.endswith("/8"):
            raise MemoryError
        remember(self, visit, *rest)

    with monkeypatch.context() as patch, pytest.raises(MemoryError):
        patch.setattr(History, "_remember", failing)
        run_crawl(tmp_path, site.url + "/0")
    assert run_crawl(tmp_path, site.url + "/0").resumed
    assert archived(tmp_path) == once(site, tree(12))
    assert len(warcs(tmp_path)) > 2


def test_a_second_pass_stores_only_what_changed(serve, tmp_path):
    names = ["/dated", "/bare", "/edited", "/removed", "/moved", "/failing", "/list"]
    pages = {name: page(name) for name in [*names, "/unlinked", "/unlinked-gone", "/under"]}
    pages["/"] = page("/", *names, ETag='"one"')
    pages["/dated"] = page("/dated", Last_Modified=LONG_AGO)
    pages["/failing"] = page("/failing", "/under")
    pages["/list"] = page("/list", "/unlinked", "/unlinked-gone")
    site = serve(pages)
    run_crawl(tmp_path, site.url)
    del pages["/removed"], pages["/unlinked-gone"]
    pages |= {"/edited": page("new words", "/added"), "/added": page("/added")}
    pages |= {"/list": page("/list"), "/moved": redirect("/bare"), "/failing": Reply(status=500)}
    report = run_crawl(tmp_path, site.url)

    first, second = ({c.url[len(site.url) :]: c for c in captures(f)} for f in warcs(tmp_path))
    assert {path: (c.kind, c.status) for path, c in second.items()} == {
        **dict.fromkeys(["/", "/dated"], ("revisit", 304)),
        **dict.fromkeys(["/bare", "/unlinked", "/under"], ("revisit", 200)),
        **dict.fromkeys(["/edited", "/list", "/added"], ("response", 200)),
        **dict.fromkeys(["/removed", "/unlinked-gone"], ("response", 404)),
        "/moved": ("response", 302),
        "/failing": ("response", 500),
    }
    for path in ("/", "/bare"):
        revisit, original = second[path].fields, first[path].fields
        assert revisit["WARC-Refers-To"] == original["WARC-Record-ID"]
        assert revisit["WARC-Refers-To-Date"] == original["WARC-Date"]
        assert revisit["WARC-Payload-Digest"] == original["WARC-Payload-Digest"]
    assert report.tally.outcomes["gone"] == 2


def test_a_page_whose_file_was_deleted_is_stored_again(serve, tmp_path):
    site = serve({"/": page("/", ETag='"one"')})
    run_crawl(tmp_path, site.url)
    warcs(tmp_path)[0].unlink()
    run_crawl(tmp_path, site.url)
    assert [capture.body for capture in captures(*warcs(tmp_path))] == [site.pages["/"].body]


def test_pagerank_orders_the_front_queues(serve, tmp_path):
    site = serve(tree(7))
    ranks = {"/0": 0.3, "/2": 0.2, "/6": 0.4, "/1": 0.05, "/5": 0.01}
    run_crawl(tmp_path, site.url + "/0", pageranks=[(site.url + p, r) for p, r in ranks.items()])
    assert site.paths == ["/0", "/2", "/6", "/1", "/5", "/3", "/4"]


def test_a_second_crawl_of_the_same_folder_is_refused(serve, tmp_path):
    (tmp_path / FOLDER).mkdir()
    with locked(tmp_path / FOLDER), pytest.raises(UserError, match="another crawl"):
        run_crawl(tmp_path, serve({}).url)


def test_a_host_is_given_up_even_if_each_try_takes_a_round(serve, tmp_path, monkeypatch):
    monkeypatch.setattr(coordinator, "ROUND_SECONDS", 0.05)
    site = serve({}, default=Reply(status=503))
    report = run_crawl(tmp_path, site.url, cluster=cluster(1), delay=0.06, max_time=10)
    assert report.stopped_by is None and len(site.log) == 3


def owners(out):
    found = {}
    for file in (out / FOLDER).glob("agent-*/state.sqlite"):
        with closing(sqlite3.connect(file)) as database:
            for (host,) in database.execute("SELECT host FROM pages UNION SELECT host FROM urls"):
                assert host not in found
                found[host] = int(file.parent.name.removeprefix("agent-"))
    return found


def test_state_follows_its_hosts_when_the_number_of_agents_changes(serve, tmp_path):
    sites = [serve(tree(4), f"127.0.0.{n}") for n in range(2, 10)]
    for site in sites:
        site.pages["/1"] = page(site.url, "/3", *(other.url + "/0" for other in sites))
    hosts = [site.host for site in sites]
    for agents, pages in [(2, 7), (4, 7), (3, 7), (2, 99)]:
        report = run_crawl(
            tmp_path, sites[0].url + "/0", hosts=hosts, cluster=cluster(agents), max_pages=pages
        )
        assert report.tally.pages == min(pages, 11)
        assert all(Ring(agents).owner(host) == n for host, n in owners(tmp_path).items())
    assert archived(tmp_path) == sum((once(site, tree(4)) for site in sites), Counter())
    again = run_crawl(tmp_path, sites[0].url + "/0", hosts=hosts)
    assert again.tally.outcomes == {"unchanged": 32}
