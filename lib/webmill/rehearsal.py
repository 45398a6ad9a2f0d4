"""Compiling a build's kernels on this machine, so that they can be sent to a cluster.

Numba compiles a kernel for the types of its first call, so the sure way to have those that a build
needs is to run one, on a few made-up pages. It is done once for each version of the code.
"""

import contextlib
import json
import logging
import random
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from webmill.cache import cache_folder
from webmill.errors import WebmillError
from webmill.pipeline.runner import Request, run_build
from webmill.settings.loading import load_settings
from webmill.settings.rank import EXTRA_MEASURES
from webmill.spark.in_process import in_process
from webmill.spark.launch.environment import SHIP, source_digest
from webmill.spark.launch.executors import is_local
from webmill.store.folder import Store

_PAGES = 200
_SETTINGS = {"signatures.enabled": True, "rank.extra": EXTRA_MEASURES, "graph.engine": "local"}


def rehearse_for(properties: Mapping[str, str]) -> None:
    """Nothing is done unless these Spark properties name a cluster that is sent our code."""
    if is_local(properties.get("spark.master", "local")) or properties.get(SHIP) == "none":
        return
    from webmill.kernel_cache import compiler_digest

    done = cache_folder("kernels") / f"rehearsed-{source_digest()}-{compiler_digest()}"
    if not done.exists():
        logging.getLogger(__name__).warning("Compiling the kernels for the cluster, once.")
        with contextlib.suppress(WebmillError, OSError):  # Executors then compile their own.
            rehearse()
            done.touch()


def rehearse() -> None:
    with tempfile.TemporaryDirectory(prefix="webmill-") as folder:
        pages = Path(folder, "pages.jsonl")
        pages.write_text("".join(json.dumps(_page(number)) + "\n" for number in range(_PAGES)))
        request = Request([str(pages)], Store(f"{folder}/store"), load_settings(_SETTINGS))
        run_build(request, lambda _: contextlib.nullcontext(in_process(2).session), _Silent())


def _page(number: int) -> dict[str, str]:
    """Pages that link to each other across hosts, repeat phrases, and have near-duplicates."""
    chance = random.Random(number % (_PAGES - 10))
    words = [f"{a}{b}{c}" for a in "bdkmprst" for b in "aeioué" for c in ("ll", "ns", "x")]

    def sentence() -> str:
        return " ".join(chance.choices(words, [1 / n for n in range(1, len(words) + 1)], k=12))

    targets = [chance.randrange(_PAGES) for _ in range(4)]
    links = "".join(f'<li><a href="{_url(n)}">{words[n % 99].title()} Mill</a>' for n in targets)
    text = "".join(f"<p>{sentence().capitalize()} of the river mill.</p>" for _ in range(12))
    title = f"{words[number % 99].title()} Mill"
    html = f"<title>{title}</title><h1>{title}</h1>{text}<p>Page {number}.<ul>{links}</ul>"
    return {"url": _url(number), "html": html}


def _url(number: int) -> str:
    return f"https://host{number % 5}.example/{number}"


class _Silent:
    def _ignore(self, *_: Any, **__: Any) -> None:
        pass

    started = advanced = finished = warned = _ignore
