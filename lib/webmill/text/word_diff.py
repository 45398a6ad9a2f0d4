"""The words in which two texts differ: a shortest edit script over their words."""

import itertools
import re
from dataclasses import dataclass
from typing import Literal

from rapidfuzz.distance import Levenshtein

from webmill.text.analyser import Analyser


@dataclass(frozen=True)
class Passage:
    kind: Literal["same", "removed", "added"]
    text: str


def word_diff(old: str, new: str, *, exact: bool = False) -> list[Passage]:
    """Passages in order. Those not `removed` spell `new`, if it has any words.

    Unless it is `exact`, case, accents and punctuation are no difference, as they are none to
    shingles. Spacing never is.
    """
    (old_cuts, old_words), (new_cuts, new_words) = map(
        _as_written if exact else _folded, (old, new)
    )
    # The hint keeps the work near the diagonal, where near-duplicates are.
    edits = Levenshtein.opcodes(old_words, new_words, score_hint=64)
    passages = []
    for same, run in itertools.groupby(edits, lambda edit: edit.tag == "equal"):
        first, *_, last = list(run) * 2
        before = old[old_cuts[first.src_start] : old_cuts[last.src_end]]
        after = new[new_cuts[first.dest_start] : new_cuts[last.dest_end]]
        if same:
            passages.append(Passage("same", after))
        else:
            passages += [Passage("removed", before), Passage("added", after)]
    return [passage for passage in passages if passage.text]


def _folded(text: str) -> tuple[list[int], list[str]]:
    """Where each word's span starts, and the words. A span runs up to the next word."""
    analyser = Analyser("none", folds=True)
    return [0, *analyser.ranges(text)[1:, 0].tolist(), len(text)], analyser.words(text)


def _as_written(text: str) -> tuple[list[int], list[str]]:
    """The same, with each run of signs as a word."""
    edges = Analyser("none", folds=True).ranges(text).ravel().tolist()
    edges += [spaces.end() for spaces in re.finditer(r"^\s*|\s+", text)]
    starts = sorted({at for at in edges if text[at : at + 1].strip()})
    words = [text[start:end].rstrip() for start, end in itertools.pairwise([*starts, len(text)])]
    return [0, *starts[1:], len(text)], words
