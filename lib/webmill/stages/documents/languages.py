"""The language of a page whose text is too short to tell and that declares none.

It gets the commonest language of its host's other pages, else of the collection's. Only languages
in the script of its own guess count, and with none of those the guess stands. Only the pages that
are sure of their language have a say, so the outcome does not depend on any order.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import xxhash

from webmill.spark.shuffle import ReducerInput, by_hash
from webmill.spark.sizing import suited_to
from webmill.spark.tasks import Tasks
from webmill.store.collection import Collection
from webmill.store.files import StoredFile
from webmill.store.table import Table, column
from webmill.text.language import SURE, script_of

COLUMNS = ["host", "language", "language_confidence"]
_ANY = ""  # As a script: for a page with no guess.
_VOTE_BYTES = 100

VOTES = Table(
    "language_votes",
    "Scratch: some of the pages that are sure of their language.",
    column("host", pa.string(), "Their host."),
    column("language", pa.string(), "Their language."),
    column("pages", pa.int64(), "How many."),
)


class Fallbacks(NamedTuple):
    """By script: the collection's language, and the hosts that depart from it."""

    usual: dict[str, str]
    hosts: np.ndarray
    """Sorted hashes, each of a script and a host."""
    languages: np.ndarray
    """For each of them, three bytes."""

    def applied(self, pages: pa.Table) -> pa.Table:
        """A table with `COLUMNS`, in which every page has its language."""
        confidences = pages["language_confidence"].fill_null(0).to_numpy().copy()
        unsure = np.flatnonzero(confidences < SURE)
        languages = pages["language"].to_numpy().copy()
        guesses = languages[unsure]
        scripts = np.array([script_of(each) if each else _ANY for each in guesses], object)
        for script in set(scripts) & self.usual.keys():
            rows = unsure[scripts == script]
            languages[rows] = self._of_hosts(script, pages["host"].take(rows))
        confidences[unsure[languages[unsure] != guesses]] = 0
        settled = pa.array(languages, pa.string())
        sureness = pa.array(confidences, mask=settled.is_null().to_numpy(zero_copy_only=False))
        for name, values in (("language", settled), ("language_confidence", sureness)):
            pages = pages.set_column(pages.column_names.index(name), name, values)
        return pages

    def codes(self, pages: pa.Table) -> tuple[np.ndarray, str]:
        """The language of each page as three bytes, empty if unknown, and a digest of them all."""
        codes = self.applied(pages)["language"].fill_null("").to_numpy().astype("S3")
        return codes, xxhash.xxh3_64_hexdigest(codes.tobytes())

    def _of_hosts(self, script: str, hosts: pa.ChunkedArray) -> np.ndarray:
        found = np.full(len(hosts), self.usual[script], object)
        if len(self.hosts):
            hashes = _hashes(script, hosts.fill_null(""))
            places = np.minimum(self.hosts.searchsorted(hashes), len(self.hosts) - 1)
            departs = (self.hosts[places] == hashes) & hosts.is_valid().to_numpy()
            found[departs] = self.languages[places[departs]].astype(str)
        return found


def votes(documents: pa.Table) -> pa.Table:
    """For each host and language, the number of `pages` that are sure of it."""
    sure = documents.select(COLUMNS).filter(pc.field("language_confidence") >= SURE)
    counts = sure.group_by(["host", "language"], use_threads=False).aggregate([([], "count_all")])
    return counts.rename_columns({"count_all": "pages"})


def totals(tally: pa.Table) -> Counter[str]:
    return Counter(dict(zip(*_commonest_first(tally, []).to_pydict().values(), strict=True)))


def fallbacks(
    tasks: Tasks, collection: Collection, files: Sequence[StoredFile], spoken: Counter[str]
) -> Fallbacks:
    """From files of VOTES, whose totals are `spoken`. The hosts are counted by a shuffle."""
    commonest = sorted(spoken, key=lambda code: (-spoken[code], code))
    by_script: dict[str, list[str]] = {_ANY: commonest} if commonest else {}
    for code in commonest:
        by_script.setdefault(script_of(code), []).append(code)
    contested = {script: codes for script, codes in by_script.items() if len(codes) > 1}
    hashes, languages = [np.empty(0, np.uint64)], [np.empty(0, "S3")]

    def departures(received: ReducerInput) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        tally = received.table(VOTES)
        for script, codes in contested.items():
            own = tally.filter(pc.is_in(tally["language"], pa.array(codes)))
            ranked = _commonest_first(own, ["host"]).group_by("host", use_threads=False)
            hosts = ranked.aggregate([("language", "first")])
            hosts = hosts.filter(pc.field("language_first") != codes[0])
            yield _hashes(script, hosts["host"]), hosts["language_first"].to_numpy().astype("S3")

    if contested:
        nbytes = _VOTE_BYTES * sum(file.rows for file in files)
        tasks = suited_to(tasks, nbytes)
        parts = tasks.partitions(nbytes)
        shuffle = tasks.scatter(
            lambda file: by_hash(collection.read(file).drop_null(), "host", parts),
            files,
            sends=[VOTES],
        )
        for found in shuffle.gather(parts, lambda received: list(departures(received))):
            hashes += [each for each, _ in found]
            languages += [each for _, each in found]
    order = np.concatenate(hashes).argsort()
    usual = {script: codes[0] for script, codes in by_script.items()}
    return Fallbacks(usual, np.concatenate(hashes)[order], np.concatenate(languages)[order])


def _hashes(script: str, hosts: pa.ChunkedArray) -> np.ndarray:
    names = (f"{script} {host}".encode() for host in hosts.to_pylist())
    return np.fromiter(map(xxhash.xxh3_64_intdigest, names), np.uint64, len(hosts))


def _commonest_first(tally: pa.Table, keys: list[str]) -> pa.Table:
    sums = tally.group_by([*keys, "language"], use_threads=False).aggregate([("pages", "sum")])
    return sums.sort_by([("pages_sum", "descending"), ("language", "ascending")])
