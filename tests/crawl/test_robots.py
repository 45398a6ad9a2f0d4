import ast
import re
from itertools import pairwise

import pytest

from support.servers import Reply, archived, once, page, redirect, run_crawl, tree
from webmill.crawl.robots import MAX_BYTES, Robots
from webmill.text.urls import normalise

STRINGS = r'(?:\s*"(?:[^"\\]|\\.)*")+'


def conformance_cases(folder):
    for file in sorted(folder.glob("*.textproto")):
        text = file.read_bytes().decode("latin-1")
        robots, cases = b"", []
        for name, value in re.findall(rf"(\w+):({STRINGS}|\s*[A-Z_]+)", text):
            if '"' in value:
                value = ast.literal_eval(f"({value})").encode("latin-1")
            if name == "robotstxt":
                robots = value
            elif name == "testurl":
                cases.append({"robots": robots, "url": value.decode()})
            elif cases:
                cases[-1][name] = value.strip()
        yield from (case for case in cases if case.get("test_type") != "GOOGLE_SPECIFIC")


def test_the_conformance_cases_of_the_rfc(test_data):
    every = list(conformance_cases(test_data / "robots"))
    # Two cases show what a matcher makes of a URL that its caller forgot to percent-encode.
    # The crawler always encodes, which turns each into the case before it.
    cases = [case for case in every if case["url"].isascii()]
    unencoded = [(one, other) for one, other in pairwise(every) if other not in cases]
    assert [normalise(other["url"]) == one["url"] for one, other in unencoded] == [True, True]
    wrong = [
        case["url"]
        for case in cases
        if Robots(case["robots"], case["useragent"].decode()).allows(case["url"])
        != (case["expected_outcome"] == "ALLOWED")
    ]
    assert len(cases) > 100
    assert wrong == []


@pytest.mark.parametrize(
    ("text", "allowed"),
    [
        ("User-agent: web\nDisallow: /", True),
        ("User-agent: WebMill/1.0\nDisallow: /", False),
        ("User-agent: webmill\nNoindex: /x\nUser-agent: other\nDisallow: /", False),
        ("User-agent: webmill\nDisallow:\nUser-agent: *\nDisallow: /", True),
        ("User-agent: *\n" + "#" * (MAX_BYTES - 26) + "\nDisallow: /private\n", True),
    ],
    ids=range(5),
)
def test_groups_and_the_size_limit(text, allowed):
    assert Robots(text.encode(), "webmill").allows("http://a/page") == allowed


@pytest.mark.parametrize(("rate", "delay"), [("2/5", 2.5), ("1/" + "9" * 400, 86400)], ids=range(2))
def test_a_request_rate_is_a_delay_of_at_most_a_day(rate, delay):
    assert Robots(f"User-agent: *\nRequest-rate: {rate}".encode(), "webmill").delay == delay


def test_disallowed_pages_are_never_asked_for(serve, tmp_path):
    site = serve(tree(7, **{"/robots.txt": Reply(b"User-agent: webmill\nDisallow: /2")}))
    report = run_crawl(tmp_path, site.url + "/0")
    assert site.log[0].path == "/robots.txt"
    assert site.paths == ["/0", "/1", "/3", "/4"]
    assert report.tally.outcomes["disallowed"] == 1


@pytest.mark.parametrize(
    ("answer", "pages"),
    [
        (Reply(status=404), 3),
        (Reply(status=403), 3),
        (redirect("/robots.txt"), 3),
        (Reply(status=500), 0),
        (Reply(status=429), 0),
        (Reply(status=0), 0),
        (Reply(after=9), 0),
    ],
)
def test_unavailable_means_enter_and_unreachable_means_stay_out(serve, tmp_path, answer, pages):
    site = serve(tree(3, **{"/robots.txt": answer}))
    report = run_crawl(tmp_path, site.url + "/0", timeout=0.1 if answer.after else 9)
    assert len(site.paths) == pages
    assert report.problems.barren == (pages == 0)


def test_rules_behind_five_redirects_apply_to_the_first_host(serve, tmp_path):
    hops = {f"/r{n}": redirect(f"/r{n + 1}") for n in range(1, 5)}
    other = serve(hops | {"/r5": Reply(b"User-agent: *\nDisallow: /b")}, "127.0.0.2")
    pages = {"/": page("/", "/a", "/b"), "/a": page("a"), "/b": page("b")}
    site = serve(pages | {"/robots.txt": redirect(other.url + "/r1")})
    run_crawl(tmp_path, site.url)
    assert archived(tmp_path) == once(site, ["/", "/a"])
