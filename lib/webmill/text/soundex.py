"""American Soundex: the first letter of a word, then up to three classes of consonants.

Neighbours of one class count once, even with h or w between them, but not with a vowel between
them. A code is packed as `letter * 1000 + digits`, so Robert, R163, is 18163. A word that is not
all ASCII letters has the code 0. One pass over the bytes of all the words at once.
"""

import numpy as np

_VOWEL, _SILENT, _OTHER = 0, 7, 8
_GROUPS = ["aeiouy", "bfpv", "cgjkqsxz", "dt", "l", "mn", "r", "hw"]

_CLASSES = np.full(256, _OTHER, np.uint8)
for _number, _letters in enumerate(_GROUPS):
    _CLASSES[list(_letters.encode())] = _number


def soundex(word: str) -> int:
    """The code of one folded word."""
    data = np.frombuffer(word.encode(), np.uint8)
    return int(soundex_codes(data, np.array([0, len(data)]))[0]) if word else 0


def soundex_codes(data: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """The codes of the folded, non-empty words `data[bounds[i]:bounds[i + 1]]`."""
    count = len(bounds) - 1
    owners = np.repeat(np.arange(count, dtype=np.int32), np.diff(bounds))
    classes = _CLASSES[data]
    foreign = owners[classes == _OTHER]
    initial = np.zeros(len(data), bool)
    initial[bounds[:-1]] = True

    heard = initial | (classes != _SILENT)
    classes, owners, initial = classes[heard], owners[heard], initial[heard]
    coded = ~initial & (classes != _VOWEL) & (classes != np.roll(classes, 1))
    classes, owners = classes[coded], owners[coded]

    places = np.arange(len(owners)) - np.searchsorted(owners, owners)
    place_values = np.array([100, 10, 1, 0])[np.minimum(places, 3)]
    digits = np.bincount(owners, classes * place_values, count)
    codes = (data[bounds[:-1]] & 31) * 1000.0 + digits
    codes[foreign] = 0
    return codes.astype(np.uint16)
