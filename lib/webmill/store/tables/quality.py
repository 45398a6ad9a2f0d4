"""The quality signals of each page, and what the published filters make of them."""

import pyarrow as pa

from webmill.store.table import Column, Table, column

DETECTED = ["language", "language_confidence"]
"""The columns of `records` that go into the signals. They depend on the page alone."""


def _share(name: str, description: str) -> Column:
    return column(name, pa.float32(), description)


_SIGNALS = (
    column("words", pa.int32(), "Tokens with a letter or a digit."),
    column("lines", pa.int32(), "Lines that are not blank."),
    _share(
        "language_confidence", "The confidence of the language detected in its text, from 0 to 1."
    ),
    _share("mean_word_length", "In characters; null in a script without spaces."),
    _share("hash_ratio", "Hash signs per token."),
    _share("ellipsis_ratio", "Ellipses per token."),
    _share("bullet_lines", "The share of lines that start with `•` or `-`."),
    _share("ellipsis_lines", "The share of lines that end in an ellipsis."),
    _share("alphabetic_words", "The share of words with a letter. In English, of all tokens."),
    column("stop_words", pa.int32(), "Distinct stop words; null for a language with no list."),
    _share("duplicate_paragraphs", "The share of paragraphs that repeat an earlier one."),
    _share("duplicate_paragraph_chars", "The share of characters in those."),
    _share("duplicate_lines", "The share of lines that repeat an earlier one."),
    _share("duplicate_line_chars", "The share of characters in those."),
    *(
        _share(f"top_{n}gram_chars", f"The share of characters in the commonest run of {n} tokens.")
        for n in range(2, 5)
    ),
    *(
        _share(f"duplicate_{n}gram_chars", f"The share in runs of {n} tokens that occurred before.")
        for n in range(5, 11)
    ),
    column("sentences", pa.int32(), "Sentences in the lines that C4 keeps."),
    column("lorem_ipsum", pa.bool_(), "Whether a line of prose says `lorem ipsum`."),
    column("curly_bracket", pa.bool_(), "Whether a line of prose has a `{`."),
    _share("punctuated_lines", "The share of lines that end as a sentence does."),
    _share("short_lines", "The share of lines of at most 30 characters."),
    _share("newline_ratio", "Line feeds per token."),
    column("gopher", pa.string(), "The first of Gopher's rules that it breaks; null if none."),
    column("c4", pa.string(), "The same for C4."),
    column("fineweb", pa.string(), "The same for FineWeb."),
)

QUALITY = Table(
    "quality",
    "One row per document, in order of `doc_id`. A token is a word or a punctuation mark.",
    column("doc_id", pa.int64(), "The document."),
    *_SIGNALS,
    group_rows=1 << 16,
)

SIGNALS = Table(
    "signals", "The quality signals of each page of a segment, by row.", *_SIGNALS, internal=True
)
