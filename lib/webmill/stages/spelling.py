"""The word arrays that serve wildcards, fuzzy words, did-you-mean and completion.

Words are looked up without their accents, so the spellings of one are first brought together.
"""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from webmill.codes.memory import string_buffers
from webmill.mining.sentences import hash_parts, hash_strings
from webmill.pipeline.build import Build
from webmill.spark.shuffle import ReducerInput, ShuffleBlock, by_partition
from webmill.spark.sizing import suited_to
from webmill.store.artifact import Made
from webmill.store.files import StoredFile
from webmill.store.languages import Languages, prefixed
from webmill.store.output import Output
from webmill.store.tables.terms import WORDS
from webmill.text.variant_arrays import bare_forms
from webmill.text.word_arrays import WORD_ARRAYS, word_arrays

_VERSION = 3
_BYTES_PER_WORD = 300  # At the peak of sorting its grams.
_SPELLINGS = pa.schema(
    [("form", pa.string()), ("word", pa.string()), ("language", pa.string()), ("df", pa.int64())]
)


def run(build: Build) -> None:
    collection = build.collection
    terms = collection.artifact("terms")

    def make(out: Output) -> Made:
        parts, codes = terms.files_of(WORDS.name), Languages(collection).codes
        tasks = suited_to(build.tasks, _BYTES_PER_WORD * terms.stats["words"])
        partitions = len(parts)

        def send(file: StoredFile) -> Iterator[ShuffleBlock]:
            words = collection.read(file, ["word", "language", "df"])
            forms = _bare(words["word"].combine_chunks())
            places = hash_parts(hash_strings(forms), partitions)
            return by_partition(words.add_column(0, "form", forms), places)

        def write(received: ReducerInput) -> tuple[StoredFile, list[str]]:
            words = received.table(_SPELLINGS)
            sorted_out = {code: words.filter(pc.field("language") == code) for code in codes}
            arrays = {code: _arrays(own) for code, own in sorted_out.items() if len(own)}
            return out.write_arrays(WORD_ARRAYS, received.partition, prefixed(arrays)), [*arrays]

        written = tasks.scatter(send, parts, sends=[_SPELLINGS]).gather(partitions, write)
        return Made([file for file, _ in written], {"languages": [own for _, own in written]})

    build.make("spelling", _VERSION, [terms], make)


def _bare(words: pa.Array) -> pa.Array:
    accented = pc.invert(pc.string_is_ascii(words))
    forms = pa.array(bare_forms(words.filter(accented).to_pylist()), words.type)
    return pc.replace_with_mask(words, accented, forms)


def _arrays(words: pa.Table) -> dict[str, np.ndarray]:
    """Each bare form counts the pages of all its spellings, and is shown in the commonest."""
    words = words.sort_by([("form", "ascending"), ("df", "descending"), ("word", "descending")])
    forms = words["form"].combine_chunks()
    changes = pc.not_equal(forms[1:], forms[:-1]).to_numpy(zero_copy_only=False)
    firsts = np.flatnonzero(np.append(True, changes))
    forms, spelt = forms.take(firsts), words["word"].take(firsts)
    arrays = word_arrays(*string_buffers(forms), np.add.reduceat(words["df"].to_numpy(), firsts))
    accented = pc.indices_nonzero(pc.not_equal(spelt, forms)).to_numpy()
    data, bounds = string_buffers(spelt.take(accented))
    return arrays | {
        "accented": accented.astype(np.int32),
        "spelt": data[: bounds[-1]],
        "spelt_bounds": bounds.astype(np.int32),
    }
