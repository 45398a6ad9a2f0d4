"""webmill search, run and eval."""

import itertools
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import webmill
from webmill.cli.build import ConfOption, spark_options
from webmill.cli.options import CountOption, JsonOption, SnapshotOption, StoreArgument, option
from webmill.cli.output import one_line, print_json, print_table, say, warn
from webmill.cli.spark_workers import asked_workers
from webmill.cli.usage import Command
from webmill.query.rankers import DEFAULT_RANKER, LEARNED, RANKERS
from webmill.terminal import plural

if TYPE_CHECKING:
    from webmill.query.search.hits import Hit, Hits

commands = typer.Typer()

_GROUPED = 100  # The hits that --group sorts into groups.
_INDENT = "    "
_EXCLUSION = re.compile(r"-(?!-|h$|k[0-9]*$)|--[^=]*\s")

_RANKING = "Ranking"
_BM25 = "For bm25"

Ranker = Annotated[str, option(_RANKING, "NAME", f"One of {', '.join(RANKERS)}.")]
Collapse = Annotated[bool, typer.Option(help="Show one of each set of near-duplicates.")]
Syntax = Annotated[bool, typer.Option(help="Read quotes, AND, OR and - as operators.")]
Synonyms = Annotated[Path | None, option(_RANKING, "FILE", "Synonyms, in Solr's format.")]
ModelFile = Annotated[Path | None, option(_RANKING, "FILE", "Rank by a model from webmill train.")]
Feedback = Annotated[
    bool, option(_RANKING, None, "Search again with words from the first hits.", "--feedback")
]
K1 = Annotated[float | None, option(_BM25, "X", "BM25's term frequency saturation.", "--k1")]
B = Annotated[float | None, option(_BM25, "X", "BM25's length normalisation, from 0 to 1.", "--b")]
Approximate = Annotated[
    bool,
    option(
        _RANKING,
        None,
        "Score only each word's best pages: faster, but may miss hits.",
        "--approximate",
    ),
]
TopicsFile = Annotated[
    Path, typer.Argument(metavar="TOPICS", help="Queries, as TREC topics, TSV or JSON Lines.")
]
FileStems = Annotated[
    bool, typer.Option("--file-stems", help="Use file names without folder or extension as ids.")
]


class _MinusInQuery(Command):
    """Reads `-word` as part of the query, and not as a cluster of short options."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        return super().parse_args(ctx, [f" {a}" if _EXCLUSION.match(a) else a for a in args])


@commands.command(
    cls=_MinusInQuery, epilog="Example: webmill search store '\"event loop\" -java' -k 5"
)
def search(
    store: StoreArgument,
    query: Annotated[
        list[str],
        typer.Argument(
            metavar="QUERY",
            help='Words, "phrases", AND, OR, -not, title:, site:, wild*cards, fuzzy~ and more.',
        ),
    ],
    k: CountOption = 10,
    ranker: Ranker = DEFAULT_RANKER,
    page: Annotated[int, typer.Option(min=1, metavar="N", help="Which page of hits.")] = 1,
    count: Annotated[bool, typer.Option("--count", help="Count all the hits.")] = False,
    facets: Annotated[
        bool, typer.Option("--facets", help="Count hits by host, language, year and filter.")
    ] = False,
    explain: Annotated[bool, typer.Option("--explain", help="Show each score's parts.")] = False,
    group: Annotated[bool, typer.Option("--group", help="Group the hits by meaning.")] = False,
    collapse: Collapse = True,
    syntax: Syntax = True,
    soft: Annotated[
        bool | None,
        typer.Option(
            help="If quotes or required words leave no hit, offer pages with some of the words. "
            "On, except with --json or --count.",
            show_default=False,
        ),
    ] = None,
    model: ModelFile = None,
    synonyms: Synonyms = None,
    feedback: Feedback = False,
    relevant: Annotated[
        list[str] | None, option(_RANKING, "KEY", "Find more like this page.")
    ] = None,
    irrelevant: Annotated[
        list[str] | None, option(_RANKING, "KEY", "Find fewer like this page.")
    ] = None,
    k1: K1 = None,
    b: B = None,
    approximate: Approximate = False,
    snapshot_id: SnapshotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Search a store by words, phrases and operators."""
    snapshot = webmill.open(store, snapshot_id)
    text = " ".join(word.strip() for word in query)
    size = max(_GROUPED, k) if group else k
    hits = snapshot.search(
        text,
        size,
        ranker,
        collapse,
        syntax,
        offset=(page - 1) * size,
        soft=not (as_json or count) if soft is None else soft,
        relevant=relevant or (),
        irrelevant=irrelevant or (),
        model=model,
        **_given(synonyms=synonyms, feedback=feedback, k1=k1, b=b, approximate=approximate),
    )
    groups = snapshot.lsi.group(hits.doc_ids.tolist())[:k] if group and hits else []
    by_id = {hit.doc_id: hit for hit in hits}
    shown = [by_id[int(each.doc_ids[0])] for each in groups] if group else list(hits)
    suggestion = snapshot.suggest(text) if snapshot.collection.has("spelling") else None
    for notice in hits.notices:
        warn(notice)

    if as_json:
        found: dict[str, Any] = {"query": text, "suggestion": suggestion, "notices": hits.notices}
        found["hits"] = [
            hit.as_dict() | ({"explanation": hit.explain()} if explain else {}) for hit in shown
        ]
        if count:
            found["total"] = hits.total
        if facets:
            found["facets"] = hits.facets()
        if group:
            found["groups"] = [
                {"label": each.label, "keys": [by_id[int(doc)].key for doc in each.doc_ids]}
                for each in groups
            ]
        print_json(found)
        return
    if suggestion:
        say("Did you mean: ", (one_line(suggestion), "bold"), "\n")
    if count:
        say(plural(hits.total, "hit"), "\n" if shown else "")
    elif not shown:
        say("No hits." if page == 1 else f"No hits on page {page}.", stderr=True)
    for place, hit in enumerate(shown):
        if place:
            say()
        if group:
            pages = plural(len(groups[place].doc_ids), "page")
            say((one_line(groups[place].label), "bold magenta"), (f"  ({pages})", "dim"))
        _print_hit(hit, explain)
    if facets and shown:
        _print_facets(hits)


@commands.command(epilog="Example: webmill run store topics.tsv --ranker bm25 --out bm25.run")
def run(
    store: StoreArgument,
    topics: TopicsFile,
    k: Annotated[int, typer.Option("-k", min=1, metavar="N", help="Hits per topic.")] = 1000,
    ranker: Ranker = DEFAULT_RANKER,
    out: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write here, not to standard output.")
    ] = None,
    tag: Annotated[
        str | None, typer.Option(metavar="NAME", help="The run's name. Default: the ranker's.")
    ] = None,
    file_stems: FileStems = False,
    collapse: Collapse = False,
    syntax: Syntax = False,
    model: ModelFile = None,
    synonyms: Synonyms = None,
    feedback: Feedback = False,
    k1: K1 = None,
    b: B = None,
    approximate: Approximate = False,
    master: Annotated[
        str | None, option("Spark", "URL", "Divide the topics among tasks on this Spark master.")
    ] = None,
    conf: ConfOption = None,
    snapshot_id: SnapshotOption = None,
) -> None:
    """Search for each topic of a file, and write a TREC run."""
    from webmill.cli.parallel_runs import parallel_lines
    from webmill.files import absolute
    from webmill.query.evaluation.files import read_topics
    from webmill.query.evaluation.runs import run_topics, trec_lines
    from webmill.query.exports.destination import written

    options = _given(synonyms=synonyms, feedback=feedback, k1=k1, b=b, approximate=approximate)
    options |= {"ranker": ranker, "file_stems": file_stems, "collapse": collapse, "syntax": syntax}
    options["model"] = model
    with asked_workers(spark_options(master, conf), "run", absolute(store)) as workers:
        snapshot, asked = webmill.open(store, snapshot_id), read_topics(topics)
        tag = tag or f"webmill-{LEARNED if model else ranker}"
        if workers:
            lines = parallel_lines(workers, snapshot, asked, tag, k, **options)
        else:
            lines = trec_lines(run_topics(snapshot.searcher, asked, depth=k, **options), tag)
        if out is None:
            sys.stdout.writelines(lines)
            return
        with written(out) as file:
            file.writelines(line.encode() for line in lines)


@commands.command("eval", epilog="Example: webmill eval store topics.tsv qrels.txt")
def evaluate(
    store: StoreArgument,
    topics: TopicsFile,
    qrels: Annotated[Path, typer.Argument(metavar="QRELS", help="Judgments, as TREC or BEIR.")],
    k: Annotated[
        int, typer.Option("-k", min=1, metavar="N", help="The cut-off of P, R, F1 and nDCG.")
    ] = 10,
    ranker: Annotated[
        list[str] | None,
        option(_RANKING, "NAME", "Compare only this ranker."),
    ] = None,
    depth: Annotated[int, typer.Option(min=1, metavar="N", help="Hits per topic.")] = 1000,
    file_stems: FileStems = False,
    collapse: Collapse = False,
    syntax: Syntax = False,
    model: ModelFile = None,
    synonyms: Synonyms = None,
    feedback: Feedback = False,
    k1: K1 = None,
    b: B = None,
    approximate: Approximate = False,
    snapshot_id: SnapshotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Compare rankers on topics with relevance judgments."""
    tuning = _given(k1=k1, b=b, approximate=approximate)
    found = webmill.open(store, snapshot_id).evaluate(
        topics,
        qrels,
        ranker or (["bm25"] if tuning else []),
        k,
        depth=max(depth, k),
        file_stems=file_stems,
        collapse=collapse,
        syntax=syntax,
        synonyms=synonyms,
        feedback=feedback,
        model=model,
        **tuning,
    )
    for notice in found.notices:
        warn(notice)
    if as_json:
        print_json({"topics": found.topics, "measures": found.measures, "notices": found.notices})
        return
    names = next(iter(found.measures.values()))
    rows = [[name, *(f"{v:.4f}" for v in row.values())] for name, row in found.measures.items()]
    print_table(["ranker", *names], rows)
    say((f"Means over {plural(found.topics, 'topic')}.", "dim"))


def _given(**options: Any) -> dict[str, Any]:
    return {name: v for name, v in options.items() if v is not None and v is not False}


def _print_facets(hits: "Hits") -> None:
    say()
    for name, found in hits.facets().items():
        if counts := ", ".join(f"{each.filter} ({each.count:,})" for each in found):
            say((f"By {one_line(name)}: ", "bold"), one_line(counts))


def _print_hit(hit: "Hit", explain: bool) -> None:
    notes = f"  {hit.score:.4g}" + (f", {plural(hit.folded, 'duplicate')}" if hit.folded else "")
    if published := hit.published_at:
        notes += f", published {published.date()}"
    say(f"{hit.rank:>2}. ", (one_line(hit.title or hit.key), "bold"), (notes, "dim"))
    if hit.title and hit.url not in (None, "", hit.key):
        say(_INDENT, (one_line(hit.key), "green"))
    if hit.title or hit.link != hit.key:
        say(_INDENT, (one_line(hit.link), "green"))
    if hit.section and hit.section != hit.title and not hit.snippet.startswith(hit.section):
        say(_INDENT, (f"§ {one_line(hit.section)}", "cyan"))
    if snippet := hit.snippet:
        cuts = [0, *(edge for highlight in hit.highlights for edge in highlight), len(snippet)]
        pieces = (snippet[start:end] for start, end in itertools.pairwise(cuts))
        say(_INDENT, *zip(pieces, itertools.cycle(["", "bold yellow"])))
    if explain:
        for label, value in hit.explain():
            say(_INDENT, (f"{value:9.4f}  ", "cyan"), one_line(label))
