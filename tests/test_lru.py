from concurrent.futures import ThreadPoolExecutor

from webmill.lru import Lru


def test_what_was_used_longest_ago_goes_first():
    cache = Lru(10)
    cache.put("a", 1, 4)
    cache.put("b", 2, 4)
    cache.get("a")
    cache.put("c", 3, 4)
    assert [cache.get(key) for key in "abc"] == [1, None, 3]
    assert cache.put("huge", 4, 11) == 4
    assert [cache.get(key) for key in ("huge", "a", "c")] == [None, 1, 3]


def test_threads_keep_it_within_its_bytes():
    cache = Lru(100)

    def use(number):
        key = number * 7 % 61
        return cache.get(key) or cache.put(key, [key], key % 9 + 1)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(use, range(2000))) == [[n * 7 % 61] for n in range(2000)]
    assert cache.nbytes == sum(key % 9 + 1 for key in range(61) if cache.get(key)) <= 100
