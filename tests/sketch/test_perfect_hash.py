import numpy as np
import pytest

from webmill.sketch.peeling import solve
from webmill.sketch.perfect_hash import cells_of, key_hash, value_of, words_of

pytestmark = pytest.mark.kernels


def solved(keys, values):
    first, second = np.frombuffer(b"".join(map(key_hash, keys)), "<u8").reshape(-1, 2).T
    return solve(first, second, np.array(values, np.int64))


def look_up(solution, key):
    first, second = words_of(key_hash(key))
    cells = cells_of(first, second, solution.seed, len(solution.table) // 3)
    return value_of([solution.table[cell] for cell in cells], second)


def test_every_size_of_set_keeps_its_order():
    seeds = set()
    for count in range(150):
        keys = [b"%d/%d" % (count, n) for n in range(count)]
        solution = solved(keys, range(count))
        assert [look_up(solution, key) for key in keys] == list(range(count))
        seeds.add(solution.seed)
    assert len(seeds) > 1  # Some graph could not be peeled.


def test_strangers_are_turned_away_and_the_table_is_small():
    keys = [b"http://site.test/%d" % n for n in range(50_000)]
    solution = solved(keys, range(len(keys)))
    assert solution.table.nbytes < 5 * len(keys)
    assert sum(look_up(solution, key + b"/") is not None for key in keys[:10_000]) <= 3


def test_values_of_48_bits():
    assert look_up(solved([b"a", b"b"], [0, 2**48 - 1]), b"b") == 2**48 - 1


def test_equal_keys_end_in_an_error():
    with pytest.raises(ValueError, match="equal"):
        solved([b"a", b"a"], [0, 1])
