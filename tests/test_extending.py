"""The examples of the page on adding a stage, a ranker and a format."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[1] / "docs/internals/extending.md").read_text(encoding="utf-8")

USE = """
import webmill
webmill.build(["pages"], "out", stages=["questions", "index"])
snapshot = webmill.open("out")
documents = snapshot.to_pandas("questions").merge(snapshot.to_pandas("texts")).sort_values("doc_id")
print(documents[["text", "marks"]].values.tolist())
hits = snapshot.search("mill grinds", ranker="overlap", collapse=False)
print([(hit.key, hit.score, len(hit.explain())) for hit in hits])
"""


def module(path):
    name = path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
    return f"importlib.import_module('webmill.{name}')"


@pytest.mark.slow
def test_the_examples_work_where_the_page_puts_them(tmp_path):
    script = ["import importlib"]
    # The list of formats is last on the page, and must change before the settings are imported.
    for line, table, path in reversed(re.findall(r"Add `(.*?)` to `(\w+)` in\s`(.*?)`", PAGE)):
        added = f"{table} |= {{{line}}}" if table == "RANKERS" else f"{table} += ({line},)"
        script.append(f"exec({added!r}, vars({module(path)}))")
    for folder, name, code in re.findall(r"(?ms)^```python\n# (\S+)/(\S+)\n(.*?)^```", PAGE):
        (tmp_path / folder).mkdir(parents=True)
        (tmp_path / folder / name).write_text(code)
        script.append(f"{module(folder)}.__path__.append({folder!r})")
    (tmp_path / "pages").mkdir()
    (tmp_path / "pages/a.srt").write_text("1\n00:00:01,000 --> 00:00:02,000\nWho grinds? A mill?\n")
    (tmp_path / "pages/b.txt").write_text("The mill.")
    command = [sys.executable, "-c", "\n".join([*script, USE])]
    assert subprocess.check_output(command, cwd=tmp_path, text=True).splitlines() == [
        "[['Who grinds? A mill?', 2], ['The mill.', 0]]",
        "[('pages/a.srt', 2.0, 2), ('pages/b.txt', 1.0, 1)]",
    ]
