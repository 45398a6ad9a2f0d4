"""A larger corpus made from a real one: distinct pages, with a vocabulary that goes on growing.

Each copy of a site keeps its markup and links. In its text, a seeded choice of the distinct words
is enciphered, with a cipher of the copy's own. So pages differ from their other copies far more
than near-duplicates do, and keep the near-duplicates that they have within the copy. A small page
might have none of the chosen words, so all of its words are enciphered.
"""

import functools
import multiprocessing
from pathlib import Path

import numpy as np

from webmill.jit import kernel

_CHANGED_IN_256 = 40
_SMALL_PAGE_BYTES = 8192
_SHORTEST = 4  # Shorter words are mostly stop words, which tell the language.


@kernel
def _encipher(page: np.ndarray, salt: int, cipher: np.ndarray) -> None:
    in_tag, start, digest = False, 0, salt
    share = 256 if len(page) < _SMALL_PAGE_BYTES else _CHANGED_IN_256
    for place in range(len(page)):
        byte = page[place]
        if not in_tag and ord("a") <= byte | 32 <= ord("z"):
            digest = (digest * 1_000_003 + (byte | 32)) & 0xFFFFFFFFFF
            continue
        chosen = (digest * 2_654_435 >> 24) & 255 < share
        if chosen and place - start >= _SHORTEST and page[start - 1] != ord("&"):
            for letter in range(start, place):
                page[letter] = (page[letter] & 0xE0) | cipher[(page[letter] & 31) - 1]
        in_tag = byte == ord("<") or (in_tag and byte != ord(">"))
        start, digest = place + 1, salt


def _copy(corpus: Path, target: Path, seed: int, copy: int) -> None:
    chance = np.random.default_rng([seed, copy])
    salt, cipher = (
        int(chance.integers(1 << 39)),
        chance.permutation(np.arange(1, 27, dtype=np.uint8)),
    )
    for path in corpus.rglob("*.html"):
        site, *inside = path.relative_to(corpus).parts
        page = np.fromfile(path, np.uint8)
        if copy:
            _encipher(page, salt, cipher)
        written = target.joinpath(f"{site}-{copy}", *inside)
        written.parent.mkdir(parents=True, exist_ok=True)
        page.tofile(written)


def grow(corpus: Path, target: Path, copies: int, seed: int = 0) -> list[Path]:
    """The sites of the grown corpus. The first copy is the corpus as it is."""
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        pool.map(functools.partial(_copy, corpus, target, seed), range(copies), chunksize=1)
    return sorted(target.iterdir())
