import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_references_are_what_make_docs_writes():
    for name, page in runpy.run_path(str(ROOT / "scripts" / "references.py"))["PAGES"].items():
        assert (ROOT / "docs" / name).read_text() == page()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_method_names_a_file():
    files = re.findall(r"`([\w/]+\.py)`", (ROOT / "docs" / "methods.md").read_text())
    assert files and [name for name in files if not (ROOT / "lib/webmill" / name).exists()] == []
