"""The front-coded lexicon: terms in the order of their UTF-8 bytes, in blocks of 16.

    | shared prefix | suffix length | suffix | rows | bytes of postings | bytes of positions |

All numbers are variable-byte. A block's first term shares nothing, and a table holds where each
block starts in the lexicon, the postings and the positions. A look-up is a binary search of the
first terms and a walk through one block, which compares suffixes without rebuilding the terms.
The search reads the `heads` of the first terms, which lie together, and the terms only in a tie.
"""

import numpy as np
import pyarrow as pa
from numba import carray

from webmill.codes.memory import borrowed, int64, keep_alive, pointer, string_buffers
from webmill.codes.packing import get_varint, put_varint
from webmill.codes.prefetch import prefetch
from webmill.jit import inline, kernel
from webmill.postings.layout import LIST, SHARD

_TERMS_PER_BLOCK = 16
_MOST_BYTES_OF_NUMBERS = 25
_BLOCK_BYTES = 160  # About.
_LINE_FEED = 10


def write_lexicon(terms: pa.Array, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lexicon and its table of blocks. `numbers` has a term's three numbers in each row."""
    text, bounds = string_buffers(terms)
    lexicon = np.empty(bounds[-1] - bounds[0] + _MOST_BYTES_OF_NUMBERS * len(terms), np.uint8)
    blocks = np.empty((-(-len(terms) // _TERMS_PER_BLOCK), 3), np.uint32)
    return lexicon[: _write(text, bounds, numbers, lexicon, blocks)], blocks.ravel()


def read_lexicon(lexicon: np.ndarray, terms: int, term_bytes: int) -> tuple[pa.Array, np.ndarray]:
    """Every term, and its LIST."""
    text, bounds = np.empty(term_bytes, np.uint8), np.zeros(terms + 1, np.int64)
    lists = np.empty(terms, LIST)
    _read(lexicon, text, bounds, lists)
    return pa.LargeStringArray.from_buffers(terms, pa.py_buffer(bounds), pa.py_buffer(text)), lists


@kernel
def _write(
    text: np.ndarray, bounds: np.ndarray, numbers: np.ndarray, out: np.ndarray, blocks: np.ndarray
) -> int:
    at = postings = positions = int64(0)
    for term in range(len(bounds) - 1):
        start, end, shared = bounds[term], bounds[term + 1], int64(0)
        if term % _TERMS_PER_BLOCK == 0:
            block = term // _TERMS_PER_BLOCK
            blocks[block, 0], blocks[block, 1], blocks[block, 2] = at, postings, positions
        else:
            before = bounds[term - 1]
            while before + shared < start and text[before + shared] == text[start + shared]:
                shared += 1
        at = put_varint(out, put_varint(out, at, shared), end - start - shared)
        for byte in range(start + shared, end):
            out[at] = text[byte]
            at += 1
        for column in range(3):
            at = put_varint(out, at, numbers[term, column])
        postings += numbers[term, 1]
        positions += numbers[term, 2]
    return at


@inline
def _read_numbers(lexicon: np.ndarray, at: int, postings: int, positions: int, out: np.void) -> int:
    out["count"], at = get_varint(lexicon, at)
    size, at = get_varint(lexicon, at)
    out["postings_start"], out["postings_end"] = postings, postings + size
    size, at = get_varint(lexicon, at)
    out["positions_start"], out["positions_end"] = positions, positions + size
    return at


@kernel
def _read(lexicon: np.ndarray, text: np.ndarray, bounds: np.ndarray, lists: np.ndarray) -> None:
    at = postings = positions = int64(0)
    for term in range(len(lists)):
        shared, at = get_varint(lexicon, at)
        suffix, at = get_varint(lexicon, at)
        start = bounds[term]
        for byte in range(shared):
            text[start + byte] = text[bounds[term - 1] + byte]
        for byte in range(suffix):
            text[start + shared + byte] = lexicon[at + byte]
        bounds[term + 1] = start + shared + suffix
        at = _read_numbers(lexicon, at + suffix, postings, positions, lists[term])
        postings, positions = lists[term]["postings_end"], lists[term]["positions_end"]


@inline
def _compare(
    lexicon: np.ndarray, at: int, size: int, term: np.ndarray, known: int
) -> tuple[int, int]:
    """Compare a stored suffix with `term[known:]`: its sign, and how much of the term matches."""
    for byte in range(min(size, len(term) - known)):
        if lexicon[at + byte] != term[known + byte]:
            return int64(lexicon[at + byte]) - int64(term[known + byte]), known + byte
    return known + size - len(term), min(known + size, len(term))


@inline
def _arrays(shard: np.void) -> tuple[np.ndarray, np.ndarray]:
    count = (shard["terms"] + _TERMS_PER_BLOCK - 1) // _TERMS_PER_BLOCK
    lexicon = carray(pointer(shard["lexicon"]), shard["lexicon_bytes"], np.uint8)
    return lexicon, carray(pointer(shard["lexicon_blocks"]), (count, 3), np.uint32)


@inline
def _head(data: np.ndarray, at: int, size: int) -> np.uint64:
    head = np.uint64(0)
    for byte in range(min(size, 8)):
        head |= np.uint64(data[at + byte]) << np.uint64(56 - 8 * byte)
    return head


@kernel
def heads(shards: np.ndarray) -> np.ndarray:
    """Where each shard's blocks start in the result, then the first eight bytes of each block."""
    size = len(shards)
    for shard in shards:
        size += len(_arrays(shard)[1])
    out, filled = np.empty(size, np.uint64), len(shards)
    for number in range(len(shards)):
        out[number], (lexicon, blocks) = filled, _arrays(shards[number])
        for block in range(len(blocks)):
            size, at = get_varint(lexicon, int64(blocks[block, 0]) + 1)
            out[filled] = _head(lexicon, at, size)
            filled += 1
    return out


@inline
def _find_blocks(shards: np.ndarray, heads: np.ndarray, term: np.ndarray, out: np.ndarray) -> None:
    """Leave in each LIST's `count` the block that may have the term; `postings_end` is scratch.

    The shards are searched side by side, so that their cache misses overlap.
    """
    widest, own = 0, _head(term, int64(0), len(term))
    for number in range(len(shards)):
        out[number]["count"] = 0
        out[number]["postings_end"] = width = len(_arrays(shards[number])[1])
        widest = max(widest, width)
    while widest > 1:
        widest -= widest >> 1
        for number in range(len(shards)):
            search = out[number]
            half = search["postings_end"] >> 1
            if half:
                head = heads[heads[number] + np.uint64(search["count"] + half)]
                is_past = head < own
                if head == own:
                    lexicon, blocks = _arrays(shards[number])
                    size, at = get_varint(lexicon, int64(blocks[search["count"] + half, 0]) + 1)
                    is_past = _compare(lexicon, at, size, term, int64(0))[0] <= 0
                search["count"] += half * is_past
                search["postings_end"] -= half
    for number in range(len(shards)):  # Likewise, the misses of the blocks themselves.
        blocks = _arrays(shards[number])[1]
        if len(blocks):
            prefetch(shards[number]["lexicon"] + blocks[out[number]["count"], 0], _BLOCK_BYTES)


@inline
def _find(shard: np.void, term: np.ndarray, out: np.void) -> bool:
    """Walk through the block that `_find_blocks` chose."""
    (lexicon, blocks), low, matched = _arrays(shard), out["count"], int64(0)
    at, postings, positions = (
        int64(blocks[low, 0]),
        int64(blocks[low, 1]),
        int64(blocks[low, 2]),
    )
    for _ in range(min(_TERMS_PER_BLOCK, shard["terms"] - low * _TERMS_PER_BLOCK)):
        shared, at = get_varint(lexicon, at)
        size, suffix = get_varint(lexicon, at)
        at = _read_numbers(lexicon, suffix + size, postings, positions, out)
        postings, positions = out["postings_end"], out["positions_end"]
        # A term that shares more than `matched` with the one before is, like it, too small.
        if shared <= matched:
            sign, matched = _compare(lexicon, suffix, size, term, shared)
            if sign >= 0:
                return sign == 0
    return False


@inline
def _is_checked(shard: np.void, start: int, end: int) -> bool:
    first, last = start - shard["file"], end - 1 - shard["file"]
    first, last = first >> shard["block_bits"], last >> shard["block_bits"]
    flags = carray(pointer(shard["checked"]), last + 1, np.uint8)
    while first <= last and flags[first]:
        first += 1
    return first > last


@kernel
def find(records: int, heads: np.ndarray, terms: bytes, out: bytearray) -> tuple[int, bool, bool]:
    """Fill `out` with each term's LIST in each of the SHARDs at an address.

    Several terms are parted by line feeds. The count of a list whose postings are not yet checked
    is negated. Returns the sum of the counts, whether any is, and whether positions are checked.
    """
    data, lists = np.frombuffer(terms, np.uint8), np.frombuffer(out, LIST)
    shards = carray(pointer(records), int64(heads[0]) if len(heads) else 0, SHARD)
    count, unchecked, ready, end = 0, False, True, -1
    for first in range(0, len(lists), max(len(shards), 1)):
        start = end = end + 1
        while end < len(data) and (data[end] != _LINE_FEED or first + len(shards) == len(lists)):
            end += 1
        term, own = borrowed(data)[start:end], borrowed(lists)[first : first + len(shards)]
        _find_blocks(shards, borrowed(heads), term, own)
        for number in range(len(shards)):
            shard, found = shards[number], own[number]
            if shard["terms"] == 0 or not _find(shard, term, found):
                found["count"] = 0
                continue
            count += found["count"]
            at = shard["postings"]
            prefetch(at + found["postings_start"], int64(1))  # A search reads it next.
            if not _is_checked(shard, at + found["postings_start"], at + found["postings_end"]):
                found["count"], unchecked = -found["count"], True
            at = shard["positions"]
            ready &= _is_checked(shard, at + found["positions_start"], at + found["positions_end"])
    keep_alive((data, lists))
    return count, unchecked, ready


@kernel
def sizes(shards: np.ndarray, heads: np.ndarray, key: bytes) -> tuple[int, int, int, int]:
    """In the first shard: a term's count, all the bytes of earlier terms, and its two sizes."""
    lists, term = np.empty(1, LIST), np.frombuffer(key, np.uint8)
    _find_blocks(shards, heads, term, lists)
    found = lists[0]
    if shards[0]["terms"] == 0 or not _find(shards[0], term, found):
        return 0, 0, 0, 0
    postings, positions = found["postings_start"], found["positions_start"]
    own = found["postings_end"] - postings, found["positions_end"] - positions
    result = found["count"], postings + positions, own[0], own[1]
    keep_alive(lists)
    return result
