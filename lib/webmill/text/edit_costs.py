"""Weighted edit distance: how unlikely it is that someone who meant one word typed another.

An arbitrary insertion, deletion or substitution costs 1. The slips that people make most cost
less: a letter doubled or not doubled, one vowel for another, spellings that sound alike, keys side
by side, and two letters swapped. A wrong first letter is rare and costs more. The table of the
dynamic programme has a cell for each pair of characters.
"""

import itertools

_VOWELS = frozenset("aeiouy")
_SOUND_ALIKE = ("cs", "ck", "sz", "kq", "cq", "gj", "mn", "dt", "bp", "fv", "st", "ct", "xs", "xc")
_DIGRAPHS = {"ph": "f", "gh": "f", "ck": "ck", "ch": "ck", "sc": "s", "kn": "n", "wr": "r"}
_KEYBOARD = ("qwertyuiop", "asdfghjkl", "zxcvbnm")

_DOUBLING = 0.4
_VOWEL_FOR_VOWEL = 0.6
_SWAP = 0.6
_DIGRAPH = 0.5
_SOUND = 0.65
_VOWEL_LEFT_OUT = 0.6
_VOWEL_PUT_IN = 0.7
_LEFT_OUT = 0.8
_NEXT_KEY = 0.85
_FIRST_LETTER = 0.35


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
    put_in = _gap_costs(typed, _VOWEL_PUT_IN, 1.0)
    left_out = _gap_costs(meant, _VOWEL_LEFT_OUT, _LEFT_OUT)
    rows = [[0.0, *itertools.accumulate(left_out)]]
    for i, a in enumerate(typed):
        above = rows[-1]
        row = [above[0] + put_in[i]]
        for j, b in enumerate(meant):
            change = 0.0 if a == b else _SUBSTITUTIONS.get(a + b, 1.0)
            cost = min(above[j] + change, above[j + 1] + put_in[i], row[j] + left_out[j])
            if i and j and a == meant[j - 1] and b == typed[i - 1]:
                cost = min(cost, rows[-2][j - 1] + _SWAP)
            if i and b in _DIGRAPHS.get(typed[i - 1 : i + 1], ""):
                cost = min(cost, rows[-2][j] + _DIGRAPH)
            if j and a in _DIGRAPHS.get(meant[j - 1 : j + 1], ""):
                cost = min(cost, above[j - 1] + _DIGRAPH)
            row.append(cost)
        rows.append(row)
    return rows[-1][-1] + (_FIRST_LETTER if typed[:1] != meant[:1] else 0.0)


def _gap_costs(word: str, vowel: float, consonant: float) -> list[float]:
    """What it costs for each letter to have no partner in the other word."""
    return [
        _DOUBLING if letter == previous else vowel if letter in _VOWELS else consonant
        for previous, letter in zip(" " + word, word, strict=False)
    ]
