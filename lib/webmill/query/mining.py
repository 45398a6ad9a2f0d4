"""What a page, and the collection, are about: keywords, summaries, phrases and word statistics."""

import numbers
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from webmill.errors import UserError
from webmill.mining.keywords import Keyword, by_degree_idf
from webmill.mining.labels import label_groups
from webmill.mining.passages import Passages, read_passages
from webmill.mining.rake import rake
from webmill.mining.sentences import Sentences, hash_parts, split_sentences
from webmill.mining.summaries import BIASED_LEXRANK, SUMMARY_METHODS, summarise
from webmill.query.arguments import counted, one_of
from webmill.query.display import block, facts_html
from webmill.query.documents import doc_id_of
from webmill.store.collection import Collection
from webmill.store.table import Table
from webmill.store.tables.phrases import BOILERPLATE, LOOSE_PAIRS, PHRASES
from webmill.text.spellings import bare
from webmill.text.variant_arrays import bare_forms

if TYPE_CHECKING:
    from webmill.query.duplicates import Duplicates
    from webmill.query.index import Index
    from webmill.query.lsi import Lsi
    from webmill.query.ranks import Ranks

DEGREE_IDF = "degree-idf"
KEYWORD_METHODS = (DEGREE_IDF, "rake")

_KEYWORDS = 10
_CHARACTERS_READ = 200_000
_CHARACTERS_FOR_LABELS = 2_000
_TITLE_BREAK = re.compile(r" [-|\u2013\u2014\u00b7\u00bb] | \(")
_SITE_NAME = 3  # A piece of a title that so many hits share names their site, not their subject.
_METADATA = ("key", "doc_id", "title", "url", "host", "language", "fetched_at", "text_bytes")


@dataclass(frozen=True)
class Overview:
    """One page's metadata, ranks, topic, keywords and summary, as far as they were built."""

    metadata: dict[str, Any]
    ranks: dict[str, Any]
    topic: list[str]
    keywords: list[str]
    summary: list[str]

    def _repr_html_(self) -> str:
        mined = {"topic": self.topic, "keywords": self.keywords, "summary": "\n".join(self.summary)}
        return block(facts_html(self.metadata | mined | self.ranks))


class Mining:
    """Other features come as functions that open them, since their stages may not be built."""

    def __init__(
        self,
        collection: Collection,
        index: Callable[[], "Index"],
        duplicates: Callable[[], "Duplicates"],
        ranks: Callable[[], "Ranks"],
        lsi: Callable[[], "Lsi"],
    ) -> None:
        self._collection = collection
        self._index, self._duplicates, self._ranks, self._lsi = index, duplicates, ranks, lsi

    def keywords(self, key: str, k: int | None = None, method: str = DEGREE_IDF) -> list[Keyword]:
        """The page's keywords, best first. Without `k`, degree-idf gives 10 and rake a third."""
        k = None if k is None else counted("k", k)
        if one_of("the method for keywords", method, KEYWORD_METHODS) == "rake":
            return rake(self._own_passages(key, repeats=True), k)
        passages = self._own_passages(key)
        return by_degree_idf(passages, _KEYWORDS if k is None else k, self._phrase_set)

    def summary(self, key: str, sentences: int = 3, method: str = BIASED_LEXRANK) -> list[str]:
        """The page's best sentences, in its order, by one of `SUMMARY_METHODS`."""
        method = one_of("the method for summaries", method, SUMMARY_METHODS)
        return summarise(self._own_passages(key), counted("sentences", sentences), method)

    def overview(
        self,
        key: str,
        k: int | None = None,
        sentences: int = 3,
        keyword_method: str = DEGREE_IDF,
        summary_method: str = BIASED_LEXRANK,
    ) -> Overview:
        has = self._collection.has
        doc_id = doc_id_of(self._collection, key)
        (metadata,) = self._collection.rows([doc_id], [*_METADATA, "source"])
        if has("duplicates"):
            (kept,) = self._collection.rows(self._duplicates().canonicals(np.array([doc_id])))
            metadata["copy_of"] = kept["key"] if kept["doc_id"] != doc_id else None
        ranks = dict(self._ranks().of(doc_id)) if has("ranks") else {}
        ranks.pop("doc_id", None)
        topic = self._lsi().topic_of(key) if has("lsi") else None
        keywords = self.keywords(key, k, keyword_method) if has("terms") else []
        summary = self.summary(key, sentences, summary_method) if has("terms") else []
        words = topic.words if topic else []
        return Overview(metadata, ranks, words, [each.text for each in keywords], summary)

    def phrases(self, k: int = 20, containing: str = "") -> pa.Table:
        """The most significant phrases, or those with certain words in a row."""
        phrases = self._phrases
        return self._most_significant(phrases, phrases["phrase"], k, containing)

    def loose_pairs(
        self, k: int = 20, containing: str = "", max_deviation: float = 2.0
    ) -> pa.Table:
        """The most significant pairs of words that go together at a fairly fixed distance.

        A distance that is left to chance has a deviation of 2.7.
        """
        if not isinstance(max_deviation, numbers.Real) or not max_deviation >= 0:
            raise UserError(f"max_deviation is {max_deviation!r}.\nGive a number, from 0 up.")
        pairs = self._whole(LOOSE_PAIRS)
        pairs = pairs.filter(pc.less_equal(pairs["deviation"], max_deviation))
        spelt = pc.binary_join_element_wise(pairs["first"], pairs["second"], " ")
        return self._most_significant(pairs, spelt, k, containing)

    def laws(self) -> dict[str, Any]:
        """The `zipf` and `heaps` fits, with their points. Each is None if there is too little."""
        return self._collection.artifact("laws").stats

    def labels(self, doc_ids: np.ndarray, groups: np.ndarray) -> list[str]:
        """For each group of documents, numbered from 0, the words that set it apart."""
        titles = [_TITLE_BREAK.split(r["title"]) for r in self._collection.rows(doc_ids, ["title"])]
        shared = Counter(piece for title in titles for piece in set(title))
        openings = [
            ", ".join(piece for piece in title if shared[piece] < _SITE_NAME)
            + f",\n{text[:_CHARACTERS_FOR_LABELS]}"
            for title, text in zip(titles, self._collection.texts(doc_ids), strict=True)
        ]
        sentences = split_sentences(pa.array(openings, pa.large_string()))
        is_title = np.diff(sentences.texts, prepend=-1) > 0
        distinctive = is_title | (sentences.prose & (self._pages_with(sentences) == 0))
        passages = self._passages(sentences.select(distinctive), doc_ids.tolist())
        return label_groups(passages, groups, self._phrase_set)

    def _own_passages(self, key: str, repeats: bool = False) -> Passages:
        doc_id = doc_id_of(self._collection, key)
        return self._passages(self._own_sentences(doc_id, repeats), [doc_id])

    def _own_sentences(self, doc_id: int, repeats: bool) -> Sentences:
        """A page's prose sentences without boilerplate; if all are shared, the least common."""
        (text,) = self._collection.texts([doc_id])
        sentences = split_sentences(pa.array([text[:_CHARACTERS_READ]], pa.large_string()))
        if sentences.prose.any():
            sentences = sentences.select(sentences.prose)
        if not repeats:
            _, firsts = np.unique(sentences.hashes(), return_index=True)
            sentences = sentences.select(np.sort(firsts))
        pages = self._pages_with(sentences)
        return sentences.select(pages <= 2 * pages.min()) if len(pages) else sentences

    def _pages_with(self, sentences: Sentences) -> np.ndarray:
        """How many pages have each sentence, or 0 if hardly any do."""
        hashes, files = sentences.hashes(), self._collection.files(BOILERPLATE)
        pages = np.zeros(len(hashes), np.int64)
        parts = hash_parts(hashes, len(files))
        for part in np.unique(parts) if files else ():
            stored, mine = self._collection.arrays(files[part]), np.flatnonzero(parts == part)
            if len(known := stored["hashes"]):
                places = np.minimum(known.searchsorted(hashes[mine]), len(known) - 1)
                pages[mine] = np.where(known[places] == hashes[mine], stored["pages"][places], 0)
        return pages

    def _passages(self, sentences: Sentences, doc_ids: list[int]) -> Passages:
        """Stemmed and weighed in the language that most of their documents are in."""
        languages = Counter(map(self._index().languages.of, doc_ids))
        index = self._index().of(languages.most_common(1)[0][0])
        return read_passages(sentences, index.analyser, lambda t: index.idf(index.df(t)), languages)

    def _most_significant(
        self, table: pa.Table, spelt: pa.ChunkedArray, k: int, containing: str
    ) -> pa.Table:
        """By count * chi-square ^ 1/4, since chi-square alone would put every rare name first.

        Of those that differ only in inflection, the first is kept.
        """
        languages, k = self._index().languages, counted("k", k)
        weights = pc.multiply(table["count"], pc.power(table["chi_square"], 0.25))
        order = pc.array_sort_indices(weights, "descending")
        if containing:
            forms = pa.chunked_array([bare_forms(spelt.to_pylist())], pa.string())
            wanted = bare(" ".join(languages.analyser().words(containing)))
            found = pc.match_substring(
                pc.binary_join_element_wise("", forms, "", " "), f" {wanted} "
            )
            order = order.filter(found.take(order).combine_chunks())
        rows: dict[tuple[str, ...], int] = {}
        for row in order:
            if len(rows) == k:
                break
            analyser = languages.analyser(table["language"][row.as_py()].as_py())
            rows.setdefault(tuple(analyser.terms(spelt[row.as_py()].as_py())), row.as_py())
        return table.take(pa.array(rows.values(), pa.int64()))

    def _whole(self, table: Table) -> pa.Table:
        file = self._collection.artifact("phrases").file(table.name)
        return self._collection.read(file, table.schema.names)

    @cached_property
    def _phrases(self) -> pa.Table:
        return self._whole(PHRASES)

    @cached_property
    def _phrase_set(self) -> frozenset[str]:
        built = self._collection.has("phrases")
        return frozenset(self._phrases["phrase"].to_pylist() if built else ())
