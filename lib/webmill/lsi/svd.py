"""The leading singular values and right singular vectors of A, from a few products A'AQ.

Block randomized subspace iteration, with three things that save passes over A:

  - the random start is scaled by the expected weight of each term;
  - each pass after the first applies A'A - sI, where s is half the least eigenvalue in the block,
    which damps the unwanted part of the spectrum faster;
  - the factors come from the Nystrom approximation A'A ~ Y (Q'Y)^-1 Y', with Y = A'AQ, which is
    worth half a pass more than projecting on Q.

Memory is a few arrays of terms by block width. Directions that A does not have are dropped, so a
matrix of low rank gives fewer factors. Each vector's largest entry is positive.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from webmill.codes.vectors import LANES

_SEED = 1990


class Factors(NamedTuple):
    values: np.ndarray  # Falling.
    vectors: np.ndarray  # float32, terms by dimensions.


def block_width(dimensions: int) -> int:
    """The dimensions plus oversampling, which is generous as the spectrum of text is flat."""
    return -(-(dimensions + max(dimensions // 2, 32)) // LANES) * LANES


def randomized_svd(
    passes: Sequence[Callable[[np.ndarray], np.ndarray]], term_weights: np.ndarray, dimensions: int
) -> Factors:
    """Each pass gives A'AQ for a Q. `term_weights` is roughly the diagonal of A'A.

    The factors are those of the last pass's A. The others only refine Q, and may see fewer rows.
    """
    basis = _start(term_weights, block_width(dimensions))
    for done, gram_product in enumerate(passes):
        if not basis.shape[1]:
            return Factors(np.empty(0), basis)
        image = gram_product(basis)
        if done < len(passes) - 1:
            basis = _next_basis(basis, image, shifted=done > 0)
    return _nystrom(basis, image, dimensions)


def random_signs(rows: int, columns: int) -> np.ndarray:
    """A float32 matrix of 1 and -1, the same for the same shape in every version of NumPy."""
    words = np.random.PCG64(_SEED).random_raw(-(-rows * columns // 64))
    bits = np.unpackbits(words.view(np.uint8), count=rows * columns).reshape(rows, columns)
    return bits.astype(np.float32) * 2 - 1


def random_projection(terms: int, dimensions: int) -> Factors:
    """Directions that keep lengths and angles on average. They have no singular values."""
    return Factors(np.empty(0), random_signs(terms, dimensions) / np.float32(dimensions**0.5))


def _start(term_weights: np.ndarray, width: int) -> np.ndarray:
    if len(term_weights) <= 2 * width:  # So few random rows could well be dependent.
        return np.eye(len(term_weights), dtype=np.float32)
    scale = (term_weights / np.linalg.norm(term_weights)).astype(np.float32)
    return random_signs(len(term_weights), width) * scale[:, None]


def _next_basis(basis: np.ndarray, image: np.ndarray, shifted: bool) -> np.ndarray:
    gram = image.T @ image
    if shifted:
        shift = np.sqrt(max(np.linalg.eigvalsh(gram)[0], 0)) / 2
        image -= np.float32(shift) * basis
        gram = image.T @ image
    return (image @ _inverse_root(gram, 1e-13)).astype(np.float32)


def _nystrom(basis: np.ndarray, image: np.ndarray, dimensions: int) -> Factors:
    core = basis.T @ image
    root = _inverse_root((core + core.T) / 2, 1e-7)
    squares, rotation = np.linalg.eigh(root.T @ (image.T @ image) @ root)
    values = np.sqrt(squares[::-1][:dimensions])
    vectors = (image @ (root @ rotation[:, ::-1][:, :dimensions] / values)).astype(np.float32)
    vectors *= np.where(vectors.max(axis=0) >= -vectors.min(axis=0), 1, -1).astype(np.float32)
    return Factors(values, vectors)


def _inverse_root(symmetric: np.ndarray, tolerance: float) -> np.ndarray:
    """T such that T'ST = I, without the directions in which S is only rounding error."""
    values, vectors = np.linalg.eigh(symmetric)
    kept = values > tolerance * values.max(initial=0)
    return vectors[:, kept] / np.sqrt(values[kept])
