import shutil
import ssl
import subprocess

import pytest

from support.servers import archived, once, page, run_crawl, tree
from webmill.crawl import fetch, host


def test_certificates_are_checked(serve, tmp_path, monkeypatch):
    if not shutil.which("openssl"):
        pytest.skip("needs the openssl command")
    key, certificate = tmp_path / "key", tmp_path / "certificate"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([*command.split(), *names], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    site = serve(tree(3), tls=tls)
    refused = run_crawl(tmp_path / "a", site.url + "/0")
    assert "certificate verify failed" in refused.problems.notable[0].detail
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    monkeypatch.setattr(fetch, "_certificates", fetch._certificates.__wrapped__)
    run_crawl(tmp_path / "b", site.url + "/0")
    assert archived(tmp_path / "b") == once(site, tree(3))


def test_a_proxy_serves_names_that_we_cannot_resolve(serve, tmp_path, monkeypatch):
    async def unknown(_name):
        return []

    monkeypatch.setattr(host, "resolve", unknown)
    report = run_crawl(tmp_path, "http://direct.invalid/", delay=0)
    assert "host name is unknown" in report.problems.notable[0].detail
    proxy = serve({"http://proxied.invalid/": page("/")})
    monkeypatch.setenv("http_proxy", proxy.url)
    run_crawl(tmp_path, "http://proxied.invalid/", delay=0)
    assert archived(tmp_path) == {"http://proxied.invalid/": 1}
