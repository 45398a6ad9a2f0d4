"""What pages are about: topics, similar, phrases and show."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

import webmill
from webmill.cli.entities import print_entities
from webmill.cli.options import CountOption, JsonOption, KeyArgument, SnapshotOption, StoreArgument
from webmill.cli.output import cell, heading, one_line, print_json, print_table, say
from webmill.errors import UserError

if TYPE_CHECKING:
    from webmill.query.lsi import Neighbour

commands = typer.Typer()

_WORDS_SHOWN = 8
_ENTITIES_SHOWN = 10


@commands.command(epilog="Example: webmill topics store -k 10")
def topics(
    store: StoreArgument,
    topic: Annotated[
        int | None, typer.Argument(metavar="TOPIC", help="A topic's number, to list its pages.")
    ] = None,
    k: CountOption = 20,
    snapshot_id: SnapshotOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the collection's main topics, or the pages of one."""
    lsi = webmill.open(store, snapshot_id).lsi
    if topic is not None:
        pages = lsi.topic_pages(topic, k)
        if not as_json:
            say((", ".join(lsi.topics()[topic].words), "bold"), "\n")
        _print_pages(pages, as_json)
    elif as_json:
        print_json(lsi.topics(k))
    else:
        rows = [
            (each.topic, each.pages, ", ".join(each.words[:_WORDS_SHOWN])) for each in lsi.topics(k)
        ]
        _print_rows(["topic", "pages", "words"], rows, "No topics.")


@commands.command(epilog="Example: webmill similar store https://example.org/page.html")
def similar(
    store: StoreArgument,
    key: KeyArgument,
    k: CountOption = 10,
    text: Annotated[
        bool, typer.Option("--text", help="KEY is a text: find pages like it.")
    ] = False,
    words: Annotated[
        bool, typer.Option("--words", help="KEY is a word or a query: find related words.")
    ] = False,
    collapse: Annotated[bool, typer.Option(help="Leave out near-duplicates.")] = True,
    snapshot_id: SnapshotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find the pages, or the words, that are nearest in meaning."""
    if text and words:
        raise UserError("--text finds pages and --words finds words.\nGive one of them.")
    lsi = webmill.open(store, snapshot_id).lsi
    if not words:
        _print_pages((lsi.similar_to_text if text else lsi.similar)(key, k, collapse), as_json)
    elif as_json:
        print_json(lsi.related_words(key, k))
    else:
        rows = [(each.similarity, each.word) for each in lsi.related_words(key, k)]
        _print_rows(["similarity", "word"], rows, "No related words.")


@commands.command(epilog="Example: webmill phrases store lock")
def phrases(
    store: StoreArgument,
    word: Annotated[
        str, typer.Argument(metavar="WORD", help="List only the phrases with this word.")
    ] = "",
    k: CountOption = 20,
    loose: Annotated[
        bool,
        typer.Option("--loose", help="List word pairs that occur together but not side by side."),
    ] = False,
    max_deviation: Annotated[
        float,
        typer.Option(min=0, metavar="WORDS", help="With --loose: how much the distance may vary."),
    ] = 2.0,
    snapshot_id: SnapshotOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the collection's multi-word terms."""
    mining = webmill.open(store, snapshot_id).mining
    found = mining.loose_pairs(k, word, max_deviation) if loose else mining.phrases(k, word)
    if as_json:
        print_json(found)
    else:
        is_mixed = len(found["language"].unique()) > 1
        left_out = ("words",) if is_mixed else ("words", "language")
        names = [name for name in found.column_names if name not in left_out]
        rows = [tuple(row.values()) for row in found.select(names).to_pylist()]
        _print_rows(names, rows, "No pairs." if loose else "No phrases.")


@commands.command(epilog="Example: webmill show store https://example.org/page.html")
def show(
    store: StoreArgument,
    key: KeyArgument,
    k: Annotated[
        int | None,
        typer.Option(
            "-k", min=1, metavar="N", help="How many keywords and entities to show; usually 10."
        ),
    ] = None,
    sentences: Annotated[
        int, typer.Option(min=0, metavar="N", help="The number of sentences in the summary.")
    ] = 3,
    keywords: Annotated[
        str, typer.Option(metavar="METHOD", help="degree-idf or rake.")
    ] = "degree-idf",
    summary: Annotated[
        str, typer.Option(metavar="METHOD", help="biased-lexrank, lexrank, textrank or tfidf.")
    ] = "biased-lexrank",
    snapshot_id: SnapshotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show a page's metadata, ranks, topic, keywords, summary and entities."""
    from webmill.query.entities import PageEntities

    snapshot = webmill.open(store, snapshot_id)
    overview = snapshot.mining.overview(key, k, sentences, keywords, summary)
    built = snapshot.collection.has("entities")
    entities = snapshot.entities.of(key, k or _ENTITIES_SHOWN) if built else PageEntities()
    if as_json:
        print_json(vars(overview) | vars(entities))
        return
    _print_fields(overview.metadata)
    if overview.ranks:
        heading("Ranks")
        _print_fields(overview.ranks)
    for name, words in (("Topic", overview.topic[:_WORDS_SHOWN]), ("Keywords", overview.keywords)):
        if words:
            heading(name)
            say(", ".join(words))
    if overview.summary:
        heading("Summary")
        for sentence in overview.summary:
            say(one_line(sentence))
    print_entities(entities)


def _print_fields(fields: dict[str, object]) -> None:
    width = max(map(len, fields)) + 2
    for name, value in fields.items():
        if value not in (None, ""):
            say((name.ljust(width), "dim"), str(value) if name == "doc_id" else cell(value))


def _print_pages(pages: "list[Neighbour]", as_json: bool) -> None:
    if as_json:
        print_json(pages)
    else:
        rows = [(page.similarity, page.title, page.key) for page in pages]
        _print_rows(["similarity", "title", "key"], rows, "No similar pages.")


def _print_rows(columns: list[str], rows: Sequence[Sequence[object]], if_none: str) -> None:
    if rows:
        print_table(columns, rows)
    else:
        say(if_none, stderr=True)
