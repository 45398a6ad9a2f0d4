from pathlib import Path

import pytest

from support.resemblance import Writer
from support.stores import store_of
from webmill.errors import UserError
from webmill.files import locate
from webmill.query.corpus import pages
from webmill.query.exports.corpus import export
from webmill.spark.workers import spark_workers


@pytest.fixture(scope="module")
def snapshot(tmp_path_factory):
    writer = Writer(2)
    records = [
        {"url": f"https://a.org/{n}", "text": f"Menu\n{writer.text(9 + n)}"} for n in range(9)
    ]
    return store_of(records, tmp_path_factory.mktemp("export") / "store", stages=["dedup"])


def test_sparks_tasks_write_the_files_of_one_process(spark, snapshot, tmp_path, monkeypatch):
    monkeypatch.setattr(pages, "_CHUNK_BYTES", 6000)
    monkeypatch.chdir(tmp_path)  # Which is not where the tasks run.
    options = {"shard_size": "3pages", "drop_repeated_lines": True, "where": "words > 10"}
    alone = export(snapshot.collection, "one/part.jsonl", **options)
    with spark_workers([], snapshot.path, "spark/part.jsonl") as workers:
        shared = export(snapshot.collection, "spark/part.jsonl", **options, workers=workers)
    assert shared.left_out == alone.left_out == {"where": 2} and len(shared.files) == 3
    for ours, theirs in zip(alone.files, shared.files, strict=True):
        assert Path(ours).read_bytes() == Path(theirs).read_bytes()


@pytest.mark.parametrize("place", ["bucket", pytest.param("hdfs", marks=pytest.mark.hadoop)])
def test_remote_shards_are_the_local_ones_and_replace_earlier_ones(
    request, snapshot, tmp_path, place
):
    folder = f"{request.getfixturevalue(place)}/my corpus"
    export(snapshot.collection, folder, shard_size="2pages")
    remote = export(snapshot.collection, f"{folder}/", shard_size="3pages").files
    local = export(snapshot.collection, tmp_path, shard_size="3pages").files
    assert sorted(locate(folder).names()) == [Path(each).name for each in local]
    assert [locate(each).read() for each in remote] == [Path(each).read_bytes() for each in local]


def test_shards_on_another_machines_disk_are_an_error(snapshot, tmp_path):
    def elsewhere(function, shared, items):
        results = [function(shared, item) for item in items]
        for file in tmp_path.glob("*00001-of*"):
            file.unlink()
        return results

    with pytest.raises(UserError, match="every machine"):
        export(snapshot.collection, tmp_path, shard_size="3pages", workers=elsewhere)
