import os
import socket

import pytest

from support.servers import Site
from webmill.crawl import host


@pytest.fixture
def serve():
    sites = []

    def start(*arguments, **options):
        sites.append(Site(*arguments, **options))
        return sites[-1]

    yield start
    for site in sites:
        site.close()


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    """The crawler resolves a host before it connects, so a fault in scope stops here."""
    resolve = socket.getaddrinfo

    def guarded(name, *arguments, **options):
        assert os.fsdecode(name).startswith("127."), f"the crawl left loopback for {name}"
        return resolve(name, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    monkeypatch.setattr(host, "BACK_OFF", 0.002)
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
