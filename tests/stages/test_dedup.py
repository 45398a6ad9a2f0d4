import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

import webmill
from support.resemblance import Writer, all_similarities, jaccard, records_of
from support.stores import build_store, run, store_of, write_records
from webmill.spark import sizing
from webmill.stages.dedup import blocks, pairs
from webmill.store.bulk import BulkReader
from webmill.store.tables.duplicates import PAIRS

pytestmark = pytest.mark.slow


@pytest.fixture
def small_blocks(monkeypatch):
    """So that a few hundred pages cross block boundaries, and take the path of large builds."""
    monkeypatch.setattr(blocks, "_MOST_PAGES", 256)
    monkeypatch.setattr(sizing, "_WORTH_A_JOB", 0)


def dedup(texts, path, partitions=2, spark=None, **settings):
    settings = {f"dedup.{name}": value for name, value in settings.items()}
    return store_of(records_of(texts), path, settings, ["dedup"], partitions, spark)


def outcomes(snapshot):
    """The cluster, canonical and similarity of every document."""
    table = snapshot.table("duplicates")
    columns = [np.arange(len(snapshot)), np.arange(len(snapshot)), np.ones(len(snapshot))]
    for column, name in zip(columns, ("cluster_id", "canonical_id", "similarity"), strict=True):
        column[table["doc_id"].to_numpy()] = table[name]
    return columns


def check_promises(snapshot, truth, threshold=0.8):
    clusters, canonicals, similarities = outcomes(snapshot)
    dropped = np.flatnonzero(canonicals != np.arange(len(snapshot)))
    assert (canonicals[canonicals] == canonicals).all()
    assert (clusters[canonicals] == clusters).all()
    assert (similarities[dropped] == truth[dropped, canonicals[dropped]]).all()
    assert (similarities >= threshold).all()
    assert (np.delete(similarities, dropped) == 1).all()
    components = connected_components(truth >= threshold)[1]
    assert (components[clusters] == components).all()
    assert (clusters <= np.arange(len(snapshot))).all()
    members = np.flatnonzero(np.bincount(clusters)[clusters] > 1)
    assert snapshot.table("duplicates")["doc_id"].to_pylist() == members.tolist()


def recall(snapshot, truth, low, high):
    clusters = outcomes(snapshot)[0]
    one, other = np.nonzero((truth >= low) & (truth < high))
    assert len(one) > 100
    return np.mean(clusters[one] == clusters[other])


def kept_pairs(snapshot, truth):
    kept = np.unique(outcomes(snapshot)[1])
    return int((truth[np.ix_(kept, kept)] >= 0.8).sum()) // 2


@pytest.fixture(scope="module")
def planted():
    writer = Writer(1)
    originals = [writer.text(writer.randrange(80, 300)) for _ in range(500)]
    texts = originals + [writer.edited(text, writer.randrange(7)) for text in originals]
    texts += [originals[0]] * 20 + [writer.edited(originals[1], 3) for _ in range(80)]
    writer.shuffle(texts)
    return texts, all_similarities(texts)


def test_planted_edits_against_brute_force(planted, small_blocks, tmp_path):
    texts, truth = planted
    snapshot = dedup(texts, tmp_path / "store")
    check_promises(snapshot, truth)
    assert recall(snapshot, truth, 0.9, 2) >= 0.995
    assert recall(snapshot, truth, 0.8, 0.9) >= 0.99
    assert kept_pairs(snapshot, truth) <= 3


def test_simhash_drops_nothing_below_the_threshold(planted, small_blocks, tmp_path):
    texts, truth = planted
    snapshot = dedup(texts, tmp_path / "store", method="simhash")
    check_promises(snapshot, truth)
    assert recall(snapshot, truth, 0.9, 2) >= 0.97
    assert recall(snapshot, truth, 0.8, 0.9) >= 0.8


@pytest.mark.parametrize("threshold", [0.1, 0.5, 1.0])
def test_other_thresholds(planted, tmp_path, threshold):
    texts, truth = planted
    snapshot = dedup(texts, tmp_path / "store", threshold=threshold)
    check_promises(snapshot, truth, threshold)
    assert recall(snapshot, truth, threshold, 2) >= 0.995


def test_partitions_and_segments_change_nothing(planted, small_blocks, tmp_path):
    one, seven = (dedup(planted[0], tmp_path / f"{n}", partitions=n) for n in (1, 7))
    assert len(seven.collection.segments) > len(one.collection.segments)
    assert one.table("duplicates").equals(seven.table("duplicates"))


def test_spark_and_graphframes_give_the_same_table(planted, spark, monkeypatch, tmp_path):
    texts = [*planted[0], *Writer(9).drifting(40, 200, 3), *map(str, range(3500))]
    expected = dedup(texts, tmp_path / "expected")
    monkeypatch.setattr(sizing, "_WORTH_A_JOB", 0)
    found = store_of(
        records_of(texts), tmp_path / "found", {"graph.engine": "graphframes"}, ["dedup"], 3, spark
    )
    assert len(found.collection.files("bands")) == 2
    assert found.collection.artifact("duplicates").stats["engine"] == "graphframes"
    assert found.table("duplicates").equals(expected.table("duplicates"))


def test_drifting_revisions_are_one_cluster_with_several_kept(tmp_path):
    texts = Writer(2).drifting(100, 200, 6)
    assert jaccard(texts[0], texts[4]) < 0.8 < jaccard(texts[0], texts[3])
    clusters, canonicals, _ = outcomes(dedup(texts, tmp_path / "store"))
    assert set(clusters) == {0}
    assert canonicals.tolist() == [n - n % 4 for n in range(100)]


@pytest.mark.parametrize("shuffled", [False, True])
def test_a_chain_across_blocks_keeps_no_more_than_it_must(monkeypatch, tmp_path, shuffled):
    monkeypatch.setattr(blocks, "_MOST_PAGES", 64)
    texts = Writer(2).drifting(200, 200, 2)
    if shuffled:
        Writer(3).shuffle(texts)
    snapshot, truth = dedup(texts, tmp_path / "store"), all_similarities(texts)
    check_promises(snapshot, truth)
    assert set(outcomes(snapshot)[0]) == {0}
    assert kept_pairs(snapshot, truth) == 0


def test_pages_that_share_bands_but_are_below_the_threshold_stay_apart(tmp_path):
    writer = Writer(4)
    boilerplate = writer.text(170)
    texts = [f"{boilerplate} {writer.text(25)}" for _ in range(700)]
    twins = [writer.edited(text, 3) for text in texts[:150]]
    snapshot, truth = dedup(texts + twins, tmp_path / "store"), all_similarities(texts + twins)
    assert 0.75 < truth[0, 1] < 0.8
    check_promises(snapshot, truth)
    assert recall(snapshot, truth, 0.8, 2) >= 0.97


def test_a_giant_cluster_costs_a_few_pairs_a_page_and_no_large_inbox(
    small_blocks, monkeypatch, tmp_path
):
    largest = []
    has_company = pairs.buckets.has_company

    def watched(keys):
        largest.append(np.unique(keys >> np.uint64(24), return_counts=True)[1].max(initial=0))
        return has_company(keys)

    monkeypatch.setattr(pairs.buckets, "has_company", watched)
    writer = Writer(5)
    template = writer.text(100)
    snapshot = dedup([f"{template} page{n}" for n in range(1536)], tmp_path / "store")
    clusters, canonicals, similarities = outcomes(snapshot)
    assert set(clusters) == set(canonicals) == {0}
    assert set(similarities[1:]) == {96 / 98}
    assert len(snapshot.collection.table(PAIRS)) < 20 * 1536
    assert max(largest) <= 6 * 64


def test_a_family_whose_first_page_is_an_outlier_is_corrected_by_later_rounds(
    small_blocks, tmp_path
):
    writer = Writer(6)
    template = writer.text(104)
    extra = [14, *(9 if n < 40 or n % 5 else 12 for n in range(800))]
    texts = [f"{template} {writer.text(words)}" for words in extra]
    snapshot, truth = dedup(texts, tmp_path / "store"), all_similarities(texts)
    assert truth[0, 41] < 0.8 <= truth[41, 46]
    check_promises(snapshot, truth)
    # 152 pages are unlike page 0, and their first matches are all dropped for it.
    assert len(set(outcomes(snapshot)[1])) <= 3


def test_short_and_empty_texts(tmp_path):
    texts = ["cat", "dog", "Cat!", "cat dog", "dog cat", "?!", "?!", "猫", "犬", "", ""]
    records = [{**record, "title": "Same title"} for record in records_of(texts)]
    snapshot = store_of(records, tmp_path / "store", stages=["dedup"])
    assert snapshot.table("duplicates").to_pylist() == [
        {"doc_id": doc_id, "cluster_id": 0, "canonical_id": 0, "similarity": 1.0}
        for doc_id in (0, 2)
    ]


def test_one_document(tmp_path):
    assert len(dedup(["alone"], tmp_path / "store").table("duplicates")) == 0


def test_a_pair_exactly_at_the_threshold_is_a_duplicate(tmp_path):
    words = Writer(7).text(54).split()
    texts = [" ".join(words), " ".join(words[:44]), " ".join(words[11:])]
    assert jaccard(*texts[:2]) == 0.8
    assert outcomes(dedup(texts, tmp_path / "store"))[1].tolist() == [0, 0, 2]


def test_shingle_length_is_a_setting(tmp_path):
    texts = ["one two three four five six", "six five four three two one"]
    assert len(dedup(texts, tmp_path / "five").table("duplicates")) == 0
    assert len(dedup(texts, tmp_path / "one", shingle_words=1).table("duplicates")) == 2


@pytest.mark.parametrize(
    ("heads", "kept", "edits"),
    [
        (["", "", ""], "a", 1),
        (["noindex", "", ""], "b", 0),
        (["", "c", ""], "c", 1),
        (["", "", "c"], "c", 1),
        (["a", "c", ""], "c", 0),
        (["b", "c", ""], "c", 1),
        (["c", "", "a"], "a", 0),
    ],
)
def test_which_page_is_kept(tmp_path, heads, kept, edits):
    writer = Writer(8)
    text = writer.text(200)
    tags = {"": "", "noindex": '<meta name="robots" content="noindex">'}
    tags |= {name: f'<link rel="canonical" href="/{name}">' for name in "abc"}
    records = [
        {
            "url": f"http://site.test/{name}",
            "html": f"<head>{tags[head]}</head><p>{writer.edited(text, edits)}</p>",
        }
        for name, head in zip("abc", heads, strict=True)
    ]
    clusters, canonicals, _ = outcomes(store_of(records, tmp_path / "store", stages=["dedup"]))
    assert canonicals.tolist() == ["abc".index(kept)] * 3
    assert clusters.tolist() == [0] * 3


def test_rebuilds_reuse_sketches_and_equal_a_fresh_build(planted, tmp_path):
    inputs = write_records(records_of(planted[0][:400]), tmp_path / "in", 4)
    store = tmp_path / "store"

    def sketches():
        artifacts = webmill.open(store).collection.artifacts
        return {each.files for each in artifacts if each.kind == "sketches"}

    run(inputs[:3], store, stages=["dedup"])
    before = sketches()
    run(inputs[:3], store, {"dedup.threshold": 0.6, "dedup.recall": 0.9}, ["dedup"])
    assert sketches() == before
    rebuilt = build_store(inputs[1:], store, stages=["dedup"])
    assert sketches() & before
    fresh = build_store(inputs[1:], tmp_path / "fresh", stages=["dedup"])
    assert len(fresh.table("duplicates")) > 20
    assert rebuilt.table("duplicates").equals(fresh.table("duplicates"))


@pytest.mark.parametrize("damaged", [False, True])
def test_a_rebuild_reads_no_text_for_pairs_that_it_has_verified(
    planted, tmp_path, small_blocks, monkeypatch, damaged
):
    inputs = write_records(records_of(planted[0][:600]), tmp_path / "in")
    inputs += write_records([{"id": "!", "text": "shifts every doc_id"}], tmp_path / "new")
    before = build_store(inputs[:1], tmp_path / "store", stages=["dedup"])
    if damaged:
        for file in before.collection.files("compared"):
            (tmp_path / "store" / file.path).unlink()
    read, texts = [], BulkReader.texts
    monkeypatch.setattr(BulkReader, "texts", lambda self, ids: read.extend(ids) or texts(self, ids))
    fresh = build_store(inputs, tmp_path / "fresh", stages=["dedup"])
    from_nothing = len(read)
    rebuilt = build_store(inputs, tmp_path / "store", stages=["dedup"])
    assert rebuilt.table("duplicates").equals(fresh.table("duplicates"))
    assert (len(read) - from_nothing < from_nothing / 5) != damaged


def test_news_articles(test_data, tmp_path):
    lines = (test_data / "neardup/articles_1000.train").read_text().splitlines()
    records = [dict(zip(("id", "text"), line.split(" ", 1), strict=True)) for line in lines]
    snapshot = store_of(records, tmp_path / "store", stages=["dedup"])
    keys = snapshot.table("documents")["key"].to_pylist()
    found = {
        frozenset([keys[row["doc_id"]], keys[row["canonical_id"]]])
        for row in snapshot.table("duplicates").to_pylist()
        if row["doc_id"] != row["canonical_id"]
    }
    truth = (test_data / "neardup/articles_1000.truth").read_text().splitlines()
    assert found == {frozenset(line.split()) for line in truth}
