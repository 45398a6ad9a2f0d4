import numpy as np
import pytest
from sklearn.feature_extraction.text import CountVectorizer

from support import subjects
from support.stores import build_store, store_of, write_records
from webmill.errors import UserError
from webmill.spark.in_process import in_process
from webmill.spark.sums import bounded_shares, shared_out, tree_sum

SETTINGS = {"lsi.dimensions": 5}
TABLES = ["document_vectors", "term_vectors", "singular_values", "topics", "phrases", "loose_pairs"]


def built(records, path, settings=SETTINGS, **options):
    return store_of(records, path, settings, ["lsi", "phrases"], **options)


def vectors(snapshot, table):
    return np.array(snapshot.table(table)["vector"].to_pylist())


@pytest.fixture(scope="module")
def snapshot(tmp_path_factory):
    return built(subjects.pages(), tmp_path_factory.mktemp("lsi") / "store", partitions=1)


def test_the_tables_are_the_svd_of_the_log_tf_idf_matrix(snapshot):
    keys = snapshot.table("documents")["key"].to_pylist()
    terms = snapshot.table("term_vectors")["term"].to_pylist()
    counter = CountVectorizer(analyzer=snapshot.index.analyser.terms, vocabulary=terms)
    counts = counter.transform([snapshot.document(key).text for key in keys]).toarray()
    rows = np.log(np.maximum(counts, 1)) + (counts > 0)
    rows *= np.log((len(keys) + 1) / (counts > 0).sum(axis=0))
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    values = snapshot.table("singular_values")["value"].to_numpy()
    sizes = (counts > 0).sum(axis=1, keepdims=True)
    fitted = rows * np.sqrt(np.minimum(sizes / (4 * sizes.mean()), 1))
    np.testing.assert_allclose(values, np.linalg.svd(fitted, compute_uv=False)[:5], rtol=0.01)
    expected = rows @ vectors(snapshot, "term_vectors")
    np.testing.assert_allclose(vectors(snapshot, "document_vectors"), expected, atol=2e-4)
    assert "the" not in terms


def test_each_subject_is_a_topic_in_words_as_they_are_spelt(snapshot):
    for topic in snapshot.lsi.topics(4):
        subject = subjects.subject_of(topic.example)
        own = f"{subjects.SUBJECTS[subject]} {subjects.PHRASES[subject]}".split()
        assert set(topic.words[:10]) <= set(own)
        assert topic.pages >= 23
    assert len({subjects.subject_of(topic.example) for topic in snapshot.lsi.topics(4)}) == 4


@pytest.mark.parametrize("on_spark", [False, pytest.param(True, marks=pytest.mark.spark)])
def test_tables_do_not_depend_on_segments_or_tasks(
    snapshot, tmp_path, monkeypatch, request, on_spark
):
    inputs = write_records(subjects.pages(), tmp_path / "inputs", 7)
    build_store(inputs, tmp_path / "store", SETTINGS, ["index", "dedup"], 2 if on_spark else 7)
    for stage in ("lsi.stage", "phrases.stage", "phrases.boilerplate"):
        monkeypatch.setattr(f"webmill.stages.{stage}.suited_to", lambda tasks, nbytes: tasks)
    monkeypatch.setattr("webmill.spark.tasks._WORTH_A_TASK", 1000)
    monkeypatch.setattr("webmill.spark.sums._SHARE_BYTES", 1 << 30 if on_spark else 1000)
    spark = request.getfixturevalue("spark") if on_spark else None
    other = build_store(inputs, tmp_path / "store", SETTINGS, ["lsi"], 7, spark)
    for name in ("sentences", "boilerplate", "document_vectors"):
        assert len(other.collection.files(name)) > 1
    for name in TABLES:
        assert other.table(name).equals(snapshot.table(name))
    assert other.lsi.similar("sea-03", 50) == snapshot.lsi.similar("sea-03", 50)
    assert other.mining.overview("sea-03").summary == snapshot.mining.summary("sea-03")


def test_a_sample_by_key_gives_the_factors_of_all_and_a_nightly_build_equals_a_fresh_one(
    snapshot, tmp_path, monkeypatch
):
    postings = snapshot.collection.artifact("terms").stats["postings"]
    monkeypatch.setattr("webmill.stages.lsi.factoring._SAMPLE_POSTINGS", postings // 4)
    monkeypatch.setattr("webmill.stages.lsi.factoring._EARLY_POSTINGS", postings // 8)
    records = subjects.pages()
    inputs = write_records(records[10:], tmp_path / "old", 3)
    build_store(inputs, tmp_path / "store", SETTINGS, ["lsi"], 3)
    inputs += write_records(records[:10], tmp_path / "new")
    nightly = build_store(inputs, tmp_path / "store", SETTINGS, ["lsi"], 3)
    fresh = built(records, tmp_path / "fresh", partitions=1)
    assert 15 < nightly.collection.artifact("lsi").stats["sample"] < 50
    for name in TABLES:
        assert nightly.table(name).equals(fresh.table(name))
    values = (each.table("singular_values")["value"].to_numpy()[:4] for each in (fresh, snapshot))
    np.testing.assert_allclose(*values, rtol=0.01)


def test_copies_make_no_topic_but_get_vectors(tmp_path):
    spam = "Cheap pills casino jackpot winner lottery prize telescope orbit"
    records = subjects.pages() + [{"id": f"spam-{n}", "text": spam} for n in range(60)]
    snapshot = built(records, tmp_path / "store", {"lsi.dimensions": 4})
    assert not any("casino" in topic.words for topic in snapshot.lsi.topics())
    assert sum(topic.pages for topic in snapshot.lsi.topics()) <= 101
    assert subjects.subject_of(snapshot.lsi.similar("spam-59", 1)[0].key) == "sky"


def test_a_generated_list_on_many_pages_is_the_last_topic(tmp_path):
    inherited = "\n".join(f"method_{n}" for n in range(60))
    records = subjects.pages()
    records += [{"id": f"api-{n}", "text": f"class_{n}\n{inherited}"} for n in range(40)]
    snapshot = built(records, tmp_path / "store", {**SETTINGS, "dedup.threshold": 1.0})
    *subject_topics, last = snapshot.lsi.topics()
    assert last.example.startswith("api-")
    assert last.share > max(topic.share for topic in subject_topics)


def test_random_projection_finds_neighbours_and_says_that_it_has_no_topics(tmp_path):
    settings = {"lsi.method": "random", "lsi.dimensions": 256, "lsi.vocabulary": 70}
    snapshot = built(subjects.pages(), tmp_path / "store", settings)
    assert vectors(snapshot, "term_vectors").shape == (70, 256)
    assert {subjects.subject_of(page.key) for page in snapshot.lsi.similar("law-00", 5)} == {"law"}
    assert len(snapshot.table("topics")) == 0
    assert snapshot.lsi.topic_of("law-00") is None
    with pytest.raises(UserError, match=r"lsi\.method=svd"):
        snapshot.lsi.topics()


@pytest.mark.parametrize(
    "texts, dimensions",
    [(["lonely page"], 1), (["red fox", "fox", "red"], 2), (["the 12", "of"], 0)],
)
def test_tiny_collections_get_the_dimensions_that_they_have(tmp_path, texts, dimensions):
    records = [{"id": str(n), "text": text} for n, text in enumerate(texts)]
    snapshot = store_of(records, tmp_path / "store", stages=["lsi", "phrases"])
    assert len(snapshot.table("singular_values")) == len(snapshot.lsi.topics()) == dimensions
    assert snapshot.search(texts[0], ranker="hybrid")[0].key == "0"
    assert len(snapshot.search(texts[0], ranker="lsi")) == (len(texts) if dimensions else 0)
    assert len(snapshot.lsi.similar("0")) == (len(texts) - 1 if dimensions else 0)
    assert snapshot.lsi.related_words("unknown") == []
    assert sum(len(group.doc_ids) for group in snapshot.lsi.group(range(len(texts)))) == len(texts)
    assert snapshot.mining.overview("0").summary == [texts[0]]
    assert len(snapshot.mining.phrases()) == len(snapshot.mining.loose_pairs()) == 0


@pytest.mark.parametrize("leaves", [1, 4, 5, 17, 70])
@pytest.mark.parametrize("most_collected", [1, 1000])
def test_a_tree_adds_every_leaf_once(leaves, most_collected, monkeypatch):
    monkeypatch.setattr("webmill.spark.sums._MOST_COLLECTED", most_collected)
    like = np.empty((2, 3), np.int64)
    total = tree_sum(in_process(), lambda n: np.full((2, 3), n**2), range(leaves), np.add, like)
    assert total.tolist() == [[sum(n**2 for n in range(leaves))] * 3] * 2


def test_shares_are_balanced_and_never_empty():
    assert sorted(map(sum, shared_out([5, 1, 4, 2, 3, 3], int, 3))) == [6, 6, 6]
    assert shared_out([0, 0], int, 8) == [[0], [0]]


@pytest.mark.parametrize("segments, tasks", [(0, 1), (3, 3), (8, 4), (100, 28), (10_000, 2500)])
def test_tasks_fill_the_cores_and_stay_small_however_large_the_collection(segments, tasks):
    shares = bounded_shares(in_process(4), [64 << 20] * segments, int)
    assert len(shares) == tasks
    assert sum(map(len, shares)) == segments
    assert max(map(sum, shares)) <= 256 << 20
