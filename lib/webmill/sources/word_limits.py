"""Limits on the words of one page, which keep the memory of later stages bounded."""

import re

import pyarrow as pa

from webmill.sources import losses
from webmill.sources.record import Record, rejected

MAX_WORD_LENGTH = 100_000
MAX_WORDS = 16_000_000
MAX_DISTINCT_WORDS = 1_250_000

# Chinese, Japanese and Korean are cut into pairs of characters, however long they run.
_WORD = re.compile(r"[^\W\u2e80-\U0010ffff]*")
_STEP = 1 << 18


def within_limits(record: Record) -> Record:
    """The record, with its text cut if need be, or a reject in its place."""
    if len(record.text) > MAX_WORD_LENGTH and _has_endless_word(record.text):
        detail = f"a word of more than {MAX_WORD_LENGTH:,} characters"
        return rejected(record.offset, "too_large", detail, record.key)
    if len(record.text) > 2 * MAX_DISTINCT_WORDS and (end := _end_of_allowed_words(record.text)):
        losses.note(record, losses.CUT_TEXT, f"cut from {len(record.text):,} characters to {end:,}")
        record.text = record.text[:end]
        record.outline = [mark for mark in record.outline if mark.offset < end]
        record.link_offsets = [-1 if at and at >= end else at for at in record.link_offsets]
    return record


def _has_endless_word(text: str) -> bool:
    """Whether a word is over the limit. Any such word spans a multiple of it, so check those."""
    limit = MAX_WORD_LENGTH
    for at in range(limit, len(text), limit):
        halves = text[at - limit : at][::-1], text[at : at + limit + 1]
        if sum(match.end() for match in map(_WORD.match, halves) if match) > limit:
            return True
    return False


def _end_of_allowed_words(text: str) -> int | None:
    """Where a text with too many words is cut: soon after the last that is allowed."""
    from webmill.text.vocabulary import Vocabulary  # It loads the compiler.

    vocabulary, start, count = Vocabulary(), 0, 0
    while start < len(text):
        if count >= MAX_WORDS or len(vocabulary.words) >= MAX_DISTINCT_WORDS:
            return start
        rest_of_word = _WORD.match(text, min(start + _STEP, len(text)))
        assert rest_of_word
        count += len(vocabulary.tokenize(pa.array([text[start : rest_of_word.end()]])).ids)
        start = rest_of_word.end()
    return None
