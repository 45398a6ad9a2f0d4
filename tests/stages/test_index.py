"""The index and anchors stages, through the store, against counts made from the records."""

import gzip
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
import pytest
from ciff_toolkit.read import CiffReader

import webmill
from support.naive_index import Naive, assert_best
from support.stores import build_store, store_of, write_records
from webmill.errors import DamagedStoreError
from webmill.query.exports import ciff
from webmill.stages.index import terms as terms_stage
from webmill.text.analyser import Analyser

ANALYSER = Analyser("en")
WORDS = [
    "the",
    "run",
    "Runs",
    "running",
    "dying",
    "die",
    "died",
    "café",
    "cafe",
    "zebra",
    "apple",
    "apples",
    "東京",
    "x_y",
    "lie",
    "lying",
]


def records(seed, ids):
    rng = np.random.default_rng(seed)
    return [
        {
            "id": f"d{number:03}",
            "title": " ".join(rng.choice(WORDS, rng.integers(3))),
            "text": " ".join([*rng.choice(WORDS, rng.integers(20)), f"only{seed}in{number}"]),
        }
        for number in ids
    ]


def bodies(snapshot):
    keys = snapshot.table("documents", ["key"])["key"].to_pylist()
    return [ANALYSER.words(f"{page.title}\n{page.text}") for page in map(snapshot.document, keys)]


def with_parts(words):
    return [*words, "x", "y"] if "x_y" in words else words


@pytest.fixture(scope="module")
def snapshot(tmp_path_factory):
    """Several segments, in which repeated ids leave dead rows, counted in several ranges."""
    folder = tmp_path_factory.mktemp("index")
    inputs = [
        *write_records(records(1, range(150)), folder / "a", 2),
        *write_records(records(2, range(100, 300, 2)), folder / "b", 2),
    ]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(terms_stage, "_BYTES_PER_WORD", 1 << 20)
        built = build_store(
            inputs, folder / "store", {"text.language": "en"}, stages=["index"], partitions=7
        )
    collection = built.collection
    assert any((collection.doc_ids(segment) < 0).any() for segment in collection.segments)
    assert len(collection.segments) > 1
    assert len(collection.files("terms")) > 3
    return built


def test_terms_and_words_count_live_documents_exactly(snapshot):
    documents = list(map(with_parts, bodies(snapshot)))
    cf = Counter(word for words in documents for word in words)
    df = Counter(word for words in documents for word in set(words))
    assert snapshot.table("words").drop_columns("language").to_pylist() == [
        {"word": word, "term": ANALYSER.stem(word), "df": df[word], "cf": cf[word]}
        for word in sorted(cf)
    ]
    term_df = Counter(term for words in documents for term in set(ANALYSER.stems(words)))
    spellings = defaultdict(list)
    for word in sorted(cf):
        spellings[ANALYSER.stem(word)].append(word)
    assert snapshot.table("terms").drop_columns("language").to_pylist() == [
        {"term": t, "df": term_df[t], "cf": sum(map(cf.get, words)), "word": max(words, key=cf.get)}
        for t, words in sorted(spellings.items())
    ]
    assert {term: snapshot.index.df(term) for term in term_df} == term_df


def test_top_k_through_the_store(snapshot):
    naive = Naive([ANALYSER.stems(with_parts(words)) for words in bodies(snapshot)])
    terms = ["run", "cafe", "東京", "only1in100", "only2in100"]
    assert_best(snapshot.index.top_k(terms, 10), naive.bm25(terms, [1] * 5, 0.9, 0.4), 10)


@pytest.mark.parametrize("name", ["index.ciff", "index.ciff.gz"])
def test_ciff_toolkit_reads_the_export(snapshot, tmp_path, monkeypatch, name):
    monkeypatch.setattr(ciff, "_POSTINGS_AT_ONCE", 100)
    ciff.export(snapshot.collection, tmp_path / name)
    documents = [ANALYSER.stems(with_parts(words)) for words in bodies(snapshot)]
    lengths = list(map(len, documents))
    terms = sorted({term for document in documents for term in document})
    with CiffReader(tmp_path / name) as reader:
        header = reader.read_header()
        lists, rows = list(reader.read_postings_lists()), list(reader.read_documents())
    assert (header.version, header.total_docs) == (1, len(documents))
    assert header.total_terms_in_collection == sum(lengths)
    assert header.average_doclength == pytest.approx(np.mean(lengths))
    assert [each.term for each in lists] == terms
    for each in lists:
        ids = np.cumsum([posting.docid for posting in each.postings]).tolist()
        expected = {n: d.count(each.term) for n, d in enumerate(documents) if each.term in d}
        assert dict(zip(ids, (posting.tf for posting in each.postings), strict=True)) == expected
        assert (each.df, each.cf) == (len(expected), sum(expected.values()))
    keys = snapshot.table("documents", ["key"])["key"].to_pylist()
    assert [(row.docid, row.collection_docid, row.doclength) for row in rows] == [
        (number, key, lengths[number]) for number, key in enumerate(keys)
    ]
    if name.endswith(".gz"):
        assert b"only1in0" in gzip.decompress((tmp_path / name).read_bytes())


def test_title_url_and_anchor_fields(tmp_path):
    def page(name, body):
        return {"url": f"https://example.org/{name}", "html": f"<title>{name}</title><p>{body}"}

    fans = [page(f"fan{n}", '<a href="/Grace_Hopper">compiler pioneer</a>') for n in range(5)]
    pages = [page("Grace_Hopper", "COBOL"), page("navy", '<a href="/Grace_Hopper">admiral</a>')]
    snapshot = store_of(pages + fans, tmp_path / "store", stages=["index", "anchors"])
    index, grace = snapshot.index, snapshot.doc_id("https://example.org/Grace_Hopper")

    def found(field, text, slop=0):
        docs, counts = index.phrase(ANALYSER.terms(text), field, slop)
        return dict(zip(docs.tolist(), counts.tolist(), strict=True))

    assert found("url", "grace hopper") == found("title", "grace_hopper") == {grace: 1}
    assert found("title", "cobol") == found("url", "https") == {}
    assert found("anchor", "compiler pioneer") == {grace: 3}
    assert found("anchor", "admiral") == {grace: 1}
    assert found("anchor", "admiral compiler", slop=10**30) == {}
    assert index.lengths("anchor").tolist() == [7 * (doc == grace) for doc in range(7)]


@pytest.mark.parametrize("text", ["word", "... !"])
def test_one_document_with_no_links(tmp_path, text):
    snapshot = store_of([{"id": "a", "text": text}], tmp_path / "s", stages=["index", "anchors"])
    expected = ["word"] * (text == "word")
    assert snapshot.table("terms")["term"].to_pylist() == expected
    assert len(snapshot.index.top_k(["word"], 5, approximate=True)[0]) == len(expected)
    assert snapshot.index.df("word", "anchor") == 0
    ciff.export(snapshot.collection, tmp_path / "index.ciff")
    with CiffReader(tmp_path / "index.ciff") as reader:
        assert [each.term for each in reader.read_postings_lists()] == expected


def test_index_settings_change_no_answer(tmp_path):
    inputs = write_records(records(1, range(40)), tmp_path / "inputs", 2)
    first, smaller, golomb = (
        build_store(inputs, tmp_path / "store", settings, ["index"])
        for settings in ({}, {"index.memory_mb": 1}, {"index.codec": "golomb"})
    )
    files = [each.collection.files("body_index") for each in (first, smaller, golomb)]
    assert files[0] == files[1] != files[2]
    assert first.table("terms").equals(golomb.table("terms"))
    mine, theirs = (each.index.top_k(["run", "appl"], 45) for each in (first, golomb))
    assert [each.tolist() for each in mine] == [each.tolist() for each in theirs]


def test_positions_are_read_only_for_phrases_and_checked_when_they_are(tmp_path):
    rng = np.random.default_rng(0)
    texts = [" ".join(rng.choice(["a", "b", "c", "d"], 20_000)) for _ in range(60)]
    pages = [{"id": f"d{number}", "text": text} for number, text in enumerate(texts)]
    built = store_of(pages, tmp_path / "store", stages=["index"], partitions=1)
    path = Path(built.path, built.collection.files("body_index")[0].path)
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 0xFF
    path.write_bytes(content)

    index = webmill.open(tmp_path / "store").index
    assert len(index.top_k(["a", "b", "c", "d"], 10)[0]) == 10
    with pytest.raises(DamagedStoreError):
        index.phrase(["a", "b", "c", "d"])
