"""What a notebook shows, and the DataFrames that results turn into."""

import pickle

import pytest

from support import gazette
from support.markup import parsed, texts


def shown(result):
    tree = parsed(result._repr_html_())
    assert tree.css("body > .mathjax_ignore")
    return tree


def test_crawled_text_stays_text(snapshot):
    duplicates, hits = snapshot.duplicates, snapshot.search("trapdoor", collapse=False)
    for result in (
        *(hits, hits[0], snapshot.document(gazette.HOSTILE_KEY)),
        *(duplicates.largest(), duplicates.cluster_of(gazette.SCRIPT_URL)),
        *(duplicates.members(gazette.SCRIPT_URL), duplicates.explain(gazette.HOSTILE_KEY)),
        *(
            duplicates.compare("long", gazette.HOSTILE_KEY),
            snapshot.lsi.similar_to_text("trapdoor"),
        ),
    ):
        assert gazette.MARKUP in shown(result).text()


def test_hits_link_to_their_pages_and_mark_the_query(snapshot):
    hits = snapshot.search("garlic", 3)
    tree = shown(hits)
    assert [a.attributes["href"] for a in tree.css("a")] == [hit.url for hit in hits]
    assert set(map(str.lower, texts(tree, "mark"))) == {"garlic"}
    assert "No hits" in shown(snapshot.search("absent")).text()


def test_a_snapshot_lists_its_tables(snapshot, graph_only):
    assert "texts" in texts(shown(snapshot), "td")[-1].split(", ")
    assert "texts" not in texts(shown(graph_only), "td")[-1]


def test_a_long_list_says_what_it_leaves_out(snapshot):
    tree = shown(snapshot.ranks.top(k=100))
    assert len(tree.css("tbody tr")) == 60 and "And 40 more" in tree.text()


def test_data_frames(snapshot):
    hits = snapshot.search("garlic", 5)
    assert hits.to_pandas()["key"].tolist() == [hit.key for hit in hits]
    assert snapshot.to_pandas()["doc_id"].tolist() == list(range(106))
    assert snapshot.document("long").to_pandas().loc[0, "title"] == "W" * 900
    assert snapshot.duplicates.largest().to_pandas()["size"].tolist() == [2, 2]
    none = pickle.loads(pickle.dumps(snapshot.duplicates.members("long")))
    assert none == [] and "similarity" in none.to_pandas()
    assert "score" in snapshot.search("absent").to_pandas()


def test_any_two_pages_are_compared_as_dedup_does(snapshot):
    duplicates = snapshot.duplicates
    # 202 words each, of which the last differs: 197 shingles of five are shared, and 1 + 1 not.
    similarity = duplicates.compare(gazette.ORIGINAL, gazette.REVISION).similarity
    assert similarity == pytest.approx(197 / 199)
    assert similarity == pytest.approx(duplicates.explain(gazette.REVISION).page.similarity)
    assert duplicates.compare(gazette.ORIGINAL, "long").similarity == 0
