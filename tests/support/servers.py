"""Web sites on loopback that log what is asked of them, and a bounded crawl of them."""

import contextlib
import random
import socket
import threading
import time
from collections import Counter
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from warcio.archiveiterator import ArchiveIterator

from webmill.crawl.coordinator import crawl, output_folder
from webmill.crawl.options import CrawlOptions


@dataclass
class Reply:
    """A body that is not bytes is an iterable of them, sent in chunks. Status 0 hangs up."""

    body: object = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    after: float = 0.0


@dataclass
class Hit:
    path: str
    headers: dict
    client_port: int
    began: float
    answered: float | None = None
    status: int | None = None


def page(name, *links, **headers):
    """A page whose words are its own."""
    rng = random.Random(name)
    words = " ".join("".join(rng.choices("abcdefghijklmnop", k=6)) for _ in range(30))
    anchors = " ".join(f'<a href="{link}">link</a>' for link in links)
    html = f"<html><title>{name}</title><body><p>{words}</p><p>{anchors}</p></body></html>"
    return Reply(html.encode(), headers={k.replace("_", "-"): v for k, v in headers.items()})


def tree(size, **others):
    """Pages /0 to /size-1: a binary tree, with links back to its root."""
    children = [[f"/{c}" for c in (2 * n + 1, 2 * n + 2) if c < size] for n in range(size)]
    return {f"/{n}": page(f"/{n}", *children[n], "/0#top") for n in range(size)} | others


def redirect(location):
    return Reply(status=302, headers={"Location": location})


class Site:
    """`pages` maps paths to replies, or to functions of the hit; `default` answers the rest."""

    def __init__(self, pages, address="127.0.0.1", default=None, after=0.0, tls=None):
        assert address.startswith("127.")
        self.pages, self.default, self.after, self.log = pages, default, after, []
        self.closed = threading.Event()
        self._server = _Server((address, 0), _Handler)
        self._server.site = self
        self.host = f"{address}:{self._server.server_port}"
        self.url = f"{'https' if tls else 'http'}://{self.host}"
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        threading.Thread(target=self._server.serve_forever, args=(0.005,), daemon=True).start()

    @property
    def paths(self):
        """The pages asked for, in order."""
        return [hit.path for hit in self.log if hit.path not in ("/robots.txt", "/sitemap.xml")]

    def close(self):
        self.closed.set()
        self._server.shutdown()
        self._server.server_close()


class _Server(ThreadingHTTPServer):
    def server_bind(self):  # The inherited one looks the address up in the DNS.
        self.socket.bind(self.server_address)
        self.server_port = self.socket.getsockname()[1]


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self):
        with contextlib.suppress(ConnectionError):
            super().handle()

    def do_GET(self):
        site = self.server.site
        hit = Hit(self.path, dict(self.headers), self.client_address[1], time.time())
        site.log.append(hit)
        reply = site.pages.get(self.path, site.default)
        reply = (reply(hit) if callable(reply) else reply) or Reply(status=404)
        if site.closed.wait(reply.after + site.after) or reply.status == 0:
            self.connection.shutdown(socket.SHUT_RDWR)
            self.close_connection = True
            return
        headers = {"Content-Type": "text/html"} | reply.headers
        validators = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}
        fresh = any(headers.get(k, "") == self.headers[v] for k, v in validators.items())
        hit.status, hit.answered = 304 if fresh else reply.status, time.time()
        self.send_response(hit.status)
        whole = isinstance(reply.body, bytes)
        framing = {"Content-Length": len(reply.body)} if whole else {"Transfer-Encoding": "chunked"}
        for name, value in (framing | headers).items():
            self.send_header(name, value)
        self.end_headers()
        if not fresh and whole:
            self.wfile.write(reply.body)
        elif not fresh:
            for chunk in reply.body:
                self.wfile.write(b"%x\r\n%s\r\n" % (len(chunk), chunk))
            self.wfile.write(b"0\r\n\r\n")

    def log_message(self, *_):
        pass


def run_crawl(out, *seeds, cluster=None, pageranks=(), **options):
    bounded = CrawlOptions(
        seeds, **{"max_pages": 3000, "max_time": 60, "delay_factor": 0} | options
    )
    return crawl(bounded, output_folder(str(out)), cluster=cluster, pageranks=pageranks)


@dataclass
class Capture:
    kind: str
    url: str
    status: int
    body: bytes
    fields: dict


def captures(*files):
    """The responses and revisits as warcio reads them, with their digests checked."""
    found = []
    for file in files:
        with file.open("rb") as stream:
            for record in ArchiveIterator(stream, check_digests="raise"):
                body, fields = record.content_stream().read(), dict(record.rec_headers.headers)
                if record.rec_type in ("response", "revisit"):
                    status = int(record.http_headers.get_statuscode())
                    url = fields["WARC-Target-URI"]
                    found.append(Capture(record.rec_type, url, status, body, fields))
    return found


def warcs(out):
    return sorted(out.glob("*.warc.gz"))


def archived(out):
    """How often each URL was archived with status 200."""
    return Counter(capture.url for capture in captures(*warcs(out)) if capture.status == 200)


def once(site, paths):
    return Counter({site.url + path: 1 for path in paths})
