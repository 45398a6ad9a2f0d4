"""Two pages side by side: how similar they are, and the words in which they differ."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa

from webmill.query.display import Html, block, escaped, facts_html
from webmill.sketch.shingles import Shingler
from webmill.store.collection import Collection
from webmill.text.word_diff import Passage, word_diff

_CHARACTERS_COMPARED = 200_000  # An edit script of unlike texts costs the product of their lengths.
_CONTEXT = 90
_LONGEST_CHANGE = 300
_MARKS = {
    "same": ("", ""),
    "removed": ('<del style="background:#f8514938;color:inherit">', "</del>"),
    "added": ('<ins style="background:#2ea04340;color:inherit;text-decoration:none">', "</ins>"),
}


@dataclass(frozen=True)
class Comparison:
    """Two keys or two versions, and the similarity of their texts as dedup measures it."""

    first: str
    second: str
    similarity: float
    _texts: Sequence[str] = field(repr=False)
    _exact: bool = field(default=False, repr=False)

    @cached_property
    def diff(self) -> list[Passage]:
        """From the first page to the second."""
        old, new = (text[:_CHARACTERS_COMPARED] for text in self._texts)
        return word_diff(old, new, exact=self._exact)

    @property
    def whole(self) -> bool:
        """False if the pages are so long that `diff` covers only their starts."""
        return max(map(len, self._texts)) <= _CHARACTERS_COMPARED

    def _repr_html_(self) -> str:
        facts = {"first": self.first, "second": self.second, "similarity": self.similarity}
        return block(facts_html(facts), diff_html(self.diff))


def compare(collection: Collection, first: int, second: int) -> Comparison:
    keys = [row["key"] for row in collection.rows([first, second], ["key"])]
    return compare_texts(collection, keys, collection.texts([first, second]))


def compare_texts(
    collection: Collection, names: Sequence[str], texts: Sequence[str], exact: bool = False
) -> Comparison:
    shingler = Shingler(collection.settings.dedup.shingle_words)
    values, starts = shingler.sets(pa.array(texts, pa.large_string()))
    shared = len(np.intersect1d(values[: starts[1]], values[starts[1] :], assume_unique=True))
    return Comparison(names[0], names[1], shared / max(len(values) - shared, 1), texts, exact)


def diff_html(diff: Sequence[Passage], changes: int = 16) -> Html:
    """The first so many changes, each with a little of what is around it."""
    text = "".join(_marked(diff, changes))
    if all(passage.kind == "same" for passage in diff):
        text = "<i>No words differ.</i>"
    style = "overflow-wrap:anywhere;max-width:60em;text-align:left"
    return Html(f'<p class="diff" dir="auto" style="{style}">{text}</p>')


def _marked(diff: Sequence[Passage], changes: int) -> Iterator[str]:
    for place, passage in enumerate(diff):
        text = re.sub(r"\s+", " ", passage.text)
        if passage.kind == "same":
            text = _shortened(text, _CONTEXT * (place > 0), _CONTEXT * (place < len(diff) - 1))
        elif (changes := changes - 1) < 0:
            rest = sum(each.kind != "same" for each in diff[place:])
            yield f"… <i>and {rest:,} more {'change' if rest == 1 else 'changes'}</i>"
            return
        else:
            text = _shortened(text, _LONGEST_CHANGE // 2, _LONGEST_CHANGE // 2)
        opening, closing = _MARKS[passage.kind]
        yield f"{opening}{escaped(text)}{closing}"


def _shortened(text: str, head: int, tail: int) -> str:
    """Without its middle, and cut between words if there are spaces."""
    if len(text) <= head + tail + _CONTEXT // 3:
        return text
    start, end = text[:head], text[len(text) - tail :]
    return f"{start.rpartition(' ')[0] or start} […] {end.partition(' ')[2] or end}"
