"""Judged from the servers' own logs. Only lower bounds on time are asserted."""

from itertools import pairwise

from support.servers import Reply, archived, once, page, run_crawl, tree


def rests(site):
    return [after.began - before.answered for before, after in pairwise(site.log)]


def most_at_once(sites):
    hits = [hit for site in sites for hit in site.log]
    return max(sum(other.began <= hit.began < other.answered for other in hits) for hit in hits)


def test_hosts_run_in_parallel_each_on_one_resting_connection(serve, tmp_path):
    sites = [serve(tree(4), f"127.0.0.{n}", after=0.03) for n in (2, 3, 4)]
    run_crawl(tmp_path, *(site.url + "/0" for site in sites), delay_factor=2, per_address=1)
    assert most_at_once(sites) > 1
    for site in sites:
        assert site.paths == ["/0", "/1", "/2", "/3"]
        assert min(rests(site)) >= 0.06
        assert len({hit.client_port for hit in site.log}) == 1
        assert all(hit.headers["User-Agent"].startswith("webmill/") for hit in site.log)


def test_hosts_on_one_address_share_its_limit(serve, tmp_path):
    sites = [serve(tree(1), after=0.03) for _ in range(5)]
    run_crawl(tmp_path, *(site.url + "/0" for site in sites), per_address=2)
    assert most_at_once(sites) == 2
    assert len(archived(tmp_path)) == 5


def test_the_longer_of_delay_and_crawl_delay_holds(serve, tmp_path):
    asking = serve(tree(2, **{"/robots.txt": Reply(b"User-agent: *\nCrawl-delay: 0.1")}))
    silent = serve(tree(2), "127.0.0.2")
    run_crawl(tmp_path, asking.url + "/0", silent.url + "/0", delay=0.05)
    assert min(rests(asking)) >= 0.1 and min(rests(silent)) >= 0.05


def test_retry_after_rests_the_whole_host_and_the_page_is_tried_again(serve, tmp_path):
    answers = iter([Reply(status=429, headers={"Retry-After": "1"}), page("/1")])
    site = serve(tree(3, **{"/1": lambda _: next(answers)}))
    run_crawl(tmp_path, site.url + "/0")
    assert rests(site)[[hit.status for hit in site.log].index(429)] >= 1
    assert archived(tmp_path) == once(site, ["/0", "/1", "/2"])


def test_a_long_retry_after_closes_the_host_for_the_next_run_too(serve, tmp_path):
    dates = {"Retry-After": "Fri, 01 Jan 2100 00:00:00 GMT"}
    site = serve(tree(3, **{"/1": Reply(status=503, headers=dates)}))
    for _ in range(2):
        report = run_crawl(tmp_path, site.url + "/0")
        assert "left alone" in report.problems.notable[0].detail
    assert site.paths == ["/0", "/1"]


def test_more_hosts_than_back_queues(serve, tmp_path):
    sites = [serve(tree(3), f"127.0.0.{n}") for n in range(2, 9)]
    run_crawl(tmp_path, *(site.url + "/0" for site in sites), connections=1, delay=0.01)
    assert most_at_once(sites) == 1
    assert all(site.paths == ["/0", "/1", "/2"] and min(rests(site)) >= 0.01 for site in sites)
