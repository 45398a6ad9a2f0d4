import random

import numpy as np
import pytest

from webmill.crawl import bloom
from webmill.crawl.frontier import Frontier
from webmill.crawl.ring import Ring
from webmill.crawl.sieve import FAN_IN, Sieve
from webmill.crawl.state import open_state
from webmill.crawl.visit import Outcome, Visit


@pytest.mark.parametrize("seed", range(3))
def test_the_sieve_equals_a_set_through_flushes_merges_and_reopenings(tmp_path, seed):
    rng, seen = random.Random(seed), set()
    sieve = Sieve(tmp_path, capacity=16)
    for _ in range(120):
        urls = [f"http://a/{rng.randrange(1500)}" for _ in range(rng.randrange(30))]
        expected = [at for at, url in enumerate(urls) if url not in seen and not seen.add(url)]
        assert sieve.admit(urls) == expected
        if sieve.full:
            sieve.flush()
            if rng.random() < 0.2:
                sieve = Sieve(tmp_path, sieve.runs, capacity=16)
    sieve.flush()
    sieve.sweep()
    levels = [run.level for run in sieve.runs]
    assert max(levels) >= 2 and max(map(levels.count, levels)) < FAN_IN
    assert sum(run.size for run in sieve.runs) == len(seen)
    assert len(list(tmp_path.iterdir())) == len(sieve.runs)


def test_a_full_bloom_filter_holds_its_keys_and_few_others():
    keys, others = np.random.default_rng(1).integers(0, 2**64, (2, 1 << 15), np.uint64)
    words = np.zeros(bloom.size_for(len(keys)), np.uint64)
    bloom.add(words, keys)
    assert words.nbytes == 2 * len(keys)
    assert bloom.may_hold(words, keys).all()
    assert bloom.may_hold(words, others).mean() < 0.006


def test_another_agent_takes_only_its_share_of_hosts():
    hosts = [f"host{number}.example" for number in range(4000)]
    four, five = Ring(4), Ring(5)
    moved = [host for host in hosts if four.owner(host) != five.owner(host)]
    assert {five.owner(host) for host in moved} == {4}
    assert len(moved) / len(hosts) == pytest.approx(1 / 5, abs=0.04)


def drain(frontier):
    order = []
    while frontier.next_time() is not None:
        host = frontier.take()
        item = frontier.head(host)
        frontier.finish(item, Outcome.NEW)
        frontier.release(host, 0.0)
        order.append(item.visit)
    return order


def test_the_frontier_orders_by_priority_then_discovery_and_survives_a_crash(tmp_path):
    rng = random.Random(5)
    visits = [
        Visit(f"h{n % 7}", f"http://h{n % 7}/{n}", depth=rng.randrange(4)) for n in range(500)
    ]
    with pytest.raises(KeyboardInterrupt), open_state(tmp_path, 0) as state:
        frontier = Frontier(state, Ring(1), 0, places=3, buffer=20)
        for start in range(0, 500, 7):
            frontier.add(visits[start : start + 7])
            if start == 203:
                frontier.checkpoint()
        raise KeyboardInterrupt
    with open_state(tmp_path, 0) as state:
        assert state.waiting() == 210
        frontier = Frontier(state, Ring(1), 0, places=3, buffer=20)
        frontier.add(visits)
        order = drain(frontier)
    assert sorted(order, key=lambda v: v.host) == sorted(visits, key=lambda v: (v.host, v.depth))
