"""Sites as wget, HTTrack, Sphinx and MkDocs write them, made on loopback as the tests run."""

import os
import shutil
import subprocess
import sys

import pytest

from support.requirements import unavailable
from support.servers import Reply, Site, page
from support.site_graph import arcs, broken, built, write_site

pytestmark = pytest.mark.slow


def tool(*words, folder=None):
    if not shutil.which(words[0]):
        unavailable(f"{words[0]} is not installed")
    direct = {name: value for name, value in os.environ.items() if "proxy" not in name.lower()}
    return subprocess.run(
        words, cwd=folder, env=direct, stdin=subprocess.DEVNULL, capture_output=True, timeout=120
    )


@pytest.fixture(scope="module")
def web():
    """Two hosts, and the arcs between their URLs."""
    forum, wiki = Site({}), Site({}, "127.0.0.2")
    one, two = forum.url + "/topic.php?t=1", forum.url + "/topic.php?t=2&next=/a%20b"
    tea = wiki.url + "/wiki/Tea_(drink)"
    links = {
        forum.url + "/": {"topic.php?t=1": one, "/help/": forum.url + "/help/", tea: tea},
        one: {"?t=2&next=/a%20b": two, "/%d1%87/": forum.url + "/%D1%87/"},
        two: {"/?p=1": forum.url + "/?p=1"},
        forum.url + "/?p=1": {"/": forum.url + "/", "logo.png": None},
        forum.url + "/help/": {"../about": forum.url + "/about"},
        forum.url + "/about": {},
        forum.url + "/%D1%87/": {},
        tea: {one: one},
    }
    for url, own in links.items():
        site = wiki if url == tea else forum
        site.pages[url.removeprefix(site.url)] = page(url, *own)
    forum.pages["/%d1%87/"] = forum.pages["/%D1%87/"]
    forum.pages["/logo.png"] = Reply(b"\x89PNG\0\0", headers={"Content-Type": "image/png"})
    yield forum, wiki, {(url, to) for url, own in links.items() for to in own.values() if to}
    forum.close()
    wiki.close()


def check_mirror(folder, expected, added_suffix=""):
    snapshot = built(folder)
    found = arcs(snapshot, "url")
    assert {tuple(url.removesuffix(added_suffix) for url in arc) for arc in found} == expected
    assert len(snapshot) == len({url for arc in expected for url in arc})
    assert broken(snapshot) == set()
    assert len(snapshot.table("host_links")) == 2
    assert all(key.startswith("mirror/") for key in snapshot.table("documents")["key"].to_pylist())


@pytest.mark.parametrize("options", ["", "-k", "-E", "-k -K -E", "--restrict-file-names=windows"])
def test_wget(web, tmp_path, options):
    forum, _, expected = web
    hosts = ["--span-hosts", "--domains=127.0.0.1,127.0.0.2", "--local-encoding=utf-8"]
    tool(
        "wget",
        "--no-config",
        "--mirror",
        *hosts,
        *options.split(),
        "-Pmirror",
        forum.url,
        folder=tmp_path,
    )
    check_mirror(tmp_path / "mirror", expected, ".html" if "-E" in options else "")


def test_httrack(web, tmp_path):
    forum, wiki, expected = web
    hosts = ["-*", f"+{forum.host}/*", f"+{wiki.host}/*"]
    tool("httrack", forum.url + "/", "-O", "mirror", "-q", "-%P0", "-s0", *hosts, folder=tmp_path)
    check_mirror(tmp_path / "mirror", expected)


def test_sphinx(tmp_path):
    sources = {
        "conf.py": "html_theme = 'basic'\nhtml_sidebars = {'**': []}\nhtml_use_index = False",
        "index.rst": "Manual\n======\n\n.. toctree::\n\n   guide/care",
        "guide/care.rst": "Care\n====\n\nGrease the spindle.",
    }
    write_site(tmp_path / "source", sources)
    done = tool(sys.executable, "-m", "sphinx", "-b", "dirhtml", "source", "html", folder=tmp_path)
    assert done.returncode == 0, done.stderr
    snapshot, home, care = built(tmp_path / "html"), "index.html", "guide/care/index.html"
    keys = {key.removeprefix("html/") for key in snapshot.table("documents")["key"].to_pylist()}
    assert keys == {home, care, "search/index.html"}
    assert arcs(snapshot, "key", "html/") >= {(home, care), (care, home)}
    assert broken(snapshot) == set()


def test_mkdocs_and_its_sources(tmp_path):
    sources = {
        "mkdocs.yml": "site_name: Manual",
        "docs/index.md": "# Manual\n\n[Care](guide/care.md)",
        "docs/guide/README.md": "# Guide\n\n[Home](../index.md)",
        "docs/guide/care.md": "# Care\n\n[Guide](README.md)",
    }
    done = tool(sys.executable, "-m", "mkdocs", "build", folder=write_site(tmp_path, sources))
    assert done.returncode == 0, done.stderr
    pages = ["index.html", "guide/care/index.html", "guide/index.html"]
    snapshot = built(tmp_path / "site")
    keys = {key.removeprefix("site/") for key in snapshot.table("documents")["key"].to_pylist()}
    assert keys == set(pages)
    assert arcs(snapshot, "key", "site/") >= set(zip(pages, pages[1:] + pages[:1], strict=True))
    assert broken(snapshot) == set()
    assert len(arcs(built(tmp_path / "docs"))) == 3
