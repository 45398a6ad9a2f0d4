"""Which terms are the columns of the matrix.

Languages that have the same term share its column, so names and borrowed words tie a page to its
translations. The column takes its spelling and its idf from the language that has it most.
"""

from collections.abc import Collection, Iterable, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_SCHEMA = pa.schema(
    {"term": pa.string(), "word": pa.string(), "df": pa.int64(), "language": pa.string()}
)
COLUMNS = _SCHEMA.names


def choose_terms(
    parts: Iterable[pa.Table], stop_terms: Mapping[str, Collection[str]], limit: int
) -> pa.Table:
    """The `limit` terms that are in the most documents of one language, sorted, with `COLUMNS`.

    A language's stop words and terms with no letter are left out: tables of numbers would make
    topics. One part is held at a time, and has all the rows of its terms.
    """
    chosen = _SCHEMA.empty_table()
    stops = pa.array([f"{code} {t}" for code in stop_terms for t in stop_terms[code]], pa.string())

    def usable(part: pa.Table) -> pa.Table:
        if len(stop_terms) > 1:
            ranked = part.sort_by([("df", "descending"), ("language", "ascending")])
            groups = ranked.group_by("term", use_threads=False)
            firsts = groups.aggregate([(name, "first") for name in COLUMNS[1:]])
            part = firsts.rename_columns(COLUMNS)
        lettered = pc.match_substring_regex(part["term"], r"\pL")
        is_stop = pc.is_in(pc.binary_join_element_wise(part["language"], part["term"], " "), stops)
        return part.filter(pc.and_not(lettered, is_stop))

    for part in parts:
        part = part.select(COLUMNS).cast(_SCHEMA)
        df = part["df"].to_numpy()
        # Most terms are rare, and need no look if enough of the common ones are usable.
        common = usable(part.filter(df >= np.sort(df)[-2 * limit :][:1]))
        chosen = pa.concat_tables([chosen, common if len(common) >= limit else usable(part)])
        if len(chosen) > limit:
            order = [("df", "descending"), ("term", "ascending")]
            chosen = chosen.take(pc.select_k_unstable(chosen, limit, order))
    return chosen.sort_by("term").combine_chunks()
