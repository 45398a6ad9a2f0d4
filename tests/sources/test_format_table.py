import re
from pathlib import Path

from webmill.settings.input_formats import INPUT_FORMATS
from webmill.sources import formats


def test_each_module_has_its_line_and_declares_the_format_of_that_name():
    modules = {path.stem for path in Path(formats.__file__).parent.glob("*.py")}
    names = [line[0] for line in INPUT_FORMATS]
    assert modules - {"__init__", "kinds"} == set(names)
    assert [each.name for each in formats.every()] == names


def test_no_two_formats_share_a_name_or_a_suffix():
    assert len(formats.by_name()) == sum(map(len, INPUT_FORMATS))
    assert len(formats.by_suffix()) == sum(len(each.suffixes) for each in formats.every())


def test_the_manual_lists_every_name_and_suffix():
    manual = (Path(__file__).parents[2] / "docs/reference/inputs.md").read_text(encoding="utf-8")
    table = manual[manual.index("| Format |") :].partition("\n\n")[0]
    rows = [line.split("|") for line in table.splitlines()[2:]]
    names = {name for row in rows for name in re.findall(r"`(\w+)`", row[2])}
    suffixes = {suffix for row in rows for suffix in re.findall(r"`\.(\w+)`", row[3])}
    assert names == set(formats.by_name())
    assert suffixes == set(formats.by_suffix())
