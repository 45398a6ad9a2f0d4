import re
import runpy
import shlex
from pathlib import Path

import pytest
import typer.main

import webmill
from support.commands import webmill_command
from support.stores import store_of
from webmill.cli.main import application
from webmill.cli.submit import split_arguments
from webmill.web import plots

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
COMMANDS = typer.main.get_command(application()).commands
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def test_the_references_are_what_make_docs_writes():
    for name, page in runpy.run_path(str(ROOT / "scripts" / "references.py"))["PAGES"].items():
        assert (ROOT / "docs" / name).read_text() == page()


def headings(page):
    """Those of the performance page include the ones that its benchmarks will write."""
    found = re.findall(r"^#+ (.*)", FENCED.sub("", page.read_text()), re.MULTILINE)
    for module in (ROOT / "bench").glob("*.py") if page.name == "performance.md" else ():
        found += re.findall(r'Figures\(\s*"(.*?)",', module.read_text())
    return found


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            names = (re.sub(r"[^\w -]", "", each).lower() for each in headings(target))
            assert anchor in [name.replace(" ", "-") for name in names]


def test_the_readme_leads_to_every_page():
    linked = re.findall(r"\]\((docs/[^)#]*\.md)", PAGES[0].read_text())
    assert {ROOT / path for path in linked} == set(PAGES[1:])


def test_every_method_names_a_file():
    files = re.findall(r"`([\w/]+\.py)`", (ROOT / "docs/internals/methods.md").read_text())
    assert files and [name for name in files if not (ROOT / "lib/webmill" / name).exists()] == []


def command_lines(script):
    """The words of each call of webmill or spark-submit.sh, as a shell would pass them."""
    for line in script.replace("\\\n", " ").splitlines():
        if not re.search(r"(webmill|spark-submit\.sh) ", line):
            continue
        lexer = shlex.shlex(line, posix=True, punctuation_chars=True)
        lexer.whitespace_split = True
        calls = [[]]
        for word in lexer:
            if word in ("&&", "||", "|", ";", "<", ">", ">>"):
                calls.append([])
            elif calls[-1] or "=" not in word:
                calls[-1].append(word)
        for program, *words in filter(None, calls):
            if program == "webmill":
                yield words
            elif program == "./spark-submit.sh":
                yield split_arguments(words)[1]


def parse(words):
    name, *arguments = words
    COMMANDS[name].make_context(name, arguments)


def test_a_wrong_command_line_is_noticed():
    (words,) = command_lines("A=b ./spark-submit.sh --master local build \\\n x --ouf y > z  # w")
    assert words == ["build", "x", "--ouf", "y"]
    with pytest.raises(Exception, match="--ouf"):
        parse(words)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_command_lines_parse(page):
    for language, script in FENCED.findall(page.read_text()):
        for words in command_lines(script if language in ("", "sh") else ""):
            parse(words)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_in_prose_name_real_options(page):
    """They may leave out arguments, so they cannot be parsed."""
    prose = FENCED.sub("", page.read_text())
    for name, rest in re.findall(r"`webmill\s([a-z]+)([^`]*)`", prose):
        known = {flag for each in COMMANDS[name].params for flag in each.opts + each.secondary_opts}
        assert set(re.findall(r"(?<![\w-])--?[a-zA-Z][\w-]*", rest)) <= known | {"--help"}


@pytest.mark.parametrize("name", COMMANDS)
def test_help_fits_a_screen_and_ends_with_an_example_that_parses(name):
    status, shown, _ = webmill_command(name, "--help")
    *lines, example = shown.splitlines()
    assert status == 0 and len(lines) < 45 and "None" not in shown
    (words,) = command_lines(example.removeprefix("Example: "))
    assert words[0] == name
    parse(words)


def test_the_python_reference_names_what_exists(tmp_path):
    records = [{"id": str(n), "text": f"the mill grinds grain number {n}"} for n in range(4)]
    store_of(records, tmp_path / "store", stages=["documents"])
    snapshot = webmill.open(tmp_path / "store")
    text = (ROOT / "docs/reference/python.md").read_text()
    for prefix, owner in {"webmill": webmill, "snapshot": snapshot, "plots": plots}.items():
        names = set(re.findall(rf"`{prefix}\.(\w+)[(`]", text))
        assert (
            names and {n for n in names if n not in dir(owner) and not hasattr(owner, n)} == set()
        )
        assert set(getattr(owner, "__all__", ())) <= names
