"""The pages in headless Chromium, against a real server."""

import contextlib
import re
import shutil
from pathlib import Path
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect, sync_playwright

from bench.serve import serving
from support import gazette
from support.commands import webmill_command
from support.requirements import unavailable
from support.servers import Reply, Site

pytestmark = pytest.mark.slow
expect.set_options(timeout=30_000)

PATHS = [
    "/",
    "/?q=comet+unbroken+trapdoor+signed",
    "/?q=trapdoor+comet&group=1&collapse=0",
    f"/?q={'x' * 300}",
    f"/document?{urlencode({'key': gazette.HOSTILE_KEY})}",
    f"/document?{urlencode({'key': gazette.url('sky', 0)})}",
    "/document?key=long",
    "/overview",
    "/topics",
    "/topics?topic=0",
    "/api",
]


@pytest.fixture(scope="module")
def site(snapshot):
    with serving(snapshot.path) as port:
        yield f"http://127.0.0.1:{port}"


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if path is None:
        unavailable("chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def tab(browser, site):
    """Opens pages, and fails the test if one logs an error or asks anything of another site."""
    faults = []

    def screen(route):
        if route.request.url.startswith((f"{site}/", "file:")):
            route.continue_()
        else:
            faults.append(route.request.url)
            route.abort()

    with contextlib.ExitStack() as stack:

        def opened(path, **options):
            page = stack.enter_context(browser.new_context(base_url=site, **options)).new_page()
            page.route("**/*", screen)
            page.on("pageerror", faults.append)
            page.on("console", lambda line: line.type == "error" and faults.append(line.text))
            page.goto(path)
            return page

        yield opened
    assert faults == []


def test_a_search_by_keyboard_alone(tab, site, snapshot):
    page = tab("/")
    expect(page.locator("#q")).to_be_focused()
    page.keyboard.type("telesc")
    expect(page.get_by_role("option")).to_have_text(["telescope"])
    page.keyboard.press("ArrowDown")
    expect(page.locator("#q")).to_have_value("telescope")
    page.keyboard.press("Escape")
    expect(page.locator("#q")).to_have_value("telesc")
    expect(page.get_by_role("listbox")).to_be_hidden()
    page.keyboard.type("ope")
    page.keyboard.press("Enter")
    page.wait_for_url(f"{site}/?q=telescope")

    for key in ("j", "j", "ArrowDown", "k", "Enter"):
        page.keyboard.press(key)
    page.wait_for_url("**/document?**")
    expect(page.locator("h1")).to_have_text(snapshot.search("telescope")[1].title)
    page.keyboard.press("/")
    expect(page.locator("#q")).to_be_focused()
    expect(page.locator("#q")).to_have_value("")


def test_a_completion_is_clicked_and_the_ranker_stays(tab, site):
    page = tab("/?q=comet&ranker=bm25")
    page.locator("#q").fill("habeas c")
    page.get_by_role("option", name="habeas corpus", exact=True).click()
    page.wait_for_url(f"{site}/?q=habeas+corpus&ranker=bm25")
    expect(page.locator(".segments [aria-current]")).to_have_text("bm25")


def test_everything_works_without_javascript(tab):
    page = tab("/", java_script_enabled=False)
    page.locator("#q").fill("telescpoe")
    page.get_by_role("button", name="Search").click()
    page.locator(".suggestion a").click()
    expect(page.locator(".hit")).to_have_count(10)
    page.get_by_role("link", name="Next").click()
    expect(page.locator(".paging [aria-current]")).to_have_text("2")
    page.get_by_role("link", name="Group by topic").click()
    page.locator(".group .hit h3 a").first.click()
    for section in ("summary", "text", "ranks", "links-in", "links-out", "similar"):
        expect(page.locator(f"#{section}")).to_be_visible()


def test_every_page_fits_a_phone_and_runs_nothing_crawled(tab, snapshot, tmp_path):
    webmill_command("report", snapshot.path, tmp_path / "report.html")
    # With the policy off, so that it is the escaping that is tested.
    page = tab("/", viewport={"width": 340, "height": 700}, bypass_csp=True)
    for path in [*PATHS, (tmp_path / "report.html").as_uri()]:
        page.goto(path)
        page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        assert page.evaluate("document.documentElement.scrollWidth") <= 340, path
        assert page.evaluate("window.ran") is None, path


def test_text_and_plots_follow_the_colour_scheme(tab):
    brightness = """([selector, property]) => Number(
        getComputedStyle(document.querySelector(selector))[property].match(/\\d+/)[0])"""
    for scheme, sign in (("light", 1), ("dark", -1)):
        page = tab("/overview", color_scheme=scheme)
        paper = page.evaluate(brightness, ["body", "backgroundColor"])
        for ink in (["h1", "color"], ["figure svg text", "fill"]):
            assert sign * (paper - page.evaluate(brightness, ink)) > 150


def test_the_search_box_of_the_docs_works_from_another_origin(browser, garden):
    manual = (Path(__file__).parents[2] / "docs/guides/site-search.md").read_text()
    example = re.search(r"```html\n(.*?)```", manual, re.DOTALL)[1]
    with (
        contextlib.closing(Site({})) as own,
        serving(garden.path, "--prefix", "/search", "--allow-origin", own.url) as port,
        browser.new_context() as context,
    ):
        html = "<meta charset=utf-8>" + example.replace(":8000/", f":{port}/")
        own.pages["/"] = Reply(html.encode())
        page = context.new_page()
        page.goto(own.url)
        page.get_by_role("searchbox").fill("secateurs")
        page.get_by_role("button").click()
        link = page.get_by_role("link", name="Roses › Pruning <i>")
        expect(link).to_have_attribute("href", "https://example.org/roses#cut(back)")

        page.goto(f"http://127.0.0.1:{port}/search/")
        page.keyboard.type("secat")
        page.get_by_role("option", name="secateurs").click()
        expect(page.locator(".hit .section")).to_have_text("Pruning <i>")
