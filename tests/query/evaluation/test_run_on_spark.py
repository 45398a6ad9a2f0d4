import pytest

from support.commands import webmill_command
from support.stores import store_of
from webmill.cli import parallel_runs
from webmill.errors import UserError

WORDS = ["comet", "tide", "garlic", "señor", "orbit", "moon", "soup"]


@pytest.fixture(scope="module")
def snapshot(tmp_path_factory):
    records = [{"id": f"é {n}", "text": " ".join(WORDS[n % 5 : n % 7 + 2])} for n in range(30)]
    return store_of(records, tmp_path_factory.mktemp("run") / "store", stages=["index"])


def test_sparks_tasks_write_the_run_of_one_process(spark, snapshot, tmp_path, monkeypatch):
    monkeypatch.setattr(parallel_runs, "_MOST_TOPICS", 3)
    monkeypatch.setattr(parallel_runs, "_TASKS_PER_WAVE", 2)
    monkeypatch.chdir(tmp_path)  # Which is not where the tasks run.
    topics = [f"{9 - n}\t{word}\n" for n, word in enumerate([*WORDS, "absent", "luna"])]
    (tmp_path / "topics.tsv").write_text("".join(topics))
    (tmp_path / "same.txt").write_text("luna, moon\n")
    (tmp_path / "model.json").write_text('{"webmill_model": 1, "weights": {"bm25": 1, "near": 1}}')
    words = ("run", snapshot.path, "topics.tsv", "-k", 4, "--synonyms", "same.txt")
    words += ("--model", "model.json")
    assert webmill_command(*words, "--out", "spark.run", "--master", "local[2]").status == 0

    monkeypatch.setattr("webmill.spark.launch.session.is_asked_for", lambda *_: False)
    alone = webmill_command(*words).out
    assert (tmp_path / "spark.run").read_text() == alone and "\n1 Q0 é%20" in alone


def test_a_mistake_is_refused_before_any_task(snapshot):
    with pytest.raises(UserError, match="bm25"):
        list(parallel_runs.parallel_lines(None, snapshot, {"1": "tide"}, "t", 9, ranker="bm26"))
