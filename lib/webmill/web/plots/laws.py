"""The power laws, on logarithmic axes: degrees, Zipf's and Heaps'. The build made the fits."""

from typing import Any

import numpy as np
import pyarrow.compute as pc

from webmill.query.snapshot import Snapshot
from webmill.web.plots.drawing import BLUE, INK, ORANGE, Plot, canvas, compact, finished

_MOST_POINTS = 90
_FIT = {"color": INK, "alpha": 0.65, "linewidth": 1, "dashes": (4, 3)}


def degrees(snapshot: Snapshot) -> Plot | None:
    if not snapshot.collection.has("ranks"):
        return None
    from scipy.special import zeta

    table = snapshot.table("degrees", filter=pc.field("degree") > 0).sort_by("degree")
    if not len(table):
        return None
    laws = snapshot.collection.artifact("ranks").stats["power_laws"]
    with canvas(3.0) as axes:
        for direction, colour in (("in", BLUE), ("out", ORANGE)):
            rows = table.filter(pc.field("direction") == direction)
            degree, pages = rows["degree"].to_numpy(), rows["count"].to_numpy()[::-1].cumsum()[::-1]
            name = f"links {direction}"
            if law := laws.get(f"{direction}degree"):
                exponent, least = law["exponent"], law["min_degree"]
                name += f", exponent {exponent:.2f}"
                tail = np.geomspace(least, degree[-1], 20)
                share = zeta(exponent, tail) / zeta(exponent, least)
                axes.plot(tail, pages[degree.searchsorted(least)] * share, **_FIT)
            shown = _spread(degree, pages)
            axes.plot(degree[shown], pages[shown], "o", ms=3, mew=0, color=colour, label=name)
        _logarithmic(axes, "links", "pages with at least so many", "lower left")
        axes.set_ylim(bottom=0.7)
        caption = "Dashed: the power law that best fits each tail." if any(laws.values()) else ""
        return finished(axes, "Degrees", caption)


def zipf(snapshot: Snapshot) -> Plot | None:
    caption = "The term of rank r occurs in proportion to 1 / r to this power."
    return _law(snapshot, "zipf", -1, ("rank of a term", "occurrences"), "Zipf's law", caption)


def heaps(snapshot: Snapshot) -> Plot | None:
    caption = "The vocabulary grows as the length of the text to this power."
    return _law(snapshot, "heaps", 1, ("words read", "distinct terms"), "Heaps' law", caption)


def _law(
    snapshot: Snapshot, name: str, sign: int, names: tuple[str, str], title: str, caption: str
) -> Plot | None:
    law = snapshot.mining.laws()[name] if snapshot.collection.has("laws") else None
    if not law:
        return None
    x, y = np.array(law["points"]).T
    with canvas(3.0) as axes:
        fit = f"exponent {law['exponent']:.2f}, R² {law['r_squared']:.3f}"
        axes.plot(x, law["constant"] * x ** (sign * law["exponent"]), label=fit, **_FIT)
        axes.plot(x, y, "o", ms=4, mew=0, color=BLUE)
        _logarithmic(axes, *names, "lower left" if sign < 0 else "upper left")
        return finished(axes, title, caption)


def _spread(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The places of points that lie about evenly along a falling curve, as it is drawn."""
    along = np.log(x) - np.log(y)
    return np.unique(along.searchsorted(np.linspace(along[0], along[-1], _MOST_POINTS)))


def _logarithmic(axes: Any, x: str, y: str, corner: str) -> None:
    axes.set(xscale="log", yscale="log", xlabel=x, ylabel=y)
    for axis in (axes.xaxis, axes.yaxis):
        low, high = axis.get_view_interval()
        if high < 30 * low:
            axis.get_major_locator().set_params(subs=(1, 2, 5))
        axis.set_major_formatter(compact)
    axes.minorticks_off()
    axes.grid()
    axes.legend(loc=corner, handletextpad=0.5)
