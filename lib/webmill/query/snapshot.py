"""One snapshot of a store: the entry point of the query layer.

It opens each feature on first use and hands it what it reads. No feature imports this module.
"""

import os
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from webmill.errors import UserError, require_extra
from webmill.query.display import block, facts_html
from webmill.query.documents import Document, doc_id_of, read_document
from webmill.query.rankers import DEFAULT_RANKER
from webmill.settings.sections import Settings
from webmill.store.collection import Collection
from webmill.store.folder import Store
from webmill.store.page_texts import offered_schemas, texts_table
from webmill.store.tables.documents import TEXTS

if TYPE_CHECKING:
    import pandas

    from webmill.query.changes import Changes
    from webmill.query.duplicates import Duplicates
    from webmill.query.entities import Entities, Mention
    from webmill.query.evaluation.files import Qrels, Topics
    from webmill.query.evaluation.measures import Evaluation
    from webmill.query.graph import Graph
    from webmill.query.grep import Grep
    from webmill.query.history import Histories
    from webmill.query.index import Index
    from webmill.query.lsi import Lsi
    from webmill.query.mining import Mining
    from webmill.query.ranks import Ranks
    from webmill.query.search.hits import Hits
    from webmill.query.searcher import Searcher
    from webmill.query.sql import Sql
    from webmill.query.training.trainer import Training


class Snapshot:
    """Pinned: later builds do not change what it answers. Safe across threads."""

    def __init__(self, store: str | os.PathLike[str], snapshot: str | None = None) -> None:
        folder = Store(store)
        self.path = folder.root
        self.manifest = folder.manifest(snapshot)
        self.id = self.manifest.id
        settings = Settings.from_flat(self.manifest.settings)
        self.collection = Collection(self.path, settings, self.manifest.artifacts)

    def __len__(self) -> int:
        return self.manifest.documents

    def __repr__(self) -> str:
        return f"<Snapshot {self.id} of {self.path}: {len(self):,} documents>"

    def _repr_html_(self) -> str:
        facts: dict[str, Any]
        facts = {"store": self.path, "snapshot": self.id, "built": self.manifest.created_at}
        facts |= {"inputs": self.manifest.inputs, "documents": len(self)}
        return block(facts_html(facts | {"tables": sorted(offered_schemas(self.collection))}))

    def doc_id(self, key: str) -> int:
        """The id that a key has in this snapshot."""
        return doc_id_of(self.collection, key)

    def document(self, key: str) -> Document:
        return read_document(self.collection, self.doc_id(key))

    @cached_property
    def history(self) -> "Histories":
        """Call it: `snapshot.history(key)` gives that page's captures, oldest first."""
        from webmill.query.history import Histories

        return Histories(self.collection)

    def table(
        self, name: str, columns: Sequence[str] | None = None, filter: Any = None
    ) -> pa.Table:
        """A table, read into memory. `columns` and `filter` are as in pyarrow."""
        if name == TEXTS.name:
            return texts_table(self.collection, columns, filter)
        return self.collection.table(name, columns, filter)

    def to_pandas(
        self, name: str = "documents", columns: Sequence[str] | None = None, filter: Any = None
    ) -> "pandas.DataFrame":
        """`table`, as a pandas DataFrame."""
        require_extra("pandas", "notebook")
        return self.table(name, columns, filter).to_pandas()

    @cached_property
    def sql(self) -> "Sql":
        """Call it: `snapshot.sql(query, parameters=None)` gives a pyarrow Table."""
        from webmill.query.sql import Sql

        return Sql(self.collection)

    def search(
        self,
        query: str,
        k: int = 10,
        ranker: str = DEFAULT_RANKER,
        collapse: bool = True,
        syntax: bool = True,
        **options: Any,
    ) -> "Hits":
        """The best `k` hits. `ranker` is a name that `webmill search --help` lists.

        `collapse` shows one page of each set of near-duplicates, and `syntax=False` reads the query
        as plain words. `options` are offset, synonyms, feedback, relevant, irrelevant, k1, b,
        approximate, model and cache.
        """
        return self.searcher.search(query, k, ranker, collapse, syntax, **options)

    def suggest(self, query: str) -> str | None:
        """The query with its spelling corrected, or None if it seems right."""
        return self.searcher.suggest(query)

    def complete(self, prefix: str, k: int = 10) -> list[str]:
        """Completions of a partly typed query, likeliest first."""
        return self.searcher.complete(prefix, k)

    def evaluate(
        self,
        topics: "Topics | str | os.PathLike[str]",
        qrels: "Qrels | str | os.PathLike[str]",
        rankers: Sequence[str] = (),
        k: int = 10,
        **options: Any,
    ) -> "Evaluation":
        """Measure rankers, by default all, on topics and judgments given as files or dicts.

        `options` are depth, file_stems and those of `search`.
        """
        from webmill.query.evaluation.measures import evaluate

        return evaluate(self.searcher, *_judgments(topics, qrels), rankers, k, **options)

    def train(
        self,
        topics: "Topics | str | os.PathLike[str] | None" = None,
        qrels: "Qrels | str | os.PathLike[str] | None" = None,
        *,
        logs: Sequence[str | os.PathLike[str]] | str | os.PathLike[str] = (),
        file_stems: bool = False,
        position_bias: float | None = None,
    ) -> "Training":
        """Fit a ranking model to judgments, or to the clicks in query logs. `save` writes it."""
        from webmill.logs.reader import Logs
        from webmill.query.training.trainer import Trainer

        if logs and topics is None and qrels is None:
            found = Logs([logs] if isinstance(logs, str | os.PathLike) else logs)
            return Trainer(self.searcher).on_clicks(found, position_bias)
        if logs or topics is None or qrels is None:
            raise UserError(
                "training takes judgments or clicks.\nGive TOPICS and QRELS, or else --log."
            )
        return Trainer(self.searcher).on_judgments(*_judgments(topics, qrels), file_stems)

    @cached_property
    def grep(self) -> "Grep":
        """Call it: `snapshot.grep(pattern, k=None, regex=False, ignore_case=False)`."""
        from webmill.query.grep import Grep

        return Grep(self.collection)

    def annotate(self, text: str, min_score: float = 0.15) -> "list[Mention]":
        """The phrases of any text that name pages of the store, in order, scored from 0 to 1."""
        return self.entities.annotate(text, min_score)

    def info(self) -> dict[str, Any]:
        """What `webmill info --json` prints."""
        from webmill.query.info import describe

        return describe(self.manifest, self.collection)

    def diff(self, older: "Snapshot") -> "Changes":
        """The pages added, removed and changed since another snapshot, and the moves in rank."""
        from webmill.query.changes import changes

        return changes(older.collection, self.collection)

    @cached_property
    def searcher(self) -> "Searcher":
        from webmill.query.search.context import SearchContext
        from webmill.query.searcher import Searcher

        return Searcher(SearchContext(self.collection, self.index))

    @cached_property
    def index(self) -> "Index":
        from webmill.query.index import Index

        return Index(self.collection)

    @cached_property
    def graph(self) -> "Graph":
        from webmill.query.graph import Graph

        return Graph(self.collection)

    @cached_property
    def ranks(self) -> "Ranks":
        from webmill.query.ranks import Ranks

        return Ranks(self.collection, lambda: self.graph, lambda: self.searcher)

    @cached_property
    def duplicates(self) -> "Duplicates":
        from webmill.query.duplicates import Duplicates

        return Duplicates(self.collection)

    @cached_property
    def entities(self) -> "Entities":
        from webmill.query.entities import Entities

        return Entities(self.collection, lambda: self.graph)

    @cached_property
    def lsi(self) -> "Lsi":
        from webmill.query.lsi import Lsi

        return Lsi(self.searcher.context, lambda docs, groups: self.mining.labels(docs, groups))

    @cached_property
    def mining(self) -> "Mining":
        from webmill.query.mining import Mining

        return Mining(
            self.collection,
            index=lambda: self.index,
            duplicates=lambda: self.duplicates,
            ranks=lambda: self.ranks,
            lsi=lambda: self.lsi,
        )


def _judgments(
    topics: "Topics | str | os.PathLike[str]", qrels: "Qrels | str | os.PathLike[str]"
) -> "tuple[Topics, Qrels]":
    from webmill.query.evaluation.files import read_qrels, read_topics

    return (
        read_topics(topics) if isinstance(topics, str | os.PathLike) else topics,
        read_qrels(qrels) if isinstance(qrels, str | os.PathLike) else qrels,
    )
