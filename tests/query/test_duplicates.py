import json
import subprocess
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

from support.resemblance import Writer, all_similarities, jaccard
from support.stores import store_of, write_records
from webmill.cli.duplicates import commands
from webmill.errors import UserError
from webmill.query.duplicates import Cluster, Match, Member
from webmill.stages.dedup import blocks

WRITER = Writer(0)
STORY = WRITER.text(150)
TEXTS = {
    "a-story": f"{STORY} Monday",
    "b-copy": f"{STORY} MONDAY!",
    "c-edit": f"{STORY} \x1b]0;[red]Tuesday",
    **{f"drift-{n}": text for n, text in enumerate(WRITER.drifting(4, 100, 8))},
    **{f"other-{n:03}": WRITER.text(100) for n in range(200)},
}


@pytest.fixture(scope="module")
def snapshot(tmp_path_factory):
    records = [{"id": key, "title": key.upper(), "text": text} for key, text in TEXTS.items()]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocks, "_MOST_PAGES", 64)
        return store_of(records, tmp_path_factory.mktemp("duplicates") / "store", stages=["dedup"])


def command(snapshot, *arguments):
    arguments = [snapshot.path, *map(str, arguments)]
    return CliRunner().invoke(commands, arguments, catch_exceptions=False).stdout


def test_largest_clusters(snapshot):
    assert snapshot.duplicates.largest() == [
        Cluster(3, size=4, kept=2, key="drift-0", title="DRIFT-0"),
        Cluster(0, size=3, kept=1, key="a-story", title="A-STORY"),
    ]
    assert snapshot.duplicates.canonicals(np.arange(9)).tolist() == [0, 0, 0, 3, 3, 5, 5, 7, 8]
    assert "4 of 207 pages are dropped" in command(snapshot)
    assert len(json.loads(command(snapshot, "-k", 1, "--json"))) == 1


def test_explaining_pages(snapshot):
    explanation = snapshot.duplicates.explain("drift-3")
    similarity = jaccard(TEXTS["drift-2"], TEXTS["drift-3"])
    assert explanation.page == Member(6, "drift-3", False, "drift-2", similarity)
    assert [each.kind for each in explanation.diff] == ["removed", "same", "added"]
    assert [each.doc_id for each in snapshot.duplicates.members("drift-3")] == [5, 6, 3, 4]
    assert snapshot.duplicates.explain("drift-2").page.kept
    assert snapshot.duplicates.explain("other-000").cluster is None


def test_the_command_shows_a_diff_as_text(snapshot):
    shown = command(snapshot, "c-edit")
    assert "c-edit is dropped for a-story" in shown
    assert "[-Monday-]{+0;[red]Tuesday+}" in shown
    assert "\x1b" not in shown
    assert "same words" in command(snapshot, "b-copy")
    assert "no near-duplicate" in command(snapshot, "other-000")
    assert json.loads(command(snapshot, "c-edit", "--json"))["page"]["canonical_key"] == "a-story"


def test_new_texts_against_brute_force(snapshot):
    writer, stored = Writer(1), list(TEXTS.values())
    texts = [writer.edited(text, writer.randrange(4)) for text in stored] + ["", "cat", "\ud800"]
    truth = all_similarities(stored + texts)[len(stored) :, : len(stored)]
    found = np.zeros_like(truth)
    for text, matches in enumerate(snapshot.duplicates.against(iter(texts), k=None)):
        for match in matches:
            found[text, match.doc_id] = match.similarity
    assert (found == truth)[found > 0].all()
    assert found[found > 0].min() >= 0.8
    assert (found > 0)[truth >= 0.8].mean() >= 0.99


def test_matches_include_exact_copies_after_the_kept_page(snapshot):
    assert snapshot.duplicates.against([TEXTS["b-copy"]], k=2) == [
        [Match(0, "a-story", True, 1.0), Match(1, "b-copy", False, 1.0)]
    ]
    assert snapshot.duplicates.against([]) == []


def test_a_file_is_checked_without_spark(snapshot, tmp_path):
    records = [{"id": "leaked", "text": TEXTS["other-150"] + " more"}, {"id": "new", "text": "cat"}]
    (file,) = write_records(records, tmp_path)
    assert "1 of 2 texts" in command(snapshot, "--against", file)
    script = "import sys; sys.modules['pyspark'] = None; from webmill.cli.main import main; main()"
    arguments = ["duplicates", snapshot.path, "--against", file, "--json"]
    report = json.loads(subprocess.check_output([sys.executable, "-c", script, *arguments]))
    (matched,) = report["matched"]
    assert (matched["key"], matched["matches"][0]["key"]) == ("leaked", "other-150")


def test_mistakes_are_explained(snapshot, tmp_path):
    (tmp_path / "empty.jsonl").write_text("\n")
    for arguments, message in [
        (["nothing"], "no document"),
        (["a-story", "--against", "file"], "one of them"),
        (["--against", tmp_path / "empty.jsonl"], "empty.jsonl"),
        (["--against", "file", "--set", "dedup.threshold=0.5"], "fixed"),
    ]:
        with pytest.raises(UserError, match=message):
            command(snapshot, *arguments)
    with pytest.raises(UserError, match="list of texts"):
        snapshot.duplicates.against("one text")


def test_stores_without_duplicates(tmp_path):
    records = [{"id": "a", "text": "cat"}]
    snapshot = store_of(records, tmp_path / "none", stages=["dedup"])
    assert snapshot.duplicates.largest() == snapshot.duplicates.members("a") == []
    with pytest.raises(UserError, match="without its"):
        store_of(records, tmp_path / "early", stages=["documents"]).duplicates.largest()
