"""Weighted edit distance: how unlikely it is that someone who meant one word typed another.

An arbitrary insertion, deletion or substitution costs 1. The slips that people make most cost
less: a letter doubled or not doubled, one vowel for another, spellings that sound alike, keys side
by side, and two letters swapped. A wrong first letter is rare and costs more. The table of the
dynamic programme has a cell for each pair of characters.
"""

import itertools
from typing import NamedTuple

_VOWELS = frozenset("aeiouy")
_SOUND_ALIKE = ("cs", "ck", "sz", "kq", "cq", "gj", "mn", "dt", "bp", "fv", "st", "ct", "xs", "xc")
_DIGRAPHS = {"ph": "f", "gh": "f", "ck": "ck", "ch": "ck", "sc": "s", "kn": "n", "wr": "r"}
_KEYBOARD = ("qwertyuiop", "asdfghjkl", "zxcvbnm")


class _Gaps(NamedTuple):
    """What it costs for a letter to have no partner in the other word."""

    doubled: float
    letter_e: float  # Often silent.
    vowel: float
    other: float

    def of(self, word: str) -> list[float]:
        costs = dict.fromkeys(_VOWELS, self.vowel) | {"e": self.letter_e}
        return [
            self.doubled if letter == previous else costs.get(letter, self.other)
            for previous, letter in zip(" " + word, word, strict=False)
        ]


# People leave letters out more often than they put them in.
_LEFT_OUT = _Gaps(doubled=0.35, letter_e=0.5, vowel=0.55, other=0.75)
_PUT_IN = _Gaps(doubled=0.5, letter_e=0.6, vowel=0.8, other=1.0)
_DIGRAPH = 0.5
_VOWEL_FOR_VOWEL = 0.65
_SWAP = 0.6
_SOUND = 0.6
_NEXT_KEY = 0.85
_FIRST_LETTER = 0.5


def _substitutions() -> dict[str, float]:
    costs = {}
    for row, below in itertools.zip_longest(_KEYBOARD, _KEYBOARD[1:], fillvalue=""):
        for place, key in enumerate(row):
            for other in row[place + 1 : place + 2] + below[max(place - 1, 0) : place + 1]:
                costs[key + other] = _NEXT_KEY
    costs |= dict.fromkeys(_SOUND_ALIKE, _SOUND)
    costs |= {a + b: _VOWEL_FOR_VOWEL for a, b in itertools.combinations(_VOWELS, 2)}
    return costs | {pair[::-1]: cost for pair, cost in costs.items()}


_SUBSTITUTIONS = _substitutions()


def edit_cost(typed: str, meant: str) -> float:
    put_in, left_out = _PUT_IN.of(typed), _LEFT_OUT.of(meant)
    rows = [[0.0, *itertools.accumulate(left_out)]]
    digraphs = [_DIGRAPHS.get(meant[j - 1 : j + 1], "") for j in range(len(meant))]
    for i, a in enumerate(typed):
        above, own = rows[-1], _DIGRAPHS.get(typed[i - 1 : i + 1], "")
        row = [above[0] + put_in[i]]
        for j, b in enumerate(meant):
            change = 0.0 if a == b else _SUBSTITUTIONS.get(a + b, 1.0)
            cost = min(above[j] + change, above[j + 1] + put_in[i], row[j] + left_out[j])
            if i and j and a == meant[j - 1] and b == typed[i - 1]:
                cost = min(cost, rows[-2][j - 1] + _SWAP)
            if b in own:
                cost = min(cost, rows[-2][j] + _DIGRAPH)
            if a in digraphs[j]:
                cost = min(cost, above[j - 1] + _DIGRAPH)
            row.append(cost)
        rows.append(row)
    same_start = typed[:1] in (meant[:1], *_DIGRAPHS.get(meant[:2], ""))
    return rows[-1][-1] + (0.0 if same_start else _FIRST_LETTER)
