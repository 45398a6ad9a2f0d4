"""Phrases, and the sentences that they are counted in."""

import pyarrow as pa

from webmill.store.table import Table, column

BOILERPLATE = "boilerplate"
"""Arrays in parts by equal ranges of hash: sorted `hashes` of sentences, and their `pages`."""

_LANGUAGE = column("language", pa.string(), "The language of the pages that it is counted in.")
_COUNT = column("count", pa.int64(), "Occurrences in prose. A repeated sentence counts once.")

PHRASES = Table(
    "phrases",
    "Terms of two or three words, sorted.",
    column("phrase", pa.string(), "The words, in lower case, with spaces between them."),
    column("words", pa.int32(), "How many words it has."),
    _COUNT,
    column("chi_square", pa.float64(), "Pearson's statistic; for three words, the weaker split's."),
    _LANGUAGE,
)

LOOSE_PAIRS = Table(
    "loose_pairs",
    "Words that go together, at most four apart and usually not side by side. Sorted.",
    column("first", pa.string(), "The word that comes first on average."),
    column("second", pa.string(), "The other word."),
    _COUNT,
    column("chi_square", pa.float64(), "Pearson's statistic for being within four words."),
    column("mean_distance", pa.float64(), "How many words after the first the second comes."),
    column("deviation", pa.float64(), "The standard deviation of that distance."),
    _LANGUAGE,
)

SENTENCES = Table(
    "sentences",
    "The distinct prose sentences of a batch of a segment's pages, sorted by hash.",
    column("hash", pa.uint64(), "A hash of its bytes."),
    column("rows", pa.list_(pa.int32()), "The pages that have it."),
    column("length", pa.int32(), "How many of `sentence_tokens` are its."),
    internal=True,
    plain=True,
)

SENTENCE_TOKENS = Table(
    "sentence_tokens",
    "The words of the same part of `sentences`, end to end.",
    column("token", pa.int32(), "Twice the word's number, plus 1 if it opens a clause."),
    internal=True,
    plain=True,
)

SENTENCE_WORDS = Table(
    "sentence_words",
    "The words of the same part of `sentences`, by number.",
    column("word", pa.string(), "In lower case, and not stemmed."),
    column("count", pa.int32(), "Its occurrences in those sentences."),
    internal=True,
    plain=True,
)
