"""The unit of matching and scoring: a term, a phrase, or alternatives that count as one term."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from webmill.postings.lists import read_lists
from webmill.query.checkpoints import checkpoint
from webmill.query.index import Index
from webmill.query.search.doc_sets import Valued, summed

_FEW = 16
_AT_ONCE = 256


class Option(NamedTuple):
    """A term or a phrase, and what one occurrence of it counts for."""

    terms: tuple[str, ...]
    share: float = 1.0


@dataclasses.dataclass(frozen=True)
class Clause:
    """A word or a phrase has one option. A wildcard or a word with synonyms has several."""

    label: str
    options: tuple[Option, ...]
    field: str = "body"
    slop: int = 0
    weight: float = 1.0
    counts: Valued | None = dataclasses.field(default=None, compare=False)  # In `field`, if known.
    found: dict[str, Valued] = dataclasses.field(default_factory=dict, compare=False, init=False)
    """By field, what `occurrences` has worked out: one search may rank again, and then count."""

    @classmethod
    def of_term(cls, term: str, weight: float = 1.0) -> "Clause":
        return cls(str(term), (Option((term,)),), weight=weight)

    @property
    def term(self) -> str | None:
        """The term, if the clause is a single term."""
        return self._only[0] if len(self._only) == 1 else None

    @property
    def phrase(self) -> tuple[str, ...] | None:
        """The terms, if the clause is a single phrase."""
        return self._only if len(self._only) > 1 else None

    @property
    def _only(self) -> tuple[str, ...]:
        alone = len(self.options) == 1 and self.options[0].share == 1
        return self.options[0].terms if alone else ()

    def with_counts(self, counts: Valued | None) -> "Clause":
        return self if counts is None else dataclasses.replace(self, counts=counts)


def occurrences(
    index: Index, clause: Clause, field: str, wanted: np.ndarray | None = None
) -> Valued:
    """How often the clause occurs in a field of each document that has it.

    A lone phrase, whose weight does not depend on where it occurs, is sought only in `wanted`.
    """
    if clause.counts is not None and field == clause.field:
        return clause.counts
    if clause.term:
        return Valued(*index.postings(clause.term, field))
    if field not in clause.found:
        checkpoint()
        if clause.phrase and wanted is not None:
            return Valued(*index.phrase(clause.phrase, field, clause.slop, wanted))
        clause.found[field] = summed(list(_lists(index, clause, field)))
    return clause.found[field]


def _lists(index: Index, clause: Clause, field: str) -> Iterator[Valued]:
    if len(clause.options) > _FEW and all(map(_is_stored_term, clause.options)):
        for start in range(0, len(clause.options), _AT_ONCE):
            checkpoint()
            yield _read_together(index, clause.options[start : start + _AT_ONCE], field)
        return
    for terms, share in clause.options:
        checkpoint()
        if len(terms) == 1:
            docs, counts = index.postings(terms[0], field)
        else:
            docs, counts = index.phrase(terms, field, clause.slop)
        yield Valued(docs, counts if share == 1 else counts * share)


def _is_stored_term(option: Option) -> bool:
    return len(option.terms) == 1 and type(option.terms[0]) is str


def _read_together(index: Index, options: Sequence[Option], name: str) -> Valued:
    """The sum of many terms' lists by one call, with none of them sorted or cached."""
    field = index.field(name)
    lists = field.lists_of([terms[0] for terms, _ in options])
    if not lists["count"].any():
        return summed([])
    starts, docs, counts = read_lists(field.records, lists)
    shares = np.repeat([share for _, share in options], np.diff(starts[:: len(field.records)]))
    sums = np.bincount(docs, counts * shares)
    docs = np.flatnonzero(sums)
    return Valued(docs, sums[docs])


def importance(index: Index, clause: Clause, docs: np.ndarray) -> float:
    """The weight of a clause that occurs in `docs`. A phrase is worth all of its terms."""
    if terms := clause.phrase:
        return clause.weight * sum(index.idf(index.df(t, clause.field)) for t in terms)
    return clause.weight * index.idf(len(docs))
