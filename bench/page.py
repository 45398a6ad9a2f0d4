"""docs/performance.md: a section per benchmark, replaced when that benchmark runs."""

import importlib.metadata
import os
import platform
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bench.harness import Figures

BENCHMARKS: tuple[str, ...] = (
    "build",
    "scale",
    "planning",
    "ingest",
    "extraction",
    "readers",
    "inversion",
    "queries",
    "codecs",
    "search",
    "web_search",
    "sections",
    "large_index",
    "index_layouts",
    "relevance",
    "languages",
    "detectors",
    "hybrid",
    "learned",
    "grep",
    "signature_layouts",
    "dedup",
    "templates",
    "filters",
    "graph",
    "ranks",
    "large_ranks",
    "lsi",
    "phrases",
    "text_mining",
    "entities",
    "serve",
    "versions",
    "crawl_order",
    "copying",
    "bytes_per_page",
)

_SECTION = re.compile(r"<!-- bench (\w+) -->\n(.*?)(?=<!-- bench |\Z)", re.DOTALL)


def section(name: str, tables: Sequence[Figures]) -> str:
    parts = []
    for table in tables:
        rows = [table.columns, ["---"] * len(table.columns), *table.rows]
        lines = "\n".join(f"| {' | '.join(map(_cell, row))} |" for row in rows)
        parts.append(f"## {table.title}\n\n{table.method}\n\n{lines}\n")
    peers = sorted({peer for table in tables for peer in table.peers})
    versions = "".join(f", {peer} {importlib.metadata.version(peer)}" for peer in peers)
    parts.append(f"`python -m bench {name}` on {_hardware()}{versions}.\n")
    return "\n".join(parts)


def update(path: Path, name: str, text: str) -> None:
    page = path.read_text()
    sections = {**dict(_SECTION.findall(page)), name: text}
    body = (f"<!-- bench {n} -->\n{sections[n].strip()}\n" for n in BENCHMARKS if n in sections)
    path.write_text(page.partition("<!-- bench ")[0].rstrip() + "\n\n" + "\n".join(body))


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def _hardware() -> str:
    details = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return (
        f"{os.cpu_count()} cores of {model[1] if model else platform.machine()} with "
        f"{memory:.0f} GiB, Python {platform.python_version()}"
    )
