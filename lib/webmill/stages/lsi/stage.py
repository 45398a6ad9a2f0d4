"""The latent space's tables: the factors, their topics, and each page's vector."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from threadpoolctl import threadpool_limits

from webmill.lsi.matrix import project
from webmill.lsi.svd import Factors, random_projection
from webmill.lsi.topics import WORDS_PER_TOPIC, Topics, find_subjects, find_topics
from webmill.mining.character_pairs import whole_words
from webmill.mining.foreign_words import are_foreign
from webmill.mining.function_words import are_content
from webmill.pipeline.build import Build
from webmill.spark.sizing import suited_to
from webmill.spark.tasks import Tasks
from webmill.stages.dedup.originals import Originals
from webmill.stages.lsi.factoring import Sample, Shares, factor, take_sample
from webmill.stages.lsi.rows import Rows, choose_rows
from webmill.stages.lsi.vectors import fold_in
from webmill.stages.phrases.batches import prose_shares
from webmill.store.artifact import Made
from webmill.store.collection import Collection
from webmill.store.languages import Languages
from webmill.store.output import Output
from webmill.store.tables.lsi import SINGULAR_VALUES, TERM_VECTORS, TOPICS, as_lists
from webmill.text.characters import is_unspaced

_VERSION = 6
_LEAST_WEIGHT = 0.01
_PAIR_WEIGHT = 0.25
_POSTING_BYTES = 8
_EXAMPLE_CHARACTERS = 20_000


def run(build: Build) -> None:
    collection = build.collection
    needs = [collection.artifact("terms"), *Originals.needs(collection), build.settings.lsi]
    needs += [each for each in collection.artifacts if each.kind == "boilerplate"]
    # The driver's matrices are small. BLAS threads would spin while Spark has the cores.
    with threadpool_limits(1):
        build.make("lsi", _VERSION, needs, lambda out: _make(build, out))


def _make(build: Build, out: Output) -> Made:
    collection, settings = build.collection, build.settings.lsi
    rows, terms = choose_rows(collection)
    tasks = suited_to(build.tasks, collection.artifact("terms").stats["postings"] * _POSTING_BYTES)
    if settings.method == "random":
        factors = random_projection(len(terms), settings.dimensions)
        topics, sampled = Topics.none(settings.dimensions), 0
    else:
        factors, topics, sampled = _learn(tasks, rows, terms)
    files, members = fold_in(tasks, rows, factors.vectors, topics.axes, out)

    terms = terms.append_column("idf", [rows.idf])
    values = {"dimension": np.arange(len(factors.values)), "value": factors.values}
    files += [
        out.write(TERM_VECTORS, 0, terms.append_column("vector", as_lists(factors.vectors))),
        out.write(SINGULAR_VALUES, 0, pa.table(values)),
        out.write(TOPICS, 0, _describe(collection, topics, terms["word"].to_pylist(), members)),
    ]
    stats = {"method": settings.method, "dimensions": factors.vectors.shape[1]}
    return Made(files, {**stats, "terms": len(terms), "sample": sampled})


def _learn(tasks: Tasks, rows: Rows, terms: pa.Table) -> tuple[Factors, Topics, int]:
    """Also gives the number of pages that were sampled."""
    df = terms["df"].to_numpy()
    sample = take_sample(tasks, rows, Shares.of(rows.collection, df))
    factors = factor(tasks, rows, df, sample)
    return factors, _topics(tasks, rows.collection, terms, factors, sample), len(sample.languages)


def _topics(
    tasks: Tasks, collection: Collection, terms: pa.Table, factors: Factors, sample: Sample
) -> Topics:
    words, languages = terms["word"].to_pylist(), Languages(collection)
    weights = _word_weights(tasks, collection, terms)
    if not languages.mixed:
        foreign = are_foreign(words, terms["df"].to_numpy(), languages.main)
        return find_topics(factors, weights, foreign, collection.size)
    # Pairs of characters are many, and seldom whole words: they must not crowd out the rest.
    weights *= np.where(list(map(is_unspaced, words)), _PAIR_WEIGHT, 1)
    pages = np.concatenate([factors.vectors[:0], *project(sample.parts, factors.vectors)])
    return find_subjects(factors, weights, pages, sample.languages, collection.size)


def _word_weights(tasks: Tasks, collection: Collection, terms: pa.Table) -> np.ndarray:
    """Each word's weight in a topic: 0 for a function word, else the share of its uses in prose."""
    weights, words = np.zeros(len(terms)), terms["word"].combine_chunks()
    for language in Languages(collection).codes:
        own = pc.equal(terms["language"], language).to_numpy()
        weights[own] = are_content(words.filter(own), language)
    if collection.has("boilerplate"):
        weights *= np.clip(prose_shares(tasks, collection, words), _LEAST_WEIGHT, 1)
    return weights


def _describe(
    collection: Collection, topics: Topics, words: list[str], members: pa.Table
) -> pa.Table:
    count, languages = len(topics.energies), Languages(collection)

    def name(topic: int) -> dict[str, float]:
        spelt = [words[term] for term in topics.terms[topic]]
        examples = members.filter(pc.field("topic") == topic)["doc_id"].to_pylist()
        tokens = []
        if any(map(is_unspaced, spelt[:WORDS_PER_TOPIC])):
            for doc_id, text in zip(examples, collection.texts(examples), strict=True):
                lines = "\n".join(dict.fromkeys(text[:_EXAMPLE_CHARACTERS].splitlines()))
                tokens += languages.analyser(languages.of(doc_id)).words(lines)
        weighted = list(zip(spelt, topics.loadings[topic].tolist(), strict=True))
        return whole_words(weighted, tokens, WORDS_PER_TOPIC)

    named = list(map(name, range(count)))
    best = members.take(pc.index_in(np.arange(count, dtype=np.int32), members["topic"]))
    return pa.table(
        {
            "topic": np.arange(count),
            "words": [list(each) for each in named],
            "weights": [list(each.values()) for each in named],
            "share": topics.energies / max(topics.energies.sum(), 1e-9),
            "pages": best["pages"].fill_null(0),
            "example_id": best["doc_id"],
            "axis": as_lists(topics.axes.T),
        }
    )
