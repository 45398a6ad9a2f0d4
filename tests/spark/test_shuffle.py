import numpy as np
import pyarrow as pa
import pytest

from webmill.files import spill
from webmill.spark import relay, shuffle, sorting, tasks
from webmill.spark.failures import TaskError
from webmill.spark.in_process import in_process
from webmill.spark.shuffle import MessageError
from webmill.store.table import Table, column

NUMBERS = pa.schema({"number": pa.int64()})
WORDS = Table("words", "Words.", column("word", pa.string(), "A word."))
PAIRS = pa.schema({"src": pa.int64(), "dst": pa.int64()})


def send_number(number):
    yield number % 2, pa.table({"number": pa.array([number], pa.int8())})


def numbers():
    return in_process(2).scatter(send_number, [4, 1, 2], sends=[NUMBERS, WORDS])


def test_a_reducer_gets_its_rows_in_order_of_mapper_and_in_the_declared_types():
    tables = numbers().gather(3, lambda received: received.table(NUMBERS))
    assert [table["number"].to_pylist() for table in tables] == [[4, 2], [1], []]
    assert all(table.schema == NUMBERS for table in tables)


def test_a_declared_message_that_no_mapper_sent_is_an_empty_table():
    tables = numbers().gather(2, lambda received: received.table(WORDS))
    assert tables == [WORDS.schema.empty_table()] * 2


@pytest.mark.parametrize("asked", [PAIRS, pa.schema({"number": pa.string()})])
def test_a_reducer_cannot_ask_for_an_undeclared_message(asked):
    expected = r"a reducer asked for .* declares \(number: int64\), \(word: string\)"
    with pytest.raises(TaskError, match=expected):
        numbers().gather(2, lambda received: received.table(asked))


@pytest.mark.parametrize("names", [["dst", "src"], ["src"], ["src", "dst", "weight"]])
def test_a_mapper_cannot_send_an_undeclared_message(names):
    table = pa.table({name: [1] for name in names})
    with pytest.raises(TaskError, match=rf"a mapper sent \({names[0]}: int64"):
        in_process().scatter(lambda _: [(0, table)], [0], sends=[PAIRS]).gather(1, id)


def test_each_shuffle_of_a_chain_has_its_own_messages():
    def spell(received):
        yield 0, pa.table({"word": received.table(NUMBERS)["number"].cast(pa.string())})

    spelt = numbers().exchange(2, spell, sends=[WORDS])
    (words,) = spelt.gather(1, lambda received: received.table(WORDS))
    assert words["word"].to_pylist() == ["4", "2", "1"]
    with pytest.raises(TaskError, match=r"a reducer asked for \(number: int64\)"):
        spelt.gather(1, lambda received: received.table(NUMBERS))
    with pytest.raises(TaskError, match=r"a mapper sent \(word: string\)"):
        numbers().exchange(2, spell, sends=[NUMBERS]).gather(1, id)


def test_messages_with_the_same_column_names_cannot_share_a_shuffle():
    with pytest.raises(MessageError, match=r"two messages with the columns \(number\)"):
        in_process().scatter(send_number, [], sends=[NUMBERS, pa.schema({"number": pa.int8()})])


ROWS = pa.schema({"key": pa.int64(), "word": pa.string(), "count": pa.int64()})


def skewed_rows(seed, count):
    """Half of them have one key."""
    chance = np.random.default_rng(seed)
    keys = np.where(chance.random(count) < 0.5, 7, chance.integers(0, 40, count))
    words = chance.choice(["", "a", "z", "é", "\uffff", "\U0001f600"], count)
    return pa.table([keys, words, np.arange(count) + seed * count], schema=ROWS)


def as_tuples(tables):
    return [tuple(row.values()) for table in tables for row in table.to_pylist()]


def test_a_reducer_that_spills_gets_the_same_rows_in_pieces_that_fit(monkeypatch):
    monkeypatch.setattr(spill, "MEMORY", 20_000)
    monkeypatch.setattr(shuffle, "_FRAME_BYTES", 700)
    sent = [skewed_rows(seed, 2000) for seed in range(3)]

    def reduce(received):
        return list(received.pieces(ROWS)), received.table(ROWS), received.table(NUMBERS)

    def send(table):
        return [(0, table), *send_number(2)]

    ((pieces, whole, others),) = (
        in_process().scatter(send, sent, sends=[NUMBERS, ROWS]).gather(1, reduce)
    )
    assert pa.concat_tables(pieces) == whole == pa.concat_tables(sent)
    assert max(piece.nbytes for piece in pieces) <= 20_000
    assert others["number"].to_pylist() == [2, 2, 2]


def test_relays_deliver_the_same_rows_in_the_same_order_in_fewer_blocks(monkeypatch):
    blocks = []

    def counted(*arguments):
        blocks.extend(packed := list(shuffle.pack(*arguments)))
        return packed

    def send(seed):
        yield from shuffle.by_hash(skewed_rows(seed, 200), "count", 37)
        yield from send_number(seed)

    def delivered():
        blocks.clear()
        sent = in_process().scatter(send, range(41), sends=[NUMBERS, ROWS])
        return sent.gather(37, lambda each: (each.table(ROWS), each.table(NUMBERS))), len(blocks)

    monkeypatch.setattr(tasks, "pack", counted)
    direct, many = delivered()
    monkeypatch.setattr(relay, "_MOST_BLOCKS", 0)
    relayed, few = delivered()
    assert relayed == direct
    assert few < many / 2


@pytest.mark.parametrize("memory", [1 << 20, 3000])
@pytest.mark.parametrize("keys", [["key"], ["word", "key"]])
def test_an_external_sort_is_stable_and_sums_by_key(monkeypatch, memory, keys):
    monkeypatch.setattr(spill, "MEMORY", memory)
    monkeypatch.setattr(sorting, "_FAN_IN", 3)
    tables = [skewed_rows(seed, 60 * (seed % 4 > 0)) for seed in range(30)]
    rows = as_tuples(tables)

    def key_of(row):
        return tuple(row[ROWS.names.index(name)] for name in keys)

    pieces = list(sorting.sorted_pieces(tables, keys))
    assert as_tuples(pieces) == sorted(rows, key=key_of)
    assert max(piece.nbytes for piece in pieces) <= memory

    groups = [set(map(key_of, as_tuples([each]))) for each in sorting.whole_groups(pieces, keys)]
    assert sum(map(len, groups)) == len(set(map(key_of, rows)))
    assert as_tuples(sorting.whole_groups(pieces, keys)) == as_tuples(pieces)

    sums = [(*k, sum(r[2] for r in rows if key_of(r) == k)) for k in sorted({*map(key_of, rows)})]
    assert as_tuples(sorting.sorted_pieces(tables, keys, ["count"])) == sums
    narrow = [table.select(keys) for table in tables]
    assert as_tuples(sorting.sorted_pieces(narrow, keys, [])) == [each[:-1] for each in sums]


def test_sorting_no_rows_gives_one_empty_piece():
    assert list(sorting.sorted_pieces([ROWS.empty_table()] * 2, ["word"])) == [ROWS.empty_table()]
