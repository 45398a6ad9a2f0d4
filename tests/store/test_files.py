from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from webmill.errors import DamagedStoreError
from webmill.store.arrays import Arrays
from webmill.store.files import CheckedFile
from webmill.store.output import Output
from webmill.store.rows import RowGroups
from webmill.store.tables.documents import TEXTS

DTYPES = st.sampled_from(["u1", "<i2", "<i4", "<u8", "<f4", "<f8", "?"])


def output(root):
    return Output(str(root), "artifacts/test", "00000000")


def flip(path, offset):
    content = bytearray(path.read_bytes())
    content[offset] ^= 1
    path.write_bytes(content)


@given(st.dictionaries(st.text("abc", min_size=1), arrays.arrays(DTYPES, st.integers(0, 300))))
def test_arrays_come_back_aligned_from_a_file_that_is_parquet(tmp_path_factory, named):
    root = tmp_path_factory.mktemp("arrays")
    file = output(root).write_arrays("some", 0, named)
    stored = Arrays(CheckedFile(str(root), file))
    for name, array in named.items():
        assert stored[name].tobytes() == array.tobytes()
        assert stored[name].dtype == array.dtype
        assert stored[name].flags.aligned and not stored[name].flags.writeable
    for row in pq.read_table(root / file.path).to_pylist():
        assert named[row["name"]].tobytes() in row["data"]


def test_damage_is_found_in_the_range_that_is_read_and_only_there(tmp_path):
    file = output(tmp_path).write_arrays("some", 0, {"values": np.arange(100_000)})
    flip(tmp_path / file.path, 400_000)
    array = Arrays(CheckedFile(str(tmp_path), file)).lazy("values")
    array.ensure(0, 40_000)
    array.ensure(60_000, 100_000)
    for _ in range(2):
        with pytest.raises(DamagedStoreError, match=Path(file.path).name):
            array.ensure(49_000, 51_000)


def test_texts_are_read_by_row_and_by_duckdb(tmp_path):
    sizes = np.random.default_rng(1).choice([0, 10, 9_000, 300_000], 60, p=[0.1, 0.4, 0.4, 0.1])
    texts = [f"{n}é" * (size // 4) for n, size in enumerate(sizes)]
    file = output(tmp_path).write(TEXTS, 0, pa.table([range(60), [""] * 60, texts], TEXTS.schema))
    groups = RowGroups(CheckedFile(str(tmp_path), file))
    for row, text in enumerate(texts):
        group, place = groups.place(row)
        table = groups.read([group])
        assert table["text"][place].as_py() == text
        assert len(table) == 1 or table.nbytes < 2 * TEXTS.group_bytes
    assert [t for batch in groups.scan(["text"], 200_000) for t in batch[0].to_pylist()] == texts
    assert [
        t for (t,) in duckdb.sql(f"select text from '{tmp_path / file.path}'").fetchall()
    ] == texts
