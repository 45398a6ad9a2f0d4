"""Links between the files of a site, and what is said of those that lead to no page."""

import shutil

import pytest

import webmill
from support.commands import webmill_command
from support.site_graph import arcs, broken, built, linking, write_site
from support.small_parts import small_parts
from support.stores import run, store_of

FORUM = {
    "index.html": linking("topic.php?t=1", "/help/", "http://example.org/rules", "/?page=2&a=/b"),
    "index.html?page=2&a=%2Fb": linking("?page=9", "https://example.org/A_%28b%29"),
    "topic.php?t=1": linking("?t=2", "rules.html?highlight=x", "https://example.org/help"),
    "topic.php?t=2.html": linking("topic.php%3Ft=1", "https://example.org/a.png", "a.css?v=1.txt"),
    "help/index.html": linking("https://example.org/topic.php?t=2", "../topic.php%3Ft=2.html"),
    "rules.html": linking(),
    "A_(b)": linking(),
    "a.png": "",
    "a.css?v=1.txt": "p {}",
}
FORUM_ARCS = {
    ("", "topic.php?t=1"),
    ("", "help/"),
    ("", "rules.html"),
    ("", "?page=2&a=/b"),
    ("?page=2&a=/b", ""),
    ("?page=2&a=/b", "A_(b)"),
    ("topic.php?t=1", "topic.php?t=2"),
    ("topic.php?t=1", "rules.html"),
    ("topic.php?t=1", "help/"),
    ("topic.php?t=2", "topic.php?t=1"),
    ("help/", "topic.php?t=2"),
}


@pytest.mark.parametrize("base_url", ["", "https://example.org/"])
def test_a_link_finds_its_file_as_a_server_or_a_code_host_would(tmp_path, base_url):
    targets = {
        "/about": "about.html",
        "about/": "about.html",
        "/both/": "both/index.html",
        "both.html?x=1": "both.html",
        "guide/": "guide/README.md",
        "book": "book/index.md",
        "notes": "notes.md",
        "notes.html": "notes.md",
        "v1.2": "v1.2.html",
        "both/index": "both/index.html",
        "why%3F.html": "why?.html",
        "caf%c3%a9": "café.html",
    }
    files = {f"from{n}.html": linking(href) for n, href in enumerate(targets)}
    files |= dict.fromkeys([*targets.values(), "book/README.md"], "Words")
    snapshot = built(write_site(tmp_path / "site", files), base_url=base_url)
    assert arcs(snapshot, "source", f"{tmp_path}/site/") == {
        (f"from{n}.html", path) for n, path in enumerate(targets.values())
    }


@pytest.mark.parametrize("given", ["mirror", "mirror/example.org", "base_url", "mirror.zip"])
def test_a_mirror_has_its_links_and_urls_and_keeps_its_keys(tmp_path, given):
    folder = write_site(tmp_path / "mirror/example.org", FORUM)
    shutil.make_archive(tmp_path / "mirror", "zip", tmp_path / "mirror")
    base_url = "https://example.org/" if given == "base_url" else ""
    snapshot = built(folder if base_url else tmp_path / given, base_url=base_url)
    found = arcs(snapshot, "url", "https://example.org/")
    assert {tuple(end.replace("index.html", "") for end in arc) for arc in found} == FORUM_ARCS
    assert broken(snapshot) == set()
    top = {"base_url": "https://example.org", "mirror/example.org": "example.org"}
    name = "topic.php%3Ft=1" if base_url else "topic.php?t=1"
    assert (
        snapshot.document(f"{top.get(given, f'{given}/example.org')}/{name}").host == "example.org"
    )


@pytest.mark.parametrize("base_url", ["", "https://example.org/"])
def test_a_stub_passes_its_links_on_however_they_spell_it(tmp_path, monkeypatch, base_url):
    small_parts(monkeypatch, 3)
    stub = '<!doctype html><meta http-equiv="refresh" content="0; url={}">Moved'.format
    files = {
        "index.html": linking("/oldest?x=1", "to-query/", "loop", "away"),
        "oldest.html": stub("/old"),
        "old.html": stub("new?from=old"),
        "new.html": linking(),
        "to-query/index.html": stub("/list.php?page=2"),
        "list.php": linking(),
        "list.php?page=2": linking(),
        "loop.html": stub("/loop"),
        "away.html": stub("https://far.example/"),
    }
    snapshot = built(write_site(tmp_path / "site", files), base_url=base_url)
    found = arcs(snapshot, "source", f"{tmp_path}/site/")
    assert found == {("index.html", "new.html"), ("index.html", "list.php?page=2")}
    assert "to /oldest?x=1" in snapshot.table("anchors")["text"].to_pylist()
    assert [(target.rstrip("/")[-4:], why) for _, target, why in broken(snapshot)] == [
        ("loop", "redirect")
    ]


def test_two_copies_of_a_host_keep_their_own_links(tmp_path):
    pages = {"index.html": linking("/a.html"), "a.html": linking()}
    for year in ("2023", "2024"):
        write_site(tmp_path / "saved" / year / "example.org", pages)
    assert arcs(built(tmp_path / "saved"), "key", "saved/") == {
        (f"{year}/example.org/index.html", f"{year}/example.org/a.html") for year in (2023, 2024)
    }


@pytest.mark.parametrize("beside", ["index.html", "express/index.html"])
def test_a_section_that_is_named_like_a_host_is_no_mirror(tmp_path, beside):
    files = {"socket.io/index.html": linking(f"/{beside}"), beside: linking()}
    snapshot = built(write_site(tmp_path / "site", files))
    assert arcs(snapshot, "key", "site/") == {("socket.io/index.html", beside)}
    assert snapshot.table("documents")["url"].null_count == 2


def test_what_tools_leave_beside_pages_is_skipped_unless_it_is_named(tmp_path):
    row = '{"url": "https://example.org/%s", "text": "Tides"}\n'
    leftovers = {
        "html/_sources/index.rst.txt": "Manual",
        "html/index.html.orig": linking(),
        "html/search.json": f"[{row % 'a'}]",
        "hts-log.txt": "HTTrack launched",
        "cookies.txt": "# HTTrack Website Copier Netscape HTTP Cookie File\n",
        "collection/pages/pages.jsonl": '{"format": "json-pages-1.0"}\n' + row % "b",
    }
    own = {"html/index.html": linking(), "pages/pages.jsonl": row % "c", "search.json": row % "d"}
    folder = write_site(tmp_path / "all", leftovers | own)
    report = run(folder, tmp_path / "store", stages=["keys"])
    assert (report.documents, report.rejects) == (len(own), {"skipped_file": len(leftovers)})
    named = folder / "collection/pages/pages.jsonl"
    assert run(named, tmp_path / "named", stages=["keys"]).documents == 1


def test_broken_links_are_counted_and_listed_with_their_sources(tmp_path):
    files = {
        "index.html": linking("lost.html", "lost.html#x", "a", "b.zip", "https://far.example/"),
        "a.html": linking(
            "/lost.html", "drafts/", "logo.png", "index.html", "mailto:a@example.org"
        ),
        "drafts/index.html": linking(),
        "logo.png": "",
    }
    site, store = write_site(tmp_path / "site", files), tmp_path / "store"
    options = ["--out", store, "--set", "input.exclude=drafts", "--stage", "graph"]
    assert "4 of 6 links" in webmill_command("build", site, *options).out
    assert broken(webmill.open(store)) == {
        ("site/a.html", "site/drafts", "excluded"),
        ("site/a.html", "site/lost.html", "missing"),
        ("site/index.html", "site/b.zip", "missing"),
        ("site/index.html", "site/lost.html", "missing"),
    }
    counted = {"links": 4, "of": 6, "share": 4 / 6, "reasons": {"missing": 3, "excluded": 1}}
    assert webmill.open(store).info()["broken_links"] == counted
    assert "4 of 6 links inside the crawled hosts (66.7%)" in webmill_command("info", store).out
    first, *_ = webmill_command("links", store, "--broken", "--json").json
    assert (first["target"], first["sources"]) == (
        "site/lost.html",
        ["site/a.html", "site/index.html"],
    )
    listed = webmill_command("links", store, "site/a.html", "--broken").out
    assert "site/drafts  excluded" in listed
    assert "b.zip" not in listed


@pytest.mark.parametrize(
    ("inside", "prefix", "base_url", "remedy"),
    [
        ("", "/manual/v2", "", "input.base_url=https://HOST/manual/v2/"),
        ("public/", "", "", "start at site/public"),
        ("", "/manual", "https://example.org/", "input.base_url=https://example.org/manual/"),
        ("", "", "https://example.org/site/", "input.base_url=https://example.org/ "),
        ("", "/manual", "https://example.org/manual/", None),
    ],
)
def test_a_high_share_is_a_warning_with_its_remedy(tmp_path, inside, prefix, base_url, remedy):
    files = {f"{inside}{n}.html": linking(f"{prefix}/{(n + 1) % 4}.html") for n in range(4)}
    site = write_site(tmp_path / "site", files)
    warnings = run(site, tmp_path / "store", {"input.base_url": base_url}, ["links"]).warnings
    assert [remedy in each for each in warnings] == [True] * bool(remedy)


@pytest.mark.parametrize("base_url", ["https://shed.example/", "https://shed.example/manual/"])
def test_links_by_the_sites_full_address_are_a_warning(tmp_path, base_url):
    others = [f"https://other.example/{n}/" for n in range(5, 9)]
    files = {f"{n}/index.html": linking(f"{base_url}{(n + 1) % 4}/", *others) for n in range(4)}
    site = write_site(tmp_path / "site", files)
    (warning,) = run(site, tmp_path / "store", stages=["links"]).warnings
    assert warning.endswith(f"--set input.base_url={base_url}")
    assert not run(site, tmp_path / "store", {"input.base_url": base_url}, ["links"]).warnings
    assert len(arcs(webmill.open(tmp_path / "store"))) == 4


@pytest.mark.parametrize("base_url", ["", "https://example.org/"])
def test_a_link_finds_a_file_whose_accents_macos_took_apart(tmp_path, base_url):
    files = {
        "index.html": linking("caf%C3%A9.html", "\ud55c/"),
        "cafe\u0301.html": linking(),
        "\u1112\u1161\u11ab/index.html": linking(),
    }
    assert len(arcs(built(write_site(tmp_path / "site", files), base_url=base_url))) == 2


def test_a_link_that_is_a_rows_id_is_not_broken_as_a_url(tmp_path):
    rows = [
        {"id": "a", "url": "http://example.org/1", "text": "one", "links": ["b", "/3"]},
        {"id": "b", "url": "http://example.org/2", "text": "two"},
    ]
    snapshot = store_of(rows, tmp_path / "store", stages=["links"])
    assert broken(snapshot) == {("a", "http://example.org/3", "missing")}
