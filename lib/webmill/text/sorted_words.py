"""Binary search of words that lie end to end, in the order of their UTF-8 bytes."""

import numpy as np

from webmill.codes.memory import int64
from webmill.jit import lean_kernel


@lean_kernel
def first_from(data: np.ndarray, bounds: np.ndarray, word: bytes) -> tuple[int, bool]:
    """The number of words before `word`, and whether the next one is it."""
    low, high, is_found = 0, len(bounds) - 1, False
    while low < high:
        middle = (low + high) >> 1
        start, size, at = bounds[middle], int64(bounds[middle + 1] - bounds[middle]), 0
        while at < min(size, len(word)) and data[start + at] == word[at]:
            at += 1
        if at == len(word) or (at < size and data[start + at] > word[at]):
            high, is_found = middle, at == len(word) == size
        else:
            low = middle + 1
    return low, is_found
