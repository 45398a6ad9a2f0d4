import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import webmill
from support.file_server import serving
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


def test_remote_rows_that_are_near_each_other_take_one_request(tmp_path):
    texts = [random.Random(n).randbytes(25_000).hex() for n in range(40)]
    store_of(records_of(texts), tmp_path / "store", stages=["documents"])
    with serving(tmp_path / "store") as server:
        remote = bulk.BulkReader(webmill.open(server.url).collection)
        found = [text.as_py() for _, each in remote.texts(np.arange(0, 40, 8)) for text in each]
    assert found == texts[::8]
    assert sum("/texts-" in path for path, _ in server.asked) == 2  # The footer, and the rows.
