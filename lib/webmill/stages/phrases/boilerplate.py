"""Sentences that repeat: which pages share them, and the one place where each is counted.

Only the sentences' hashes are shuffled. A footer on every page, or a mirrored site, then counts as
much as a sentence that one person wrote once. It counts in the commonest language of the pages that
have it, so what a translation left in English is English.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from webmill.codes.runs import run_starts
from webmill.mining.sentences import hash_parts
from webmill.pipeline.build import Build
from webmill.spark.shuffle import ReducerInput, ShuffleBlock, by_partition
from webmill.spark.sizing import suited_to
from webmill.stages.dedup.originals import Originals
from webmill.stages.phrases.batches import COUNTED, Batch, batches_of, shares_of, store_sentences
from webmill.store.artifact import Artifact, Made
from webmill.store.files import StoredFile
from webmill.store.languages import Languages
from webmill.store.output import Output
from webmill.store.tables.phrases import BOILERPLATE

_VERSION = 5
# A sentence on a few pages may be a page's own opening, quoted in the lists that link to it.
_MIN_PAGES = 3, 20

_PLACE = [("batch", pa.int32()), ("sentence", pa.int32()), ("language", pa.uint8())]
_SEEN = pa.schema([("hash", pa.uint64()), ("pages", pa.int32()), *_PLACE])
_REPEATED = pa.schema(list(_SEEN)[:2])
_CHOSEN = pa.schema(_PLACE)


def find_boilerplate(build: Build) -> Artifact:
    needs = store_sentences(build)
    needs += [*Originals.needs(build.collection), build.collection.artifact("terms")]
    return build.make("boilerplate", _VERSION, needs, lambda out: _compare(build, out))


def _compare(build: Build, out: Output) -> Made:
    collection = build.collection
    batches = batches_of(collection)
    sizes = build.listed([batch.sentences.rows for batch in batches])
    nbytes = sum(batch.sentences.rows for batch in batches) * sum(
        field.type.byte_width for field in _SEEN
    )
    tasks = suited_to(build.tasks, nbytes)
    parts, originals = tasks.partitions(nbytes), tasks.share(Originals.of(collection))

    min_pages = np.clip(collection.size // 10, *_MIN_PAGES)

    def send_hashes(mine: Sequence[Batch]) -> Iterator[ShuffleBlock]:
        for batch in mine:
            table = collection.read(batch.sentences, ["hash", "rows"])
            rows = table["rows"].combine_chunks()
            doc_ids = collection.doc_ids(batch.segment)[rows.flatten().to_numpy()]
            starts = rows.offsets.to_numpy()[:-1]
            live = np.flatnonzero(np.logical_or.reduceat(doc_ids >= 0, starts))
            pages = np.add.reduceat(originals.value.among(doc_ids), starts, dtype=np.int32)
            hashes = table["hash"].to_numpy()[live]
            spoken = Languages(collection).numbers(batch.segment)[rows.flatten().to_numpy()]
            languages = np.minimum.reduceat(np.where(doc_ids >= 0, spoken, 255), starts)[live]
            columns = [hashes, pages[live], np.full(len(live), batch.number), live, languages]
            yield from by_partition(pa.table(columns, schema=_SEEN), hash_parts(hashes, parts))

    def choose(received: ReducerInput) -> Iterator[ShuffleBlock]:
        seen = received.table(_SEEN)
        hashes = seen["hash"].to_numpy()
        order = np.argsort(hashes)
        firsts = run_starts(hashes[order])
        pages = np.add.reduceat(seen["pages"].to_numpy()[order], firsts)
        repeated = pa.table([hashes[order[firsts]], pages], schema=_REPEATED)
        yield received.partition, repeated.filter(pages >= min_pages)
        languages = np.minimum.reduceat(seen["language"].to_numpy()[order], firsts)
        chosen = seen.select(_CHOSEN.names[:2]).take(order[firsts])
        chosen = chosen.append_column("language", [languages])
        yield from by_partition(chosen, chosen["batch"].to_numpy() % parts)

    def write(received: ReducerInput) -> tuple[list[StoredFile], int, int]:
        chosen, repeated = received.table(_CHOSEN), received.table(_REPEATED)
        numbers = range(received.partition, len(sizes), parts)
        masks = {str(number): np.zeros(sizes[number], np.uint8) for number in numbers}
        for place, own in by_partition(chosen, chosen["batch"].to_numpy() // parts):
            masks[str(numbers[place])][own["sentence"].to_numpy()] = own["language"].to_numpy() + 1
        arrays = {"hashes": repeated["hash"].to_numpy(), "pages": repeated["pages"].to_numpy()}
        files = [
            out.write_arrays(COUNTED, received.partition, masks),
            out.write_arrays(BOILERPLATE, received.partition, arrays),
        ]
        return files, len(chosen), len(repeated)

    shuffle = tasks.scatter(send_hashes, shares_of(tasks, batches), sends=[_SEEN])
    shuffle = shuffle.exchange(parts, choose, sends=[_REPEATED, _CHOSEN])
    files, distinct, repeated = zip(*shuffle.gather(parts, write), strict=True)
    stats = {"sentences": sum(distinct), "repeated": sum(repeated)}
    return Made([file for pair in files for file in pair], stats)
