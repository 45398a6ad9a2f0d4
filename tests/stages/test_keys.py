import pytest

from support.stores import store_of
from webmill.stages import keys
from webmill.store import keys as stored_keys
from webmill.store.collection import Collection

KEYS = ["a", "A", "東京", "x" * 1000, *(f"page {n}" for n in range(300))]


@pytest.mark.parametrize("shard_keys", [1 << 20, 3])
def test_every_key_is_found_without_loading_the_keys(tmp_path, monkeypatch, shard_keys):
    monkeypatch.setattr(keys, "_SHARD_KEYS", shard_keys)
    records = [{"id": key, "text": "words"} for key in KEYS]
    snapshot = store_of(records, tmp_path / "store", stages=["keys"])
    ordered = snapshot.table("documents")["key"].to_pylist()
    assert sorted(ordered) == sorted(KEYS)
    monkeypatch.delattr(Collection, "read")
    assert [snapshot.doc_id(key) for key in ordered] == list(range(len(KEYS)))
    assert {snapshot.collection.find(key) for key in ["", "b", "page 300", "\ud800"]} == {None}


@pytest.mark.parametrize("value", [0, 1])
def test_a_stranger_that_passes_the_signature_is_not_found(tmp_path, monkeypatch, value):
    snapshot = store_of([{"id": "a", "text": "words"}], tmp_path / "store", stages=["keys"])
    monkeypatch.setattr(stored_keys, "value_of", lambda cells, second: value)
    assert snapshot.collection.find("b") is None
