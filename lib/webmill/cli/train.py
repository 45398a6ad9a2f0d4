"""`train`, which fits a ranking model."""

from pathlib import Path
from typing import Annotated

import typer

import webmill
from webmill.cli import output
from webmill.cli.options import JsonOption, SnapshotOption, StoreArgument, option
from webmill.cli.search import FileStems
from webmill.terminal import plural

commands = typer.Typer()

_CLICKS = "From clicks, in place of TOPICS and QRELS"


@commands.command(epilog="Example: webmill train store topics.tsv qrels.txt --out model.json")
def train(
    store: StoreArgument,
    out: Annotated[str, typer.Option(metavar="MODEL", help="The JSON file to write.")],
    topics: Annotated[
        Path | None, typer.Argument(metavar="TOPICS", help="Queries, as for eval.")
    ] = None,
    qrels: Annotated[
        Path | None, typer.Argument(metavar="QRELS", help="Judgments, as for eval.")
    ] = None,
    file_stems: FileStems = False,
    logs: Annotated[
        list[str] | None,
        option(_CLICKS, "DIR", "Learn from the clicks in this log of serve --log.", "--log"),
    ] = None,
    position_bias: Annotated[
        float | None,
        option(
            _CLICKS,
            "X",
            "Users look at rank r with probability 1 / r^X. Default: estimated from the log.",
        ),
    ] = None,
    snapshot_id: SnapshotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Fit a ranking model to judgments or to clicks.

    It is cross-validated beside the fixed rankers. search, run, eval and serve take it as --model.
    """
    found = webmill.open(store, snapshot_id).train(
        topics, qrels, logs=logs or (), file_stems=file_stems, position_bias=position_bias
    )
    found.save(out)
    for notice in found.notices:
        output.warn(notice)
    if as_json:
        output.print_json(found)
        return
    output.print_table(["feature", "weight"], [(n, f"{w:.3f}") for n, w in found.weights.items()])
    output.say()
    output.print_table(["ranker", "nDCG@10"], [(n, f"{v:.4f}") for n, v in found.ndcg.items()])
    if logs:
        over = f"{found.topics:,} queries, by corrected clicks on the hits that were shown"
    else:
        over = plural(found.topics, "topic")
    output.say((f"Means over {over}. The figure for learned is cross-validated.", "dim"))
    if logs:
        output.say((f"Rank r was taken to be seen with chance 1 / r^{found.position_bias}.", "dim"))
    output.say("\n", (found.verdict, "bold"), f"\nWrote the model to {out}.")
