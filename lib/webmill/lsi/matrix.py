"""The log-tf-idf matrix A of one segment, and its products with a dense basis Q.

    A[d, t] = (1 + ln tf) * ln((N + 1) / df), and each row is then scaled to unit length

For factoring, a row with n terms, fewer than a full page's m, is scaled to length sqrt(n / m).
Otherwise thousands of one-line stubs would take the dimensions that pages of text need.

Both products cost one multiplication per nonzero and column of Q. They take a block of A's rows
and a panel of 16 of Q's columns at a time, so that their part of AQ stays in the processor's cache.
Within a block the nonzeros are in order of column, as the index gives them, so Q is read in order.

Weights are rounded to multiples of 2^-15 and the entries of AQ to multiples of 2^-20. Their
products then add up in float64 with no rounding (while sums stay under 2^18, which is millions of
documents), so A'AQ is the same to the last bit however the rows are split and the parts added.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from webmill.codes.memory import read_only
from webmill.codes.vectors import LANES, add_scaled
from webmill.jit import inline, kernel, lean_kernel

_WEIGHT_STEPS = np.float32(2.0**15)
_PRODUCT_STEPS = np.float32(2.0**20)
_BLOCK_BITS = 14
_CACHE_LINE = 64
_SMALL_COUNTS = 256
_CELL = np.dtype([("column", np.uint32), ("row", np.uint16), ("steps", np.uint16)])


class Matrix(NamedTuple):
    """Block `i` has `cells[starts[i]:starts[i + 1]]`. A cell's row counts from its block's."""

    height: int
    starts: np.ndarray
    cells: np.ndarray

    def blocks(self) -> Iterator[tuple[int, np.ndarray]]:
        """The height and the cells of each."""
        for number, first in enumerate(range(0, self.height, 1 << _BLOCK_BITS)):
            cells = self.cells[self.starts[number] : self.starts[number + 1]]
            yield min(1 << _BLOCK_BITS, self.height - first), read_only(cells)

    def nonzeros(self) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray]]:
        """The weights, with their rows and columns."""
        firsts = np.repeat(np.arange(len(self.starts) - 1) << _BLOCK_BITS, np.diff(self.starts))
        places = firsts + self.cells["row"], self.cells["column"]
        return self.cells["steps"] / _WEIGHT_STEPS, places


class Counts(NamedTuple):
    """Column `columns[i]` has `frequencies[j]` in row `rows[j]`, for j from `starts[i]` on."""

    columns: np.ndarray
    starts: np.ndarray
    rows: np.ndarray
    frequencies: np.ndarray


def joined(parts: Sequence[Counts]) -> Counts:
    """The counts of sets of rows that do not overlap. Columns then rise only within each set."""
    if len(parts) == 1:
        return parts[0]
    sizes = [np.diff(part.starts) for part in parts]
    none = np.empty(0, np.int32)
    columns, rows, frequencies = (
        np.concatenate([none, *(getattr(part, name) for part in parts)])
        for name in ("columns", "rows", "frequencies")
    )
    return Counts(columns, np.cumsum(np.concatenate([[0], *sizes])), rows, frequencies)


def inverse_frequencies(df: np.ndarray, documents: int | np.ndarray) -> np.ndarray:
    return np.log((documents + 1) / df.astype(np.float64))


def weigh(
    counts: Counts, idf: np.ndarray, wanted: np.ndarray, full_page: np.ndarray | float = 1
) -> Matrix:
    """The rows where `wanted` is true, numbered from 0. `full_page` is m, for all or each."""
    height = int(wanted.sum())
    renumbered = np.where(wanted, np.cumsum(wanted) - 1, -1).astype(np.int32)
    damped = 1 + np.log(np.maximum(np.arange(_SMALL_COUNTS), 1))
    given = Counts(*map(read_only, counts._replace(columns=counts.columns.astype(np.int32))))
    starts = np.zeros(-(-height >> _BLOCK_BITS) + 1, np.int64)
    full_pages = np.full(len(wanted), full_page, np.float64)
    cells = _weigh(given, idf[counts.columns], renumbered, damped, full_pages, starts)
    return Matrix(height, starts, cells)


def project(parts: Iterable[Matrix], basis: np.ndarray) -> Iterator[np.ndarray]:
    """AQ, a block of rows at a time, where A is the rows of all the parts."""
    panels = _panels(basis)
    for height, cells in (block for part in parts for block in part.blocks()):
        products = _zeros((len(panels), height, LANES), np.float32)
        for panel, product in zip(panels, products, strict=True):
            _multiply(cells, panel, product)
        yield _columns(products, basis.shape[1])


def gram_product(parts: Iterable[Matrix], basis: np.ndarray, threads: int = 1) -> np.ndarray:
    """A'AQ in float64, where A is the rows of all the parts. No column of Q is longer than 1."""
    panels = _panels(basis)
    totals = _zeros(panels.shape, np.float64)
    with ThreadPoolExecutor(threads) as pool:
        for part in parts:
            list(pool.map(_add_gram_product, [part] * len(panels), panels, totals))
    return _columns(totals, basis.shape[1])


def _add_gram_product(matrix: Matrix, panel: np.ndarray, total: np.ndarray) -> None:
    for height, cells in matrix.blocks():
        product = _zeros((height, LANES), np.float32)
        _multiply(cells, panel, product)
        product *= _PRODUCT_STEPS
        np.rint(product, out=product)
        product /= _PRODUCT_STEPS
        _multiply_transposed(cells, product, total)


def _panels(basis: np.ndarray) -> np.ndarray:
    panels = _zeros((-(-basis.shape[1] // LANES), len(basis), LANES), np.float32)
    for number, panel in enumerate(panels):
        columns = basis[:, number * LANES : (number + 1) * LANES]
        panel[:, : columns.shape[1]] = columns
    return panels


def _columns(panels: np.ndarray, width: int) -> np.ndarray:
    return panels.transpose(1, 0, 2).reshape(panels.shape[1], len(panels) * LANES)[:, :width]


def _zeros(shape: tuple[int, ...], dtype: type) -> np.ndarray:
    """Starts on a cache line, so that each row of a panel is one."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    room = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -room.ctypes.data % _CACHE_LINE
    return room[start : start + size].view(dtype).reshape(shape)


@inline
def _damped(count: int, damped: np.ndarray) -> float:
    return damped[count] if count < len(damped) else 1 + np.log(count)


@kernel
def _weigh(
    counts: Counts,
    idf: np.ndarray,
    renumbered: np.ndarray,
    damped: np.ndarray,
    full_pages: np.ndarray,
    starts: np.ndarray,
) -> np.ndarray:
    """The cells. Fills in where each block `starts`."""
    squares, terms = np.zeros(len(renumbered)), np.zeros(len(renumbered), np.int32)
    for column in range(len(idf)):
        for at in range(counts.starts[column], counts.starts[column + 1]):
            weight = idf[column] * _damped(counts.frequencies[at], damped)
            squares[counts.rows[at]] += weight * weight
            terms[counts.rows[at]] += 1
    for row in range(len(renumbered)):
        squares[row] = _WEIGHT_STEPS * np.sqrt(
            min(terms[row] / full_pages[row], 1.0) / squares[row]
        )
        if renumbered[row] >= 0:
            starts[(renumbered[row] >> _BLOCK_BITS) + 1] += terms[row]
    for block in range(1, len(starts)):
        starts[block] += starts[block - 1]
    cells, ends = np.empty(starts[-1], _CELL), starts.copy()
    for column in range(len(idf)):
        for at in range(counts.starts[column], counts.starts[column + 1]):
            row = renumbered[counts.rows[at]]
            if row >= 0:
                weight = idf[column] * _damped(counts.frequencies[at], damped)
                cell = cells[ends[row >> _BLOCK_BITS]]
                cell.column, cell.row = counts.columns[column], row & (1 << _BLOCK_BITS) - 1
                cell.steps = np.rint(weight * squares[counts.rows[at]])
                ends[row >> _BLOCK_BITS] += 1
    return cells


@lean_kernel
def _multiply(cells: np.ndarray, panel: np.ndarray, product: np.ndarray) -> None:
    for cell in cells:
        add_scaled(product[cell.row], panel[cell.column], np.float32(cell.steps) / _WEIGHT_STEPS)


@lean_kernel
def _multiply_transposed(cells: np.ndarray, product: np.ndarray, total: np.ndarray) -> None:
    for cell in cells:
        add_scaled(total[cell.column], product[cell.row], np.float64(cell.steps) / _WEIGHT_STEPS)
