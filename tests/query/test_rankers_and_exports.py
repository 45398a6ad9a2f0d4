"""The tables of rankers and exports, and what is derived from them."""

import inspect
import re
from pathlib import Path

import numpy as np
import pytest
import typer.main

import webmill
from support.commands import webmill_command
from webmill.cli.main import application
from webmill.query import rankers
from webmill.query.exports import EXPORTS, writer
from webmill.query.rankers import DEFAULT_RANKER, RANKERS, Entry

ROOT = Path(__file__).parents[2]
STORE = ROOT / "tests" / "formats" / "1"

LONGEST_FIRST = """
import numpy as np
from webmill.query.search.ranking import Part, Ranker, best

class Longest(Ranker):
    def __init__(self, context):
        self.lengths = context.index.lengths().astype(float)

    def rank(self, query, depth):
        return best(np.arange(len(self.lengths)), self.lengths, depth)

    def explain(self, query, doc_id):
        return [Part("length", self.lengths[doc_id])]
"""


def test_a_ranker_takes_a_file_and_a_line(tmp_path, monkeypatch):
    (tmp_path / "longest.py").write_text(LONGEST_FIRST)
    monkeypatch.setattr(rankers, "__path__", [*rankers.__path__, str(tmp_path)])
    monkeypatch.setitem(RANKERS, "longest", Entry("longest:Longest", "By length"))
    monkeypatch.setitem(RANKERS, "unbuilt", Entry("longest:Longest", "By length", ("revisits",)))
    snapshot = webmill.open(STORE)
    (hit,) = snapshot.search("mill", 1, "longest", collapse=False)
    assert hit.doc_id == np.argmax(snapshot.index.lengths())
    assert hit.explain() == [("length", hit.score)]
    assert snapshot.searcher.rankers[-1] == "longest"
    with pytest.raises(webmill.UserError, match="do not apply to the ranker longest"):
        snapshot.search("mill", 1, "longest", k1=2)


def test_the_help_and_the_docs_list_every_ranker():
    assert set(RANKERS) <= set(re.findall(r"\w+", webmill_command("search", "--help")[1]))
    section = (ROOT / "docs/reference/search.md").read_text().partition("\n## Rankers\n\n")[2]
    cells = [row.split("|")[1] for row in section.partition("\n\n")[0].splitlines()]
    assert re.findall(r"`(\w+)`", "".join(cells)) == list(RANKERS)
    assert f"`{DEFAULT_RANKER}`, the default" in section


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_takes_the_options_that_the_table_gives_it(name):
    parameters = tuple(inspect.getfullargspec(writer(name)).args)
    assert parameters == ("collection", "path", *EXPORTS[name].options)
    command = typer.main.get_command(application()).commands["export"]
    assert set(EXPORTS[name].options) <= {each.name for each in command.params}


def test_the_help_and_the_docs_show_every_export():
    shown = " ".join(webmill_command("export", "--help")[1].split())
    assert all(f"{name}: {entry.description}" in shown for name, entry in EXPORTS.items())
    docs = "".join(page.read_text() for page in (ROOT / "docs").rglob("*.md"))
    assert set(re.findall(r"webmill export store (\w+)", docs)) == set(EXPORTS)
