"""A user's program, written for release 1.0.0 from its manual.

It calls each documented function, command and route, and prints the name and type of every field
that comes back. `program_1.txt` is what that release printed for the store `1`:

    python program_1.py STORE EMPTY_FOLDER
"""

import contextlib
import io
import json
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import urllib.error
import urllib.request
from pathlib import Path
from unittest import mock

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

import webmill
from webmill.web import plots

PAGES = Path(__file__).with_name("pages.jsonl")
MILL, BREAD = "https://mill.example/", "https://bakery.example/bread"
PRINT = f"{BREAD}/print"

PLOTS = """records hosts languages text_lengths captures similarities bow_tie degrees zipf heaps
topic_map sizes stage_times"""
COMMANDS = f"""
info store --json
search store watre wheel -k 2 --page 1 --count --explain --no-collapse --no-syntax --json
search store flour --group --ranker bm25 --k1 1 --b 0.5 --approximate --synonyms synonyms --json
search store flour --feedback --relevant {MILL} --irrelevant {BREAD} --json
run store topics -k 5 --out run --tag mine --collapse --syntax --ranker tfidf
eval store topics qrels -k 5 --depth 9 --ranker lsi --ranker hybrid --json
grep store -E -i ms-4+ -k 1 --json
grep store -l MS-4
report store report.html
sql store 'select key, text from documents join texts using (doc_id)' --json
sql store 'show tables' --csv
export store corpus corpus.parquet --all
export store bvgraph hosts --hosts
export store graphml top.graphml --top 3
export store ciff index.ciff
duplicates store --json
duplicates store {PRINT} --json
duplicates store --against {PAGES.name} --set input.url_column=url -k 1 --json
top store --by harmonic --hosts --json
top store --json
related store {MILL} --direction both --lift --json
authorities store water --json
links store {MILL} --json
topics store --json
topics store 0 --json
similar store {MILL} --no-collapse --json
similar store flour --text --json
similar store flour --words --json
phrases store water --json
phrases store --loose --json
show store {MILL} --sentences 1 --json
verify store
snapshots store --json
copy store copied
gc copied --keep 1 --grace 0 --dry-run
"""
ROUTES = f"""
/?q=water&page=1&ranker=bm25&collapse=0&group=1 /document?key={BREAD} /text?key={BREAD} /topics
/overview /api /api/complete?q=wat&k=2 /api/document?key={BREAD}&k=2 /api/document?key=none
/api/search?q=flour&k=2&offset=1&ranker=web&collapse=0&syntax=0&count=1&group=1 /api/search?k=x
/api/status
"""


def facts(store, folder):
    """Lines such as `document -> title: str`."""
    shutil.copytree(store, folder / "store")
    shutil.copy(PAGES, folder)
    (folder / "topics").write_text("1\twater wheel\n2\tflour\n")
    (folder / "qrels").write_text(f"1 0 {MILL} 1\n2 0 {BREAD} 1\n")
    (folder / "synonyms").write_text("flour, meal\n")
    with contextlib.chdir(folder):
        answers = [*_python(), *_commands(), *_routes()]
    return {*_vocabulary(), *(f"{ask} ->{each}" for ask, got in answers for each in _fields(got))}


def _python():
    snapshot = webmill.open("store", snapshot=None)
    for part in _documents, _search, _links, _duplicates, _meaning:
        yield from part(snapshot).items()
    for name in [*snapshot.info()["tables"], "texts"]:
        yield f"table {name}", snapshot.table(name)
    for name in PLOTS.split():
        plot = getattr(plots, name)(snapshot)
        yield f"plot {name}", plot and _named(plot, "title caption svg")
    yield "plot bars", plots.bars({"a": 1}, title="A", caption="One").svg


def _documents(snapshot):
    page = snapshot.document(MILL)
    return {
        "names": (snapshot.id, str(snapshot.path), webmill.__version__, page._repr_html_()),
        "numbers": (len(snapshot), snapshot.doc_id(MILL), snapshot.info()["documents"]),
        "document": _named(page, "doc_id key url host title language fetched_at text"),
        "filter": snapshot.table("ranks", columns=["pagerank"], filter=pc.field("indegree") > 0),
        "to_pandas": snapshot.to_pandas(name="documents", columns=["key"], filter=None)["key"],
        "sql": snapshot.sql("select key from documents where doc_id > ?", parameters=[0]),
        "diff": _named(snapshot.diff(snapshot), "added removed changed rank_moves"),
    }


def _search(snapshot):
    hits = snapshot.search("flour", k=3, ranker="web", collapse=False, syntax=False, offset=1)
    tuned = snapshot.search("water", ranker="bm25", k1=0.9, b=0.4, approximate=True, cache=False)
    moved = snapshot.search("water", feedback=True, relevant=[MILL], irrelevant=[BREAD])
    (found,) = snapshot.grep("ms-4", k=1, regex=True, ignore_case=True, excerpts=1)
    judged = snapshot.evaluate("topics", "qrels", rankers=["bm25"], k=5, depth=9)
    return {
        "hits": _named(hits, "total notices") | {"html": hits._repr_html_()},
        "hit": _named(hits[0], "rank key doc_id title url score snippet highlights folded"),
        "explain": hits[0].explain(),
        "hits.to_pandas": dict.fromkeys(hits.to_pandas(), True),
        "arrays": (tuned.doc_ids.tolist(), moved.scores.tolist()),
        "suggest": snapshot.suggest("watre"),
        "complete": snapshot.complete("wat", k=3),
        "grep": _named(found, "doc_id key count excerpts"),
        "evaluate": _named(judged, "topics measures notices"),
    }


def _links(snapshot):
    graph, ranks = snapshot.graph, snapshot.ranks
    return {
        "graph": _named(graph, "nodes arcs"),
        "neighbours": graph.successors(3).tolist() + graph.predecessors(3).tolist(),
        "neighbours_of": (len(graph.successors_of([3, 4])), len(graph.predecessors_of([3, 4]))),
        "links": graph.links(MILL, k=5),
        "top": ranks.top(by="harmonic", k=2),
        "top_hosts": ranks.top_hosts(by="pagerank", k=2),
        "related": ranks.related(MILL, k=2, direction="both", lift=True),
        "authorities": ranks.authorities("water", k=2),
        "ranks.of": ranks.of(3),
        "ranks.column": ranks.column("pagerank").tolist(),
    }


def _duplicates(snapshot):
    duplicates = snapshot.duplicates
    return {
        "largest": duplicates.largest(k=1),
        "cluster_of": duplicates.cluster_of(BREAD),
        "members": duplicates.members(BREAD, k=2),
        "duplicates.explain": duplicates.explain(PRINT),
        "compare": duplicates.compare(BREAD, PRINT),
        "against": duplicates.against([snapshot.document(MILL).text], k=1),
        "canonicals": duplicates.canonicals([0, 1]).tolist(),
    }


def _meaning(snapshot):
    lsi, mining = snapshot.lsi, snapshot.mining
    return {
        "topics": lsi.topics(k=2),
        "topic_of": lsi.topic_of(MILL),
        "topic_pages": lsi.topic_pages(0, k=2),
        "similar": lsi.similar(MILL, k=2, collapse=False),
        "similar_to_text": lsi.similar_to_text("flour", k=2, collapse=True),
        "related_words": lsi.related_words("flour", k=2),
        "vector": lsi.vector("flour").tolist(),
        "group": lsi.group([0, 2, 3, 4, 5]),
        "phrases": mining.phrases(k=5, containing="water"),
        "loose_pairs": mining.loose_pairs(k=5, containing=""),
        "keywords": mining.keywords(MILL, k=3),
        "summary": mining.summary(MILL, sentences=1),
        "overview": mining.overview(MILL, k=3, sentences=1),
        "laws": mining.laws(),
    }


def _commands():
    for line in COMMANDS.strip().splitlines():
        name, *words = shlex.split(line)
        printed = _command(name, *words)
        yield f"webmill {name}", json.loads(printed) if "--json" in line else printed
    yield "corpus", pq.read_table("corpus.parquet")


def _routes():
    serve = [sys.executable, "-m", "webmill", "serve", "store", "--port", "0"]
    serve += ["--host", "127.0.0.1", "--allow-host", "search.example"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(serve, text=True, **pipes) as server:
        try:
            said = (re.search(r"http://[\d.:]+", line) for line in server.stdout)
            address = next(filter(None, said))[0]
            for route in ROUTES.split():
                try:
                    answer = urllib.request.urlopen(address + route)
                except urllib.error.HTTPError as error:
                    answer = error
                with answer:
                    body = json.load(answer) if route.startswith("/api/") else ""
                    yield f"GET {route.partition('?')[0]} {answer.status}", body
        finally:
            server.terminate()


def _vocabulary():
    for command in re.findall(r"^  ([a-z]+)  ", _command("--help"), re.MULTILINE):
        options = re.findall(r"^  (-\S+(?: --\S+)?)", _command(command, "--help"), re.MULTILINE)
        yield from (f"webmill {command} {option}" for option in options)
    for name in re.findall(r"^([a-z]+\.\w+)", _command("settings"), re.MULTILINE):
        yield f"setting {name}"


def _command(*words):
    printed = io.StringIO()
    with mock.patch("sys.argv", ["webmill", *words]), contextlib.redirect_stdout(printed):
        try:
            runpy.run_module("webmill", run_name="__main__")
        except SystemExit as ended:
            if ended.code:
                raise RuntimeError(f"webmill {shlex.join(words)} failed") from ended
    return printed.getvalue()


def _named(value, names):
    return {name: getattr(value, name) for name in names.split()}


def _fields(value):
    if isinstance(value, pa.Table):
        yield from (f" {field.name}: {field.type}" for field in value.schema)
    elif hasattr(value, "_asdict") or hasattr(value, "__dataclass_fields__"):
        names = getattr(value, "_fields", None) or value.__dataclass_fields__
        yield from _fields(_named(value, " ".join(n for n in names if n[0] != "_")))
    elif isinstance(value, dict):
        yield from (f" {name}{each}" for name, held in value.items() for each in _fields(held))
    elif isinstance(value, str | bool | int | float):
        kind = next(kind for kind in (str, bool, int, float) if isinstance(value, kind))
        yield f": {kind.__name__}"
    elif hasattr(value, "__iter__"):
        yield from (f"[]{each}" for held in value for each in _fields(held))


if __name__ == "__main__":
    print(*sorted(facts(Path(sys.argv[1]).resolve(), Path(sys.argv[2]))), sep="\n")
