"""The bow tie of the link graph, as a diagram: its shapes are fixed, and its numbers are counts."""

from typing import Any

import numpy as np

from webmill.query.snapshot import Snapshot
from webmill.web.plots.drawing import (
    BLUE,
    FAINT,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    ROSE,
    Plot,
    canvas,
    finished,
)

_CAPTION = (
    "The core's pages all reach each other. Those of in reach it, and those of out are reached "
    "from it. Tubes lead past it, and tendrils hang off the sides. Darker parts hold more pages."
)


def bow_tie(snapshot: Snapshot) -> Plot | None:
    if not snapshot.collection.has("ranks") or not len(snapshot):
        return None
    counts = snapshot.collection.artifact("ranks").stats["bowtie"]
    wing = np.array([(-1.3, 0.55), (-4.7, 1.75), (-4.7, -1.75), (-1.3, -0.55)])
    turn = np.linspace(0, 2 * np.pi, 60)
    ring = np.column_stack([np.cos(turn), np.sin(turn)])
    arch = np.linspace(0, 1, 30)[:, None]
    tube = (1 - arch) ** 2 * (-3, 1.35) + 2 * arch * (1 - arch) * (0, 2.9) + arch**2 * (3, 1.35)
    tendril = np.column_stack([-3.5 + 1.6 * arch**3, -1.55 - 1.1 * np.sin(arch * np.pi / 2)])
    islands = [ring * 0.24 + (4.1, -2.55), ring * 0.17 + (4.55, -2.95), ring * 0.12 + (4.0, -3.1)]
    with canvas(3.0) as axes:
        for part, colour, shapes, place in (
            ("in", GREEN, [wing], (-3.2, 0)),
            ("core", BLUE, [ring * 1.22], (0, 0)),
            ("out", ORANGE, [wing * (-1, 1)], (3.2, 0)),
            ("tube", PURPLE, [tube], (0, 2.85)),
            ("tendril", ROSE, [tendril], (-0.75, -2.75)),
            ("disconnected", GREY, islands, (2.4, -2.75)),
        ):
            count = counts.get(part, 0)
            share = count / len(snapshot)
            for shape in shapes:
                _shape(axes, shape, colour, share, is_line=part in ("tube", "tendril"))
            _name(axes, place, part, count, share)
        axes.set(xlim=(-4.9, 4.9), ylim=(-3.4, 3.4), aspect="equal")
        axes.axis("off")
        return finished(axes, "The bow tie", _CAPTION)


def _shape(axes: Any, points: np.ndarray, colour: str, share: float, is_line: bool) -> None:
    alpha = 0.16 + 0.4 * share**0.5 if share else 0.06
    if is_line:
        axes.plot(*points.T, color=colour, alpha=alpha + 0.14, lw=5, solid_capstyle="round")
    else:
        outline = "-" if share else ":"
        axes.fill(*points.T, facecolor=(colour, alpha), edgecolor=colour, lw=1, ls=outline)


def _name(axes: Any, place: tuple[float, float], part: str, count: int, share: float) -> None:
    x, y = place
    percent = "" if not count else " · <1%" if share < 0.01 else f" · {share:.0%}"
    axes.text(x, y + 0.08, part, ha="center", va="bottom", weight="bold")
    axes.text(x, y - 0.04, f"{count:,}{percent}", ha="center", va="top", size=9, **FAINT)
