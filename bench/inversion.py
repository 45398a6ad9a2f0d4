"""The index stage against explode-and-groupBy in Spark SQL and Tantivy; the index's size."""

from pathlib import Path
from typing import Any

from bench.harness import Bench, Figures, timed
from bench.search_peers import build_tantivy, texts
from webmill.store.tables.documents import TEXTS

REPEATS = 3


def measure(bench: Bench) -> list[Figures]:
    documents = list(texts(bench.snapshot))
    tantivy = min(
        timed(lambda: build_tantivy(bench.scratch("tantivy"), documents)) for _ in range(REPEATS)
    )
    with bench.spark("--driver-memory", "6g") as session:
        ours = min(
            bench.rerun(session, ["index"], ["index", "terms"])["index"] for _ in range(REPEATS)
        )
        invert_in_sql(session, bench, sample=0.02)  # So that the JVM has compiled its code.
        sql = timed(lambda: invert_in_sql(session, bench))
    stats = bench.snapshot.collection.artifact("terms").stats
    speed = Figures(
        "Building the index",
        f"A positional index of {len(documents):,} pages with {stats['tokens']:,} words, on two "
        "cores. webmill runs its whole index stage: it reads the stored text, stems it, indexes "
        "the body, title, headings and URL, and counts the terms of the collection. Tantivy is "
        "given the text in memory and indexes the stemmed body. Spark SQL splits on non-word "
        f"characters, does not stem, and writes Parquet. Times are the best of {REPEATS} runs, "
        f"but Spark SQL runs once, after a small warm-up. {bench.start_left_out}",
        ["Engine", "Seconds", "Times webmill's"],
        [
            [name, seconds, seconds / ours]
            for name, seconds in [("webmill", ours), ("Tantivy", tantivy), ("Spark SQL", sql)]
        ],
        ["tantivy", "pyspark"],
    )
    return [speed, sizes(bench, bench.work / "tantivy")]


def invert_in_sql(session: Any, bench: Bench, sample: float = 1.0) -> None:
    from pyspark.sql import functions as sql

    collection = bench.snapshot.collection
    paths = [
        f"{collection.root}/{segment.files[TEXTS.name].path}" for segment in collection.segments
    ]
    session.conf.set("spark.sql.shuffle.partitions", 8)
    pages = session.read.parquet(*paths).sample(sample, seed=1)
    words = sql.split(sql.lower(sql.concat_ws("\n", "title", "text")), r"\W+")
    tokens = pages.select(
        sql.monotonically_increasing_id().alias("doc"),
        sql.posexplode(words).alias("position", "term"),
    ).where("term != ''")
    postings = tokens.groupBy("term", "doc").agg(sql.collect_list("position").alias("positions"))
    lists = sql.sort_array(sql.collect_list(sql.struct("doc", "positions")))
    index = postings.groupBy("term").agg(lists.alias("postings"))
    index.write.parquet(str(bench.scratch("sql") / "index"))


def sizes(bench: Bench, tantivy: Path) -> Figures:
    collection = bench.snapshot.collection
    files = collection.files("body_index")
    theirs = {"postings": "*.idx", "positions": "*.pos", "lexicon": "*.term"}
    rows = [
        (
            part,
            sum(collection.arrays(file).lazy(part).values.nbytes for file in files),
            sum(path.stat().st_size for path in tantivy.glob(pattern)),
        )
        for part, pattern in theirs.items()
    ]
    whole = sum(path.stat().st_size for path in tantivy.iterdir())
    rows.append(("whole files", sum(file.size for file in files), whole))
    others = {"title_index", "heading_index", "url_index", "anchor_index"}
    beside = sum(file.size for name in others for file in collection.files(name))
    return Figures(
        "Index size",
        f"The positional index of the body, in webmill's {len(files)} segments and Tantivy's "
        f"{len(list(tantivy.glob('*.idx')))}. Tantivy splits words at underscores, so it has "
        "fewer terms and more positions. webmill's title, heading, URL and anchor fields add "
        f"{beside / 1e6:.1f} MB.",
        ["Part", "webmill, MB", "Tantivy, MB", "Ratio"],
        [[part, mine / 1e6, other / 1e6, mine / other] for part, mine, other in rows],
    )
