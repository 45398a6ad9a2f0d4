"""The size of `export versions` on real versions: six releases of Commons Lang's javadoc."""

import subprocess
import zipfile
from collections import defaultdict
from datetime import UTC, datetime
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import zstandard

import webmill
from bench.harness import Bench, Figures
from webmill.query.exports import writer
from webmill.sources.versions import OF_TEXT

_RELEASES = [f"3.{minor}.0" for minor in range(15, 21)]
_LEVEL = 19


def _release_table(release: str, folder: Path) -> Path:
    """A release's pages as rows, at URLs that are the same in every release."""
    table, jar = folder / f"{release}.parquet", folder / f"commons-lang3-{release}-javadoc.jar"
    if not jar.exists():
        artifact = f"-Dartifact=org.apache.commons:commons-lang3:{release}:jar:javadoc"
        fetch = ["mvn", "-q", "-B", "dependency:copy", artifact, f"-DoutputDirectory={folder}"]
        subprocess.run(fetch, cwd=folder, check=True)
    if not table.exists():
        with zipfile.ZipFile(jar) as archive:
            rows = [
                {
                    "url": f"https://commons.example/lang/{member.filename}",
                    "fetched_at": datetime(*member.date_time, tzinfo=UTC),
                    "html": archive.read(member).decode(errors="replace"),
                }
                for member in archive.infolist()
                if member.filename.endswith(".html") and not member.filename.startswith("src-html/")
            ]
        pq.write_table(pa.Table.from_pylist(rows), table)
    return table


def _zstd(text: bytes, prefix: bytes = b"") -> int:
    raw = zstandard.ZstdCompressionDict(prefix, zstandard.DICT_TYPE_RAWCONTENT) if prefix else None
    return len(zstandard.ZstdCompressor(_LEVEL, raw).compress(text))


def _texts(snapshot: "webmill.Snapshot") -> dict[str, list[bytes]]:
    keys = sorted(set(snapshot.table("captures", "key")["key"].to_pylist()))
    histories = {key: [each.text for each in snapshot.history(key)] for key in keys}
    return {
        key: [text.encode() for text in texts if text is not None]  # A redirect has none.
        for key, texts in histories.items()
    }


def measure(bench: Bench) -> list[Figures]:
    folder, scratch = bench.work / "commons-lang3", bench.scratch("versions")
    folder.mkdir(exist_ok=True)
    tables = [_release_table(release, folder) for release in _RELEASES]
    webmill.build(tables, scratch / "store", stages=["dedup"])
    snapshot, path = webmill.open(scratch / "store"), scratch / "versions.parquet"
    writer("versions")(snapshot.collection, path)
    webmill.build([path], scratch / "again", stages=["keys"])
    texts = _texts(snapshot)
    assert _texts(webmill.open(scratch / "again")) == texts

    metadata, stored = pq.read_metadata(path), defaultdict(int)
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        for chunk in map(group.column, range(group.num_columns)):
            stored[chunk.path_in_schema] += chunk.total_compressed_size
    chains = [list(dict.fromkeys(versions)) for versions in texts.values()]
    distinct = list(dict.fromkeys(text for chain in chains for text in chain))
    sizes = {
        "All text": sum(len(text) for versions in texts.values() for text in versions),
        "Each distinct text alone": sum(map(_zstd, distinct)),
        "A chain per page": sum(sum(map(_zstd, chain, [b"", *chain])) for chain in chains),
        "`export versions`: deltas and references": sum(stored[name] for name in OF_TEXT.names),
        "`export versions`: the whole file": path.stat().st_size,
        "One stream, with no random access": _zstd(b"".join(distinct)),
    }
    method = (
        f"The javadoc of Apache Commons Lang {_RELEASES[0]} to {_RELEASES[-1]}, fetched by `mvn`, "
        f"without its source listings: {metadata.num_rows:,} captures of {len(texts):,} pages, "
        f"with {len(distinct):,} distinct texts. All rows use zstd at level {_LEVEL}. Only the "
        "whole file includes keys and dates. It is read back, and every text is checked."
    )
    rows = [[name, f"{size / 1e6:.3f}"] for name, size in sizes.items()]
    return [Figures("Versions as deltas", method, ["Stored as", "MB"], rows, ["zstandard"])]
