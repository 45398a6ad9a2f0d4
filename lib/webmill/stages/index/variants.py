"""What queries need of the whole vocabulary: accents, compounds, and each language's words.

A language is one reducer's work, and only its commonest words take part, which bounds the memory
of the reducers and the size of what a search opens.
"""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from webmill.pipeline.build import Build
from webmill.spark.shuffle import ReducerInput, ShuffleBlock, by_partition
from webmill.spark.sizing import suited_to
from webmill.store.artifact import Made
from webmill.store.files import StoredFile
from webmill.store.languages import Languages
from webmill.store.output import Output
from webmill.store.tables.terms import WORDS
from webmill.text.compounds import COMPOUNDING
from webmill.text.language_odds import LANGUAGE_WORDS, word_hashes
from webmill.text.variant_arrays import VARIANT_ARRAYS, bare_forms, variant_arrays

_MOST_WORDS = 2_000_000
_MOST_TELLING = 100_000  # The words by which a query's language is judged.
_BYTES_PER_WORD = 40


def make(build: Build, out: Output) -> Made:
    collection, languages = build.collection, Languages(build.collection)
    codes, mixed, parts = languages.codes, languages.mixed, collection.files(WORDS)
    tasks = suited_to(build.tasks, _BYTES_PER_WORD * sum(part.rows for part in parts))

    def send(part: StoredFile) -> Iterator[ShuffleBlock]:
        words = collection.read(part)
        numbers = pc.index_in(words["language"], pa.array(codes)).to_numpy()
        for number, own in by_partition(words, numbers):
            yield number, _commonest(own, _MOST_WORDS) if len(own) > _MOST_WORDS else own

    def write(received: ReducerInput) -> tuple[StoredFile, np.ndarray, np.ndarray]:
        language, words = codes[received.partition], WORDS.schema.empty_table()
        for piece in received.pieces(WORDS):
            words = _commonest(pa.concat_tables([words, piece]), _MOST_WORDS)
        telling = _telling(words[: _MOST_TELLING if mixed else 0])
        if language not in COMPOUNDING:
            words = words.filter(pc.invert(pc.string_is_ascii(words["word"])))
        spelt = words["word"].to_pylist()
        arrays = variant_arrays(language, spelt, bare_forms(spelt), words["term"].to_pylist())
        return out.write_arrays(VARIANT_ARRAYS, received.partition, arrays), *telling

    written = tasks.scatter(send, parts, sends=[WORDS]).gather(len(codes), write)
    files, hashes, dfs = map(list, zip(*written, strict=True))
    if mixed:
        numbers = np.repeat(np.arange(len(codes), dtype=np.uint8), list(map(len, hashes)))
        order = np.concatenate(hashes).argsort(kind="stable")
        columns = {
            "hashes": np.concatenate(hashes),
            "languages": numbers,
            "dfs": np.concatenate(dfs),
        }
        files.append(out.write_arrays(LANGUAGE_WORDS, 0, {n: c[order] for n, c in columns.items()}))
    return Made(files)


def _commonest(words: pa.Table, count: int) -> pa.Table:
    return words.sort_by([("df", "descending"), ("word", "ascending")])[:count]


def _telling(words: pa.Table) -> tuple[np.ndarray, np.ndarray]:
    """The `hashes` and `dfs` of `LANGUAGE_WORDS`, from one language's words, commonest first."""
    forms = pa.array(bare_forms(words["word"].to_pylist()), pa.large_string())
    hashes, firsts = np.unique(word_hashes(forms), return_index=True)
    is_bare = pc.equal(words["word"].cast(forms.type), forms).to_numpy()
    return hashes, (np.where(is_bare, 1, -1) * words["df"].to_numpy())[firsts].astype(np.int32)
