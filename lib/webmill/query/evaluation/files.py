"""Reads topics and relevance judgments. The format of a file is told from its content."""

import gzip
import html
import json
import os
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

from webmill.errors import UserError

Topics: TypeAlias = dict[str, str]
"""The query of each topic id, in the order of the file."""
Qrels: TypeAlias = dict[str, dict[str, int]]
"""For each topic id, the relevance of each judged document id."""

_ID_NAMES = ("_id", "id", "qid", "query_id", "topic_id", "number")
_QUERY_NAMES = ("query", "text", "title", "question")
_FORMATS = "Topics are TREC <top> elements, 'id<tab>query' lines, or JSON Lines with id and text."

_TOPIC = re.compile(r"<(top|topic|doc)(\s[^>]*)?>(.*?)(?=</\1>|<\1[\s>]|\Z)", re.I | re.S)
_NUMBER = re.compile(r"<(?:num|docno)>\s*(?:number:)?\s*([^\s<]+)|\bnumber=[\"']([^\"']+)", re.I)
# In the older files no element is closed, so one ends where the next tag starts.
_TEXTS = [
    re.compile(
        rf"{opening}\s*(?:topic:|description:)?(.*?)(?=</?[a-z][\w-]*[^<>]*>|\Z)", re.I | re.S
    )
    for opening in ("<title>", "<query>", "<desc>", "</docno>")
]


def read_topics(path: str | os.PathLike[str]) -> Topics:
    text = _text_of(path)
    reader = {"<": _trec_topics, "{": _json_topics}.get(text.lstrip()[:1], _tabbed_topics)
    topics: Topics = {}
    for line, name, query in reader(text):
        if not name or query is None or len(name.split()) != 1:
            raise UserError(f"{path}, line {line}, is not a topic's id and query.\n{_FORMATS}")
        if name in topics:
            raise UserError(
                f"{path}, line {line}, repeats the topic {name}.\nGive each its own id."
            )
        topics[name] = " ".join(query.split())
    if not topics:
        raise UserError(f"{path} has no topics.\n{_FORMATS}")
    return topics


def read_qrels(path: str | os.PathLike[str]) -> Qrels:
    """TREC's `topic 0 document relevance`, or BEIR's three columns under a header."""
    qrels: Qrels = {}
    for number, line in _lines(_text_of(path)):
        fields = line.split("\t") if line.count("\t") in (2, 3) else line.split()
        if len(fields) in (3, 4) and re.fullmatch(r"[+-]?[0-9]{1,9}(\.0*)?", fields[-1].strip()):
            topic, document = fields[0].strip(), run_id(fields[-2].strip())
            qrels.setdefault(topic, {})[document] = int(float(fields[-1]))
        elif number > 1 or len(fields) not in (3, 4) or any(map(str.isdigit, line)):
            raise UserError(
                f"{path}, line {number}, is not a judgment.\n"
                "Write 'topic 0 document relevance', with a whole number for relevance."
            )
    if not qrels:
        raise UserError(f"{path} has no judgments.")
    return qrels


def run_id(key: str) -> str:
    """A key as one column of a run file: spaces and control characters are percent-encoded."""
    return re.sub(r"[\s\x00-\x1f\x7f-\x9f]", lambda found: f"%{ord(found[0]):02X}", key)


def _trec_topics(text: str) -> Iterator[tuple[int, str | None, str | None]]:
    line, at = 1, 0
    for topic in _TOPIC.finditer(text):
        line, at = line + text.count("\n", at, topic.start()), topic.start()
        number = _NUMBER.search(topic[0])
        queries = [found[1] for pattern in _TEXTS if (found := pattern.search(topic[3]))]
        query = html.unescape(next(filter(str.strip, queries), "")) if queries else None
        name = number and (number[1] or number[2])
        # TREC's first topics are numbered 051, and their judgments 51.
        yield line, name and re.sub(r"^0+(?=[0-9]+$)", "", name), query


def _json_topics(text: str) -> Iterator[tuple[int, str | None, str | None]]:
    for number, line in _lines(text):
        try:
            fields = dict(json.loads(line))
        except (ValueError, TypeError):
            fields = {}
        name = next((str(fields[key]) for key in _ID_NAMES if fields.get(key) is not None), None)
        texts = (fields[key] for key in _QUERY_NAMES if isinstance(fields.get(key), str))
        yield number, name, next(texts, None)


def _tabbed_topics(text: str) -> Iterator[tuple[int, str | None, str | None]]:
    for number, line in _lines(text):
        name, tab, query = line.partition("\t")
        if number > 1 or name.lower() not in _ID_NAMES:
            yield number, name.strip(), query if tab else None


def _lines(text: str) -> Iterator[tuple[int, str]]:
    numbered = enumerate(text.split("\n"), 1)
    return ((number, line.rstrip("\r")) for number, line in numbered if line.strip())


def _text_of(path: str | os.PathLike[str]) -> str:
    try:
        data = Path(path).read_bytes()
        data = gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
    except (OSError, EOFError, zlib.error) as error:
        raise UserError(f"cannot read {path}: {getattr(error, 'strerror', 0) or error}.") from error
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("latin-1")
