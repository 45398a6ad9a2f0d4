"""The terms that a typed word finds in one language.

    the word's own stem          always
    with other accents, or none  cafe and café
    a name as its parts          tool_call in check_tool_call, v2.4 as 2.4
    compounds that have it       Versicherung in Krankenversicherung

Several terms become one `Blend`, which matches. The typed word's own term is then scored beside it,
so that the pages which have it rank first. A store of format 1 has only stems.
"""

import bisect
import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from webmill.postings.blends import Blend, Phrase
from webmill.query.index import Index
from webmill.store.collection import Collection
from webmill.text.compounds import COMPOUNDING, Compounds
from webmill.text.names import pieces_of, plain_number
from webmill.text.spellings import bare
from webmill.text.stop_words import listed
from webmill.text.variant_arrays import VARIANT_ARRAYS, WORD, bare_forms, key_of

TYPED_SHARE = 0.6
"""Of a word's weight, what only the typed term earns, where there are others."""

_REMEMBERED = 10_000
_FLAGS_PER_KEY, _MOST_FLAG_BITS = 8, 20
_ENDING = 5  # Letters at the end of a word whose accents may change its stem.
_GROUPED_DIGITS = 5


class Forms(NamedTuple):
    """What a word finds."""

    word: str
    members: tuple[Phrase, ...]
    typed: str | None = None
    """The word's own term, if pages have it and it is one member of several."""

    @property
    def is_sole(self) -> bool:
        return len(self.members) == 1 and len(self.members[0]) == 1

    def term(self) -> str:
        return self.members[0][0] if self.is_sole else Blend(self.word, self.members)


class Variants:
    """Safe across threads."""

    def __init__(self, collection: Collection, index: Index) -> None:
        self._index, self._analyser, self._language = index, index.analyser, index.language
        self._keys: Sequence[int] = ()
        if not self._analyser.folds:
            files = collection.artifact("variants").files_of(VARIANT_ARRAYS)
            self._arrays = collection.arrays(files[index.languages.codes.index(index.language)])
            self._keys = _numbers(self._arrays["keys"])
        # Few words have variants. A flag for each range of hashes says which are worth a search.
        bits = min((len(self._keys) * _FLAGS_PER_KEY).bit_length(), _MOST_FLAG_BITS)
        self._flags, self._shift = bytearray(1 << bits), 64 - bits
        if self._keys:
            np.frombuffer(self._flags, np.uint8)[self._arrays["keys"] >> self._shift] = 1
        self._splits = self._language in COMPOUNDING
        self._restores = bool(self._keys) and self._language != "en"
        self._widened = functools.lru_cache(_REMEMBERED)(self._widen)
        self.spellings = functools.lru_cache(_REMEMBERED)(self._spellings)

    def _spellings(self, word: str) -> Forms:
        """The word with any accents: what it stands for in a phrase."""
        own = self._analyser.stem(word)
        if self._analyser.folds:
            return Forms(word, ((own,),))
        if word.isascii():
            others = self._listed(WORD + word) + self._listed(own)
        else:
            form = bare(word)
            stems = {bare(own), self._analyser.stem(form)}
            others = [*stems, *itertools.chain(*map(self._listed, [WORD + form, *stems]))]
        if not others and self._restores and not self._index.df(own):
            others = self._restored(word)
        if not others:
            return Forms(word, ((own,),))
        return self._known(word, own, [(term,) for term in sorted(others)])

    def sole_term(self, word: str) -> str | None:
        """The term of a word of small ASCII letters, unless it may find several."""
        own = self._analyser.stem(word)
        if self._analyser.folds:
            return own
        flags, shift = self._flags, self._shift
        if self._splits:
            return None
        if self._restores or flags[key_of(WORD + word) >> shift] or flags[key_of(own) >> shift]:
            return found.term() if (found := self.spellings(word)).is_sole else None
        return own

    def of(self, token: str, word: str) -> Forms:
        """All that a word finds. `token` is how it was typed."""
        is_plain = token.isalpha() and (token.islower() or token.istitle())
        if self._analyser.folds or (is_plain and not self._splits):
            return self.spellings(word)
        return self._widened(token, word)

    def terms_of(self, form: str) -> list[str]:
        """The terms of the collection's words that have this bare form."""
        return [self._analyser.stem(form), *self._listed(WORD + form)]

    def _widen(self, token: str, word: str) -> Forms:
        forms, analyser = self.spellings(word), self._analyser
        others: list[Phrase] = []
        if pieces := pieces_of(token):
            others.append(tuple(analyser.stems([analyser.word(each) for each in pieces])))
        if number := plain_number(token, self._language):
            others.append((number,))
        if self._language != "en" and len(word) >= _GROUPED_DIGITS and word.isdecimal():
            # Digits that are grouped by ordinary spaces are words of their own.
            others.append(tuple(f"{int(word):,}".split(",")))
        if self._splits and word not in analyser.stop_words:
            stems = {bare(terms[0]) for terms in forms.members}
            others += [(term,) for term in self._compounds.containing(bare(word), stems)]
        if not others:
            return forms
        return self._known(word, analyser.stem(word), [*forms.members, *others])

    def _known(self, word: str, own: str, others: list[Phrase]) -> Forms:
        df = self._index.df
        found = tuple([each for each in dict.fromkeys([(own,), *others]) if all(map(df, each))])
        return Forms(word, found or ((own,),), own if len(found) > 1 and df(own) else None)

    def _listed(self, text: str) -> list[str]:
        keys, key = self._keys, key_of(text)
        first = bisect.bisect_left(keys, key) if self._flags[key >> self._shift] else len(keys)
        if first == len(keys) or keys[first] != key:
            return []
        start, end = self._arrays["bounds"][[first, bisect.bisect_right(keys, key, first)]]
        terms = self._arrays.lazy("terms")
        terms.ensure(start, end)
        return terms.values[start:end].tobytes().decode().split("\n")[:-1]

    def _restored(self, word: str) -> list[str]:
        """The terms that the word would have if accents were put on its ending.

        Pages that have only `informações` say nothing of `informacao`, which the stemmer cannot
        cut until it is `informação`.
        """
        if not word.isalpha() or bare(word) != word:
            return []
        stems = set(bare_forms(list(set(self._analyser.stems(list(self._accented(word)))))))
        return [*stems, *itertools.chain(*map(self._listed, stems))]

    def _accented(self, word: str) -> Iterator[str]:
        places = range(max(len(word) - _ENDING, 1), len(word))
        changes = [(at, letter) for at in places for letter in self._letters.get(word[at], "")]
        for (at, letter), (later, other) in itertools.combinations_with_replacement(changes, 2):
            if later > at or other == letter:
                once = word[:at] + letter + word[at + 1 :]
                yield once[:later] + other + once[later + 1 :]

    @functools.cached_property
    def _letters(self) -> dict[str, str]:
        """The accented forms of each letter: those of the pages, and of the function words."""
        written = self._arrays["letters"].tobytes().decode() + "".join(self._function_words)
        letters: dict[str, str] = {}
        for letter in sorted(set(written)):
            if (form := bare(letter)) != letter:
                letters[form] = letters.get(form, "") + letter
        return letters

    @functools.cached_property
    def _function_words(self) -> frozenset[str]:
        return self._analyser.stop_words | listed(self._language, "more")

    @functools.cached_property
    def _compounds(self) -> Compounds:
        hashes, stops = _numbers(self._arrays["known"]), set(map(bare, self._analyser.stop_words))

        def is_word(form: str) -> bool:
            place = bisect.bisect_left(hashes, key := key_of(form))
            return place < len(hashes) and hashes[place] == key and form not in stops

        return Compounds(self._arrays["long_words"].tobytes(), is_word, self._analyser.stem)


def _numbers(hashes: np.ndarray) -> Sequence[int]:
    """As Python's own integers, which `bisect` searches sooner than NumPy can be called."""
    return hashes.data.cast("B").cast("Q") if len(hashes) else ()
