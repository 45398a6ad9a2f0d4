"""Adds the features of `word_order` in each field to the scores of a few documents.

    score += mass * worth * feature        the features of the kinds START and END are squared

The first field is the title. The last is the body, which has biwords, and whose positions are read
only in the documents that could still be among the best.
"""

from typing import NamedTuple

import numpy as np
from numba import carray

from webmill.codes.memory import borrowed, int64, keep_alive, pointer
from webmill.jit import inline, kernel
from webmill.postings import word_order
from webmill.postings.cursor import lengths_of
from webmill.postings.layout import SHARD
from webmill.postings.lists import ROW_BITS, ROW_MASK
from webmill.postings.scoring import Best, empty_best, in_order, offer
from webmill.postings.word_order import COUNTED, END, KINDS, NEAR, PAIR, PHRASE, START, WORD, Asked

FIELD = np.dtype(
    [
        ("address", "i8"),  # Of its SHARD records,
        ("shards", "i8"),
        ("places", "i8"),  # and of its `Field.place_table`.
        ("middling", "f8"),  # The count at which a feature is a half,
        ("middling_per_word", "f8"),  # and what each word of a row adds to that.
        ("worths", "f8", (KINDS,)),
    ]
)

_ADDED = (PAIR, NEAR, PHRASE, START, END)
_NONE_HIDDEN = np.zeros(0, np.bool_)
_SHARD_BYTES = SHARD.itemsize
_SLACK = 1e-9


class _Pages(NamedTuple):
    """The documents, in order of doc_id."""

    docs: np.ndarray
    totals: np.ndarray
    features: np.ndarray  # By field, document and kind.
    titles: np.ndarray  # A bit for each word of the query that the title has.


@inline
def _sort(docs: np.ndarray, totals: np.ndarray) -> None:
    for column in range(1, len(docs)):
        doc, total, to = docs[column], totals[column], column
        while to and docs[to - 1] > doc:
            docs[to], totals[to] = docs[to - 1], totals[to - 1]
            to -= 1
        docs[to], totals[to] = doc, total


@inline
def _by_place(field: np.void, docs: np.ndarray, places: np.ndarray, order: np.ndarray) -> int:
    """Order the documents that the field has, by a counting sort: rows rise with doc_ids."""
    table = carray(pointer(field["places"]), docs[-1] + 1, np.int64)
    free = np.zeros(field["shards"] + 1, np.int64)
    for column in range(len(docs)):
        places[column] = table[docs[column]] - 1
    for place in places:
        free[(place >> ROW_BITS) + 1] += place >= 0
    for number in range(field["shards"]):
        free[number + 1] += free[number]
    for column, place in enumerate(places):
        if place >= 0:
            order[free[place >> ROW_BITS]] = column
            free[place >> ROW_BITS] += 1
    return free[-1]


@inline
def _add_field(
    fields: np.ndarray,
    number: int,
    lists: tuple[np.ndarray, int, np.ndarray, int],
    asked: Asked,
    mass: float,
    pages: _Pages,
    best: Best,
    least: float,
) -> None:
    """`lists` are the field's LISTs and their stride, and the biwords' with their address."""
    field, is_body, is_pair = fields[number], number == len(fields) - 1, len(asked.sequence) == 2
    shards = carray(pointer(field["address"]), field["shards"], SHARD)
    own_lists, stride, pair_lists, pair_shards = lists
    docs, totals = pages.docs, pages.totals
    places, order = np.empty(len(docs), np.int64), np.empty(len(docs), np.int64)
    worths, room, opened = np.empty(KINDS), np.empty(1024, np.int32), -1
    for kind in range(KINDS):
        worths[kind] = field["worths"][kind] * mass
    worths[PAIR] += worths[PHRASE] * is_pair
    for at in range(_by_place(field, docs, places, order)):
        column = order[at]
        shard, row = places[column] >> ROW_BITS, places[column] & ROW_MASK
        if shard != opened:
            opened = shard
            pairs = pair_shards + shard * _SHARD_BYTES if is_body and pair_shards else 0
            own, own_pairs = own_lists[shard::stride], pair_lists[shard :: len(shards)]
            word_order.open_shard(asked, shards[shard], own, pairs, own_pairs)
        size = word_order.count_words(asked, row)
        if size:
            for word in range(0 if number else len(asked.words)):
                pages.titles[column] |= int64(asked.words[word]["count"] > 0) << word
            length = int64(lengths_of(shards[shard])[row])
            half = field["middling"] + field["middling_per_word"] * length
            possible = totals[column] + word_order.most_worth(asked, row, half, borrowed(worths))
            if is_body and possible < max(least, best.scores[0]) * (1 - _SLACK):
                continue
            if len(room) < size:
                room = np.empty(2 * size, np.int32)
            found = pages.features[number, column]
            word_order.measure(asked, length, half, borrowed(room), found)
            found[PHRASE] = found[PAIR] if is_pair else found[PHRASE]
            found[START], found[END] = found[START] ** 2, found[END] ** 2
            for kind in _ADDED:
                totals[column] += field["worths"][kind] * mass * found[kind]
        if is_body:
            offer(best, docs[column], totals[column])
    keep_alive((worths, room))


@kernel
def rerank(
    fields: np.ndarray,
    lists: np.ndarray,
    spellings: np.ndarray,
    pair_shards: int,
    pair_lists: np.ndarray,
    sequence: np.ndarray,
    probes: np.ndarray,
    title_words: int,
    mass: float,
    canonicals: np.ndarray,
    canonical_worth: float,
    docs: np.ndarray,
    totals: np.ndarray,
    depth: int,
    features: np.ndarray,
) -> int:
    """Put the best `depth` of `docs` first, with their new `totals`. The rest are overwritten.

    Each word has as many members as it has `spellings`, and each member a LIST for every shard of
    every field. `pair_shards` is the address of the biwords' SHARDs. A document that is its own
    canonical page gains that worth. `features` are filled if they have room, in order of doc_id.
    Returns the place of the best document whose title has the words with these bits, or `depth`.
    """
    stride = members = first_list = int64(0)
    for field in fields:
        stride += field["shards"]
    words = np.empty(len(spellings), WORD)
    for at in range(len(words)):
        words[at]["first"], words[at]["members"] = members, spellings[at]
        members += spellings[at]
    states, titles = np.empty(members + len(probes), COUNTED), np.zeros(len(docs), np.int64)
    own, counted = borrowed(states)[:members], borrowed(states)[members:]
    asked = Asked(borrowed(sequence), borrowed(probes), borrowed(words), own, counted)
    features = features if len(features) else np.zeros((len(fields), len(docs), KINDS))
    pages = _Pages(borrowed(docs), borrowed(totals), borrowed(features), borrowed(titles))
    _sort(docs, totals)
    for column, doc in enumerate(docs):
        totals[column] += canonical_worth * mass * (canonicals[doc] == doc)

    best, so_far = empty_best(depth, _NONE_HIDDEN), empty_best(depth, _NONE_HIDDEN)
    for number, field in enumerate(fields):
        is_body, postings, own_lists = number == len(fields) - 1, 0, borrowed(lists)[first_list:]
        for member in range(members):
            for shard in range(field["shards"]):
                postings += own_lists[member * stride + shard]["count"]
        for column in range(len(docs) * is_body):
            offer(so_far, docs[column], totals[column])
        if postings or is_body:
            both = own_lists, stride, borrowed(pair_lists), pair_shards
            _add_field(fields, number, both, asked, mass, pages, best, so_far.scores[0])
        first_list += field["shards"]

    (ranked, scores), named = in_order(best), depth
    for column, doc in enumerate(docs):
        for place in range(min(named, len(ranked)) * (titles[column] & title_words == title_words)):
            named = place if ranked[place] == doc else named
    for place in range(len(ranked)):
        docs[place], totals[place] = ranked[place], scores[place]
    keep_alive((words, states, features, titles))
    return named
