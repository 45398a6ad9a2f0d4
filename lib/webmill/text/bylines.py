"""Who wrote a page and when it was published.

Each is taken from the most reliable place that has it: JSON-LD, then Open Graph and other meta
tags, then elements that are named as a byline or a date, then the short lines beside the headline.
A date of change or of capture is not one of publication.
"""

import functools
import itertools
import re
from collections.abc import Iterator
from datetime import datetime

import numpy as np

from webmill.jit import inline, lean_kernel
from webmill.text.dates import parse_date
from webmill.text.markup import columns, names
from webmill.text.markup.elements import Elements, decoded
from webmill.text.metadata import Statements
from webmill.text.outline import MAX_CHARACTERS, one_line

_AUTHORS = (
    *("citation_author", "author", "authors", "article:author", "dc.creator", "dcterms.creator"),
    *("byl", "parsely-author", "sailthru.author", "og:author", "og:article:author"),
)
_CREDIT = re.compile(
    r"(?i)^(?:(?:\w+ ){0,2}(?:by|von|par|por|door)\b"
    r"|(?:author|autor(?:in|a|e)?|auteur|text|автор|текст|yazar|tác giả|作者|著者) ?[:\uff1a])[: ]*"
)
_CREDITED = re.compile(rb"\s*(?:(?:Written|Posted|Story) by|[Bb]y|Von|Par|Por)[: ]+[A-Z\xc3-\xd0]")
_CREDIT_INITIALS = tuple(b"WPSBbV")
_AFTER_NAMES = re.compile(
    r"(?i) (?:on|am|le|in|[-|/\u2013\u2014\u00b7\u2022]) |(?:^| )\d|\("
    r"|\b(?:updated|published|posted)\b"
)
_AND = re.compile(r",? (?:and|und|et|&) ")
_NOT_A_NAME = re.compile(r"(?i)https?:|www\.|^@|^(?:\w+ ){0,2}(?:authors?|autor|unknown|by)$")

_DATE_NAMES = [
    re.compile(r"publish(?!er)|pub.?date|publication.?date|issued|release.?date"),
    re.compile(r"(?:^|[.:_-])(?:date|created|date.?created|creation.?date)$"),
]
_DATE = re.compile(
    r"(?<![\d.])(?:\d{4}[-/.\u5e74] ?\d\d?[-/.\u6708] ?\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?(?:19|20)\d\d"
    r"|\d\d?(?:st|nd|rd|th|er|\.)?[ -](?:de |of )?[^\W\d]{3,12}\.?,?[ -](?:de )?\d{4}"
    r"|\b[^\W\d]{3,9}\.? \d\d?(?:st|nd|rd|th)?,? \d{4})(?!\d)"
)
_YEAR = re.compile(r"(?:1[5-9]|20)\d\d|^\d{10}$|^\d{13}$")
_DATED_PATH = re.compile(r"/((?:19|20)\d\d)[/-](\d\d)[/-](\d\d)\b")
_NOT_PUBLISHED = re.compile(
    r"(?i)updat|modif|aktualis|edited|joined|regist|\bjour\b|actualiz|comment"
)
_CANDIDATES = 12
_BEFORE, _AFTER = 30, 100
"""The tokens beside a headline."""
_SPACE = 32


def find_author(elements: Elements, stated: Statements, headline: int) -> str | None:
    """The names, parted by semicolons. `headline` is an element, or -1."""

    def listed() -> Iterator[list[str]]:
        yield stated.data.authors()
        for wanted in filter(stated.first.get, _AUTHORS):
            yield [value for _, value in stated.listed([wanted])]
        credits = (_text(elements, each) for each in _beside(elements, headline, True))
        for line in itertools.chain(_bylines(elements, headline), credits):
            undated = _DATE.split(_CREDIT.sub("", line))[0]
            yield [_AFTER_NAMES.split(undated)[0]]

    for given in listed():
        found = (name.strip(" ,:|") for each in given[:100] for name in _names(each))
        people = [name for name in found if 0 < name.count(" ") + bool(name) < 9]
        if people := list(itertools.filterfalse(_NOT_A_NAME.search, people)):
            return "; ".join(dict.fromkeys(people))[:MAX_CHARACTERS]
    return None


def _names(credit: str) -> list[str]:
    """A list is split only if each part may be a person's name, unlike "Maps and Charts"."""
    credit = _CREDIT.sub("", one_line(credit))
    parts = _AND.split(credit)
    parts = [name for part in parts for name in part.split(", ")] if len(parts) > 1 else parts
    return parts if all(0 < part.count(" ") < 4 for part in parts) else credit.split(";")


def _bylines(elements: Elements, headline: int) -> Iterator[str]:
    """The innermost elements, which are the name alone, without a date or a biography."""
    chosen = _near(elements, names.BYLINE, headline)
    lines, tokens = elements.lines(chosen, 200), chosen.tolist()
    for at, token in enumerate(tokens):
        if b"comment" in elements.source(token, columns.CLASS).lower():
            return
        holds_next = at + 1 < len(tokens) and tokens[at + 1] < elements.tokens[token, columns.END]
        is_picture = not elements.tokens[
            token : elements.tokens[token, columns.END], columns.LETTERS
        ].any()
        if not (is_picture or (holds_next and lines[at + 1])):
            yield lines[at]


def find_date(elements: Elements, stated: Statements, headline: int, url: str) -> datetime | None:
    def listed() -> Iterator[str]:
        yield from stated.data.texts("datePublished")
        yield from stated.said(sorted(filter(_rank_as_date, stated.first), key=_rank_as_date))
        yield from stated.data.texts("dateCreated")
        if path := _DATED_PATH.search(url):
            yield "-".join(path.groups())
        dated = _near(elements, names.DATED, headline)
        for token, line in zip(dated.tolist(), elements.lines(dated, 200), strict=True):
            attributes = elements.attributes(token)
            role = attributes.get("class", "") + attributes.get("itemprop", "")
            if "publish" in role.lower() or not _NOT_PUBLISHED.search(role + line[:30]):
                yield from filter(None, map(attributes.get, ("datetime", "content", "title")))
                yield from _DATE.findall(line)
        for token in _beside(elements, headline, False):
            yield from _unrevised(_text(elements, token))

    dates = (parse_date(text) for text in listed() if _YEAR.search(text))
    # Programs write the start of Unix time for a date that they lack.
    return next((date for date in dates if date and date.year < 2100 and date.timestamp()), None)


def _unrevised(line: str) -> Iterator[str]:
    """The dates of a line, less each that the words before it, or around a lone one, rule out."""
    dates = _DATE.findall(line)
    leads = _DATE.split(line) if len(dates) > 1 else [line]
    return (d for d, lead in zip(dates, leads, strict=False) if not _NOT_PUBLISHED.search(lead))


@functools.lru_cache(maxsize=4096)
def _rank_as_date(meta_name: str) -> int:
    return next((rank for rank, name in enumerate(_DATE_NAMES, 1) if name.search(meta_name)), 0)


def _near(elements: Elements, hint: int, headline: int) -> np.ndarray:
    """The first few from a little before the headline on."""
    chosen = elements.hinted(hint)
    return chosen[chosen > headline - 60][:_CANDIDATES] if len(chosen) else chosen


def _beside(elements: Elements, headline: int, is_credit: bool) -> list[int]:
    """The short texts around the headline that open as a credit does, or else that have a year."""
    if headline < 0:
        return []
    found = np.empty(_BEFORE + 2 * _AFTER, np.int64)
    tokens = found[: _find_beside(elements.data, elements.tokens, headline, is_credit, found)]
    return [n for n in tokens.tolist() if not is_credit or _CREDITED.match(elements.source(n))]


@lean_kernel
def _find_beside(
    page: np.ndarray, tokens: np.ndarray, headline: int, is_credit: bool, found: np.ndarray
) -> int:
    """Of a credit it checks only the first letter. Returns how many texts it found."""
    count, end = 0, tokens[headline, columns.END]
    last = min(len(tokens), min(end, headline + _AFTER) + _AFTER)
    for token in range(max(0, headline - _BEFORE), last):
        if headline < token < end or not 7 < tokens[token, columns.LETTERS] < 70:
            continue
        at, stop = tokens[token, columns.START] + 0, tokens[token, columns.STOP]
        if is_credit:
            while page[at] <= _SPACE:
                at += 1
            is_found = page[at] in _CREDIT_INITIALS
        else:
            while at + 4 <= stop and not _is_year(page, at):
                at += 1
            is_found = at + 4 <= stop
        if is_found:
            found[count] = token
            count += 1
    return count


@inline
def _is_year(page: np.ndarray, at: int) -> bool:
    is_century = (page[at] == 49 and page[at + 1] == 57) or (page[at] == 50 and page[at + 1] == 48)
    return bool(is_century and 48 <= page[at + 2] <= 57 and 48 <= page[at + 3] <= 57)


def _text(elements: Elements, token: int) -> str:
    return one_line(decoded(elements.source(token)))
