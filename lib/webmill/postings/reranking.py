"""Adds the features of `word_order` in each field to the scores of a few documents.

    score += mass * worth * feature        the features of the kinds START and END are squared

The last field is the body. It has biwords, and its positions are read only in the documents that
could still be among the best.
"""

import numpy as np
from numba import carray

from webmill.codes.memory import borrowed, int64, keep_alive, pointer
from webmill.jit import inline, kernel
from webmill.postings import word_order
from webmill.postings.cursor import lengths_of
from webmill.postings.layout import SHARD
from webmill.postings.lists import ROW_BITS, ROW_MASK
from webmill.postings.scoring import empty_best, in_order, offer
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
_SHARD_BYTES = SHARD.itemsize
_SLACK = 1e-9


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


@kernel
def rerank(
    fields: np.ndarray,
    lists: np.ndarray,
    spellings: np.ndarray,
    pair_shards: int,
    pair_lists: np.ndarray,
    sequence: np.ndarray,
    probes: np.ndarray,
    mass: float,
    docs: np.ndarray,
    totals: np.ndarray,
    depth: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The best `depth` of the sorted `docs`, their scores, and features by field, doc and kind.

    Each word has as many members as it has `spellings`, and each member a LIST for every shard of
    every field. `pair_shards` is the address of the biwords' SHARDs. `totals` are added to.
    """
    stride = members = 0
    for field in fields:
        stride += field["shards"]
    words, states = (
        np.empty(len(spellings), WORD),
        np.empty(len(probes) + len(lists) // stride, COUNTED),
    )
    for at in range(len(words)):
        words[at]["first"], words[at]["members"] = members, spellings[at]
        members += spellings[at]
    own, counted = borrowed(states)[:members], borrowed(states)[members:]
    asked = Asked(borrowed(sequence), borrowed(probes), borrowed(words), own, counted)
    features, worths = np.zeros((len(fields), len(docs), KINDS)), np.empty(KINDS)
    places, order = np.empty(len(docs), np.int64), np.empty(len(docs), np.int64)
    best, room = empty_best(depth, np.empty(0, np.bool_)), np.empty(1024, np.int32)
    is_pair, first_list, least = len(sequence) == 2, 0, -1.0

    for number, field in enumerate(fields):
        is_body, opened, postings = number == len(fields) - 1, -1, 0
        shards = carray(pointer(field["address"]), field["shards"], SHARD)
        for member in range(members):
            for at in range(len(shards)):
                postings += lists[member * stride + first_list + at]["count"]
        for kind in range(KINDS):
            worths[kind] = field["worths"][kind] * mass
        worths[PAIR] += worths[PHRASE] * is_pair
        if is_body:
            so_far = empty_best(depth, best.hidden)
            for column in range(len(docs)):
                offer(so_far, docs[column], totals[column])
            least = so_far.scores[0]
        for at in range(_by_place(field, docs, places, order) if postings or is_body else 0):
            column = order[at]
            shard, row = places[column] >> ROW_BITS, places[column] & ROW_MASK
            if shard != opened:
                opened, pairs = shard, pair_shards * is_body
                own_lists = borrowed(lists)[first_list + shard :: stride]
                pairs += (pairs != 0) * shard * _SHARD_BYTES
                own_pairs = borrowed(pair_lists)[shard :: len(shards)]
                word_order.open_shard(asked, shards[shard], own_lists, pairs, own_pairs)
            size = word_order.count_words(asked, row)
            if size:
                length = lengths_of(shards[shard])[row]
                half = field["middling"] + field["middling_per_word"] * length
                possible = word_order.most_worth(asked, row, half, borrowed(worths))
                if is_body and totals[column] + possible < max(least, best.scores[0]) * (
                    1 - _SLACK
                ):
                    continue
                if len(room) < size:
                    room = np.empty(2 * size, np.int32)
                found = borrowed(features)[number, column]
                word_order.measure(asked, int64(length), half, borrowed(room), found)
                found[PHRASE] = found[PAIR] if is_pair else found[PHRASE]
                found[START], found[END] = found[START] ** 2, found[END] ** 2
                for kind in _ADDED:
                    totals[column] += field["worths"][kind] * mass * found[kind]
            if is_body:
                offer(best, docs[column], totals[column])
        first_list += len(shards)
    keep_alive((words, states, worths, room))
    docs, scores = in_order(best)
    return docs, scores, features
