"""Where each redirect ends: at a document, or for some reason at none.

Redirects that lead straight to an entry of the directory are found by one join. Each further round
replaces an unresolved redirect's target by its target's target, which doubles the hops followed
(pointer jumping). One still unresolved at the end is in a loop or a longer chain.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from webmill.graph.hosts import hosts_of
from webmill.graph.outlinks import NO_PAGE_MEANT, REASONS, with_any_query
from webmill.pipeline.build import Build
from webmill.spark.shuffle import ReducerInput, ShuffleBlock, by_hash
from webmill.spark.sizing import suited_to
from webmill.stages.links.directory import DIRECTORY, Directory, best_first, loosely_spelt
from webmill.store.files import StoredFile
from webmill.store.output import Output
from webmill.store.table import Table, column
from webmill.store.tables.documents import DOCUMENTS, REDIRECTS, REJECTS
from webmill.text.urls import web_address

_DOUBLINGS = 4
_BY_ANY_QUERY = 32
"""Added to the rank of a redirect that reaches a file only by dropping its target's query."""

ALIASES = Table(
    "aliases",
    "Scratch: the redirects, as entries of the directory.",
    column("address", pa.string(), "The address that redirects."),
    column("doc_id", pa.int64(), "The document, or why there is none."),
    column("host", pa.string(), "Its host."),
    column("rank", pa.int8(), "Among the entries of its address."),
)

_PENDING = pa.schema({"address": pa.string(), "rank": pa.int8(), "target": pa.string()})
_STATE = pa.schema([*DIRECTORY, ("target", pa.string())])
"""A redirect, with its end once that is known."""


def follow_redirects(build: Build, directory: Directory, out: Output) -> list[StoredFile]:
    """Write the redirects as files of ALIASES."""
    collection = build.collection
    redirects = [file for file in collection.files(REDIRECTS) if file.rows]
    if not redirects:
        return []
    files = [*redirects, *collection.files(DOCUMENTS), *collection.files(REJECTS)]
    nbytes = 200 * sum(file.rows for file in files)
    tasks = suited_to(build.tasks, nbytes)
    job = _Job(directory, out, tasks.partitions(nbytes))
    shuffle = tasks.scatter(job.read, files, sends=[_PENDING, DIRECTORY])
    shuffle = shuffle.exchange(job.partitions, job.join, sends=[_PENDING, _STATE])
    for _ in range(_DOUBLINGS - 1):
        shuffle = shuffle.exchange(job.partitions, job.double, sends=[_PENDING, _STATE])
    return shuffle.gather(job.partitions, job.write)


@dataclass(frozen=True)
class _Job:
    directory: Directory
    out: Output
    partitions: int

    def read(self, file: StoredFile) -> Iterator[ShuffleBlock]:
        if file.table == REDIRECTS.name:
            return by_hash(self._redirects(file), "target", self.partitions)
        return by_hash(self.directory.entries(file), "address", self.partitions)

    def join(self, received: ReducerInput) -> Iterator[ShuffleBlock]:
        # A reason may be that of an earlier capture, or there may be a redirect from the target.
        known = best_first(received.table(DIRECTORY))
        for pending in received.pieces(_PENDING):
            found = known.take(pc.index_in(pending["target"], known["address"]))
            ended = _states(pending, found["doc_id"], found["host"], pending["target"])
            open_ended = pc.less(found["doc_id"], 0).fill_null(True)
            onward = pending.filter(open_ended)
            unknown = pa.nulls(len(onward), pa.int64()), pa.nulls(len(onward), pa.string())
            states = [
                ended.filter(found["doc_id"].is_valid()),
                _states(onward, *unknown, onward["target"]),
            ]
            yield from self._send(pa.concat_tables(states))

    def double(self, received: ReducerInput) -> Iterator[ShuffleBlock]:
        for states in _doubled(received):
            yield from self._send(states)

    def write(self, received: ReducerInput) -> StoredFile:
        ended = (
            states.set_column(1, "doc_id", states["doc_id"].fill_null(REASONS["redirect"]))
            for states in _doubled(received)
        )
        return self.out.write_pieces(ALIASES, received.partition, ended)

    def _redirects(self, file: StoredFile) -> pa.Table:
        read = self.directory.collection.read(file, ["address", "target", "key", "url"])
        read = read.filter(pc.field("address").is_valid() & pc.field("target").is_valid())
        read = read.append_column("rank", [np.ones(len(read), np.int8)])
        is_file = self.directory.are_files(read["address"])
        files = pa.concat_tables([read.filter(is_file), loosely_spelt(read.filter(is_file))])
        queried = files.filter(pc.match_substring(files["target"], "?"))
        ranks = queried["rank"].to_numpy() + _BY_ANY_QUERY
        on_the_web = read.filter(pc.invert(is_file))
        targets = list(map(web_address, on_the_web["target"].to_pylist()))
        return pa.concat_tables(
            [
                pa.table([on_the_web["address"], on_the_web["rank"], targets], _PENDING),
                files.select(_PENDING.names),
                pa.table([queried["address"], ranks, with_any_query(queried["target"])], _PENDING),
            ]
        )

    def _send(self, states: pa.Table) -> Iterator[ShuffleBlock]:
        yield from by_hash(states, "address", self.partitions)
        unresolved = states.filter(pc.field("doc_id").is_null())
        yield from by_hash(unresolved.select(_PENDING.names), "target", self.partitions)


def _doubled(received: ReducerInput) -> Iterator[pa.Table]:
    """The resolved redirects, and the others with what is known of their targets.

    Any number may have one target, as when a site sends all its pages to its login form.
    """
    known = best_first(received.table(_STATE))
    resolved = known.filter(pc.field("doc_id").is_valid())
    for pending in received.pieces(_PENDING):
        places = pc.index_in(pending["target"], known["address"])
        found = known.take(places)
        # A target that does not redirect is a dead end, unless it is on another host.
        hosts = [hosts_of(pending[end]).fill_null("") for end in ("address", "target")]
        leaves = pc.and_(pc.not_equal(*hosts), pc.not_equal(hosts[1], ""))
        dead_end = pc.if_else(leaves, NO_PAGE_MEANT, REASONS["redirect"])
        ends = pc.if_else(places.is_valid(), found["doc_id"], dead_end)
        yield pa.concat_tables([resolved, _states(pending, ends, found["host"], found["target"])])
        resolved = resolved[:0]


def _states(pending: pa.Table, doc_ids: pa.Array, hosts: pa.Array, targets: pa.Array) -> pa.Table:
    return pa.table([pending["address"], doc_ids, hosts, pending["rank"], targets], schema=_STATE)
