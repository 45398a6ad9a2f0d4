"""The rank stage on two million generated pages, on both engines, against release 1.0.0."""

from bench.broad_crawl import generated
from bench.harness import Bench, Figures
from bench.ranks import stage_figures
from bench.scale import LARGE


def measure(bench: Bench) -> list[Figures]:
    crawl = {"Generated": [str(generated(bench.work, LARGE))]}
    return [stage_figures(bench, "The rank stage at two million pages", crawl)]
