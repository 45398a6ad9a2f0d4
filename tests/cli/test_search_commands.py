import json
import subprocess
import sys

import ir_measures
import pytest

from support.commands import webmill_command
from support.stores import build_store

PAGES = {
    "kettle": "A kettle boils water for tea.",
    "tea pot": "A pot holds tea, and more tea \x1b[31m[red].",
    "well": "A well holds water.",
}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cli")
    (folder / "site").mkdir()
    for name, text in PAGES.items():
        (folder / "site" / f"{name}.html").write_text(f"<title>{name}</title><p>{text}</p>")
    return build_store(
        folder / "site", folder / "store", stages=["spelling", "lsi", "rank", "anchors"]
    ).path


@pytest.fixture
def command(store):
    def run(name, *arguments, status=0):
        outcome = webmill_command(name, store, *arguments)
        assert outcome.status == status, outcome.err
        return outcome.err if status else outcome.out

    return run


def test_search_prints_hits_as_text(command):
    shown = command("search", "tea", "--count")
    assert shown.startswith("2 hits\n\n 1. tea pot")
    assert "site/kettle.html\n    A kettle boils water for tea." in shown
    assert "[red]" in shown
    assert "\x1b" not in shown
    assert command("search", "ketle").startswith("Did you mean: kettle")


def test_search_prints_json(command):
    options = ["-k", 1, "--page", 2, "--explain", "--count", "--json"]
    found = json.loads(command("search", "tea", *options))
    (hit,) = found["hits"]
    assert (found["total"], hit["rank"], hit["key"]) == (2, 2, "site/kettle.html")
    assert sum(part["value"] for part in hit["explanation"]) == pytest.approx(hit["score"])


@pytest.mark.parametrize("words", [["-kettle water"], ["water", "-kettle"], ["-k3", "-tea"]])
def test_a_query_may_start_with_a_minus(command, words):
    found = json.loads(command("search", *words, "--json"))
    assert [hit["key"] for hit in found["hits"]] == ["site/well.html"]


def test_groups_hold_every_hit(command):
    found = json.loads(command("search", "tea water", "--group", "--json"))
    assert sum(len(group["keys"]) for group in found["groups"]) == 3
    assert [hit["key"] for hit in found["hits"]] == [group["keys"][0] for group in found["groups"]]


def test_a_search_imports_nothing_slow_that_it_does_not_need(store):
    program = (
        "import sys, webmill\n"
        f"[hit.as_dict() for hit in webmill.open({store!r}).search('tea water')]\n"
        "assert not {'pandas', 'pyspark', 'duckdb', 'scipy.sparse'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_wrong_ranker_is_the_users_mistake(command):
    assert "Did you mean tfidf?" in command("search", "tea", "--ranker", "tf-idf", status=2)


def test_a_run_scores_as_eval_says(command, tmp_path):
    topics, qrels, run = (tmp_path / name for name in ("topics", "qrels", "run"))
    topics.write_text("1\ttea\n2\twater (NOT tea)\n3\tnothing\n")
    qrels.write_text("1 0 kettle 1\n2 0 tea%20pot 1\n3 0 well 1\n")
    command("run", topics, "--ranker", "bm25", "--file-stems", "--out", run)
    assert run.read_text().startswith("1 Q0 tea%20pot 1 ")
    files = ir_measures.read_trec_qrels(str(qrels)), ir_measures.read_trec_run(str(run))
    expected = ir_measures.AP.calc_aggregate(*files)
    found = json.loads(command("eval", topics, qrels, "--file-stems", "--json"))
    assert found["measures"]["bm25"]["MAP"] == pytest.approx(expected) == pytest.approx(1 / 3)
    assert list(found["measures"]) == ["web", "bm25", "tfidf", "lsi", "hybrid"]
    assert "--file-stems" in command("eval", topics, qrels, status=2)
