import errno
import json
import os
import random
import shutil
import threading

import pytest

import webmill
from support.sites import assert_same, capture, url, visible, write_crawl
from support.stores import build_store, run
from webmill.errors import DamagedStoreError, UserError, WebmillError
from webmill.files.local import LocalLocation
from webmill.store.verify import damage

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    snapshot = build_store(write_crawl(folder / "crawl"), folder / "store")
    (folder / "new.warc.gz").write_bytes(capture(url(99), 2, "<p>novelty"))
    return folder, visible(snapshot)


@pytest.fixture
def store(built, tmp_path):
    return shutil.copytree(built[0] / "store", tmp_path / "store")


def spoil(path, how, chance):
    content = bytearray(path.read_bytes())
    if how == "missing":
        path.unlink()
    elif how == "cut short":
        path.write_bytes(content[: chance.randrange(len(content))])
    else:
        content[chance.randrange(len(content))] ^= 1 << chance.randrange(8)
        path.write_bytes(content)


def test_damage_to_any_file_is_named_and_never_gives_a_wrong_answer(built, store):
    chance = random.Random(0)
    files = webmill.open(store).manifest.files
    for file in {file.table: file for file in files}.values():
        how, path = chance.choice(["missing", "cut short", "altered"]), store / file.path
        whole = path.read_bytes()
        spoil(path, how, chance)
        (finding,) = damage(str(store), [files[0], file] if file != files[0] else [file])
        assert (finding.location, finding.problem[: len(how)]) == (str(path), how)
        try:
            seen = visible(webmill.open(store), ["web", "hybrid"])
        except DamagedStoreError as error:
            assert file.path in str(error)
        else:
            assert_same(seen, {name: built[1][name] for name in seen})
        path.write_bytes(whole)


@pytest.mark.parametrize("table", ["texts", "documents", "links", "terms", "ranks"])
def test_the_next_build_repairs_damage(built, store, table):
    path = store / webmill.open(store).collection.files(table)[0].path
    spoil(path, "altered", random.Random(0))
    report = run(built[0] / "crawl", store, partitions=3)
    assert str(path) in report.warnings[0]
    repaired = webmill.open(store)
    assert damage(str(store), repaired.manifest.files) == []
    assert_same(visible(repaired), built[1])


@pytest.mark.parametrize("how", ["missing", "cut short", "altered"])
@pytest.mark.parametrize("name", ["CURRENT", "snapshots/*/manifest.json"])
def test_a_damaged_pointer_or_manifest_is_refused_and_replaced(built, store, name, how):
    spoil(next(store.glob(name)), how, random.Random(3))
    with pytest.raises(DamagedStoreError):
        webmill.open(store)
    report = run(built[0] / "crawl", store)
    assert all(stage["reused"] for stage in report.stages.values())
    assert len(webmill.open(store)) == 40


def test_a_store_that_lost_its_marker_gets_it_back(built, store):
    (store / "webmill.store").unlink()
    assert run(built[0] / "crawl", store).status == "unchanged"
    assert (store / "webmill.store").exists()


def test_a_newer_format_is_refused_with_advice(built, store):
    path = next(store.glob("snapshots/*/manifest.json"))
    path.write_text(json.dumps({"format_version": 99}))
    for attempt in lambda: webmill.open(store), lambda: run(built[0] / "crawl", store):
        with pytest.raises(UserError, match=r"format 99(?s:.*)Upgrade webmill"):
            attempt()


def test_a_folder_of_other_files_is_refused_and_left_alone(built, tmp_path):
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(UserError, match=r"thesis\.tex"):
        run(built[0] / "crawl", tmp_path)
    assert os.listdir(tmp_path) == ["thesis.tex"]


def test_a_disk_that_fills_at_any_point_costs_only_the_unfinished_work(built, store, monkeypatch):
    inputs, published = [built[0] / "crawl", built[0] / "new.warc.gz"], webmill.open(store).id
    replace, room = LocalLocation.write, 0

    def filling(path, content):
        nonlocal room
        room -= 1
        if room < 0:
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(path, content)

    monkeypatch.setattr(LocalLocation, "write", filling)
    for allowed in range(200):
        room = allowed
        try:
            report = run(inputs, store)
            break
        except WebmillError as error:
            assert "No space left" in str(error)
            assert webmill.open(store).id == published
    assert allowed > 5 and report.stages["index"]["reused"]
    assert [hit.key for hit in webmill.open(store).search("novelty")] == [url(99)]
    assert_same(visible(webmill.open(store, published)), built[1])


def test_readers_keep_working_while_snapshots_are_published(built, store):
    pinned, sizes, stop = webmill.open(store), [], threading.Event()

    def read():
        while not stop.is_set():
            try:
                sizes.append(len(webmill.open(store).table("documents", ["key"])))
            except Exception as error:
                sizes.append(error)

    reader = threading.Thread(target=read)
    reader.start()
    try:
        for extra in [[built[0] / "new.warc.gz"], []] * 2:
            run([built[0] / "crawl", *extra], store, stages=["documents"])
    finally:
        stop.set()
        reader.join()
    assert sizes and set(sizes) <= {40, 41}
    assert_same(visible(pinned), built[1])
