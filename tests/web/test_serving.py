import dataclasses
import socket
from urllib.parse import quote

import pytest

from bench.serve import serving, under_load
from support import gazette
from support.commands import webmill_command
from support.stores import store_of
from webmill.store.folder import Store, new_id
from webmill.web.published import Published


@pytest.mark.slow
def test_no_request_fails_across_a_publish(store_copy):
    paths = ["/api/search?q=comet", "/?q=garlic&ranker=hybrid", "/?q=tides&group=1", "/"]
    paths.append(f"/document?key={quote(gazette.REVISION)}")
    with serving(store_copy) as port:
        replies = under_load(port, store_copy, paths, seconds=6)
    seen = {reply.snapshot for reply in replies}
    assert None not in seen and len(seen) > 1


def test_a_rebuild_is_picked_up_and_a_damaged_one_is_not(tmp_path, caplog):
    store = Store(tmp_path / "store")
    store_of([{"id": "old", "text": "comet"}], store.root, stages=["index"])
    published = Published(store.root)
    new = store_of([{"id": "new", "text": "a comet"}], store.root, stages=["index"])
    assert published.refresh()
    assert [hit.key for hit in published.current.snapshot.search("comet")] == ["new"]

    broken = dataclasses.replace(new.manifest, id=new_id())
    store.publish(broken)
    store.volume.write(f"snapshots/{broken.id}/manifest.json", b"{")
    assert not published.refresh() and not published.refresh()
    assert published.current.snapshot.id == new.id
    assert caplog.text.count("Still serving") == 1


def test_mistakes_are_explained(snapshot, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = webmill_command("serve", snapshot.path, "--port", taken.getsockname()[1])
    assert outcome.status == 2 and "already in use" in outcome.err
    outcome = webmill_command("serve", tmp_path / "absent")
    assert outcome.status == 2 and "no webmill store" in outcome.err
