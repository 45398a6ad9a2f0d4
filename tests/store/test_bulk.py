import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.resemblance import records_of
from support.stores import store_of
from webmill.store import bulk

TEXTS = [f"{n}" + " word" * (n * 7919 % 3000) for n in range(400)]


@pytest.fixture(scope="module")
def reader(tmp_path_factory):
    path = tmp_path_factory.mktemp("bulk") / "store"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(bulk, "_BATCH_BYTES", 300_000)
        yield bulk.BulkReader(store_of(records_of(TEXTS), path, stages=["documents"]).collection)


@given(st.sets(st.integers(0, 399)) | st.builds(range, st.integers(0, 399), st.just(400)))
def test_chosen_rows_come_once_each(reader, chosen):
    doc_ids = np.array(sorted(chosen), np.int64)
    assert reader.documents(doc_ids, ["doc_id"])["doc_id"].to_pylist() == sorted(chosen)
    found = [
        pair
        for places, texts in reader.texts(doc_ids)
        for pair in zip(doc_ids[places], texts.to_pylist(), strict=True)
    ]
    assert sorted(found) == [(doc_id, TEXTS[doc_id]) for doc_id in doc_ids]
