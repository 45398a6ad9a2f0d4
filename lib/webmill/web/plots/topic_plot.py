"""A map of the largest topics, on which those with similar pages lie near each other.

A topic stands at the mean of its pages' vectors, from an even sample. Classical scaling gives the
topics a first place on a honeycomb, and swaps then lower the sum of similarity times squared
distance. With a cell each, no two labels can overlap.
"""

import math
from collections import Counter
from typing import Any

import numpy as np

from webmill.query.lsi import Topic
from webmill.query.snapshot import Snapshot
from webmill.web.plots.drawing import FAINT, GREY, PALETTE, Plot, canvas, finished, label

_TOPICS = 30
_SAMPLE = 40
_CELL = (1.42, 1.15)  # Inches.
_LARGEST_POINTS = 36
_LABEL_POINTS = 33


def topic_map(snapshot: Snapshot) -> Plot | None:
    if not snapshot.collection.files("topics") or snapshot.info()["lsi"]["method"] != "svd":
        return None
    topics = [topic for topic in snapshot.lsi.topics() if topic.pages and topic.words]
    topics = sorted(topics, key=lambda topic: -topic.pages)[:_TOPICS]
    if len(topics) < 2:
        return None
    topic_of = snapshot.lsi.space.topics()
    samples = [_evenly(np.flatnonzero(topic_of == topic.topic)) for topic in topics]
    centres = np.array([snapshot.lsi.space.vectors(docs).mean(axis=0) for docs in samples])
    units = centres / np.maximum(np.linalg.norm(centres, axis=1, keepdims=True), 1e-12)
    hosts = [_main_host(snapshot, docs) for docs in samples]
    named = [host for host, _ in Counter(filter(None, hosts)).most_common(len(PALETTE))]
    colours = dict(zip(named, PALETTE, strict=False))
    cells = _honeycomb(len(topics))
    places = cells[_arranged(units, cells)]
    (left, bottom), (right, top) = places.min(axis=0), places.max(axis=0)
    width = max(right - left + 1.7, 6.0)
    with canvas(top - bottom + 1.1 + 0.5 * (len(named) > 1), width) as axes:
        sizes = [max(_LARGEST_POINTS * math.sqrt(t.pages / topics[0].pages), 5) for t in topics]
        _ties(axes, units, places, sizes)
        for topic, host, place, size in zip(topics, hosts, places, sizes, strict=True):
            _bubble(axes, topic, place, size, colours.get(host, GREY) if named else PALETTE[0])
        if len(named) > 1:
            for host, colour in colours.items():
                axes.plot([], [], "o", color=colour, label=f" {label(host, 24)}")
            across = 3 if width < 9 else 6
            axes.figure.legend(
                loc="outside lower center", ncols=across, handletextpad=0, fontsize=9
            )
        middle = (left + right) / 2
        axes.set(xlim=(middle - width / 2, middle + width / 2), ylim=(bottom - 0.68, top + 0.34))
        axes.axis("off")
        caption = f"The {len(topics)} largest topics. Lines join similar ones. Area is pages"
        caption += ", and colour the host that has most of them." if len(named) > 1 else "."
        return finished(axes, "Topic map", caption)


def _ties(axes: Any, units: np.ndarray, places: np.ndarray, sizes: list[float]) -> None:
    """A line between neighbouring cells whose topics are among the most alike."""
    alike = np.triu(units @ units.T, 1)
    near = np.linalg.norm(places[:, None] - places, axis=2) < 1.05 * _CELL[0]
    least = max(np.quantile(alike[np.triu_indices(len(units), 1)], 0.88), 0.05)
    for one, other in np.argwhere(near & (alike >= least)):
        rise = places[other, 1] - places[one, 1]
        gaps = {  # A line that leaves downwards starts below the label.
            "shrinkA": sizes[one] / 2 + (_LABEL_POINTS if rise < 0 else 3),
            "shrinkB": sizes[other] / 2 + (_LABEL_POINTS if rise > 0 else 3),
        }
        line = {"arrowstyle": "-", "color": GREY, "alpha": 0.45, "lw": 1.2, **gaps}
        axes.annotate("", places[other], places[one], arrowprops=line, zorder=1)


def _bubble(axes: Any, topic: Topic, place: np.ndarray, size: float, colour: str) -> None:
    axes.plot(*place, "o", ms=size, mfc=(colour, 0.6), mec=colour, mew=1)
    below = {"textcoords": "offset points", "ha": "center", "va": "top"}
    rest = ", ".join(topic.words[1:3])
    rest = rest if len(rest) <= 20 else topic.words[1]
    axes.annotate(label(topic.words[0], 18), place, (0, -size / 2 - 3), weight="bold", **below)
    axes.annotate(label(rest, 20), place, (0, -size / 2 - 15), size=8.5, **below, **FAINT)


def _evenly(docs: np.ndarray) -> np.ndarray:
    return docs[np.unique(np.linspace(0, len(docs) - 1, _SAMPLE).astype(np.int64))]


def _main_host(snapshot: Snapshot, docs: np.ndarray) -> str:
    hosts = Counter(row["host"] or "" for row in snapshot.collection.rows(docs, ["host"]))
    return str(hosts.most_common(1)[0][0])


def _honeycomb(topics: int) -> np.ndarray:
    """A few more cells than topics, so that gaps can open between unlike ones."""
    across = min(math.ceil(math.sqrt(1.6 * topics)), 7)
    rows = range(math.ceil(topics / (across - 0.5)))
    cells = [(x + y % 2 / 2, y) for y in rows for x in range(across - y % 2)]
    return np.array(cells) * _CELL


def _arranged(units: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The cell of each topic."""
    from scipy.optimize import linear_sum_assignment

    flat = np.linalg.svd(units - units.mean(axis=0))[0][:, :2]
    taken = linear_sum_assignment(flat @ (cells - cells.mean(axis=0)).T, maximize=True)[1]
    order = np.append(taken, np.setdiff1d(np.arange(len(cells)), taken))
    pull = np.zeros((len(cells), len(cells)))
    pull[: len(units), : len(units)] = np.maximum(units @ units.T, 0) ** 2
    apart = ((cells[:, None] - cells) ** 2).sum(axis=2)
    strain = (pull * apart[np.ix_(order, order)]).sum()
    improved = True
    while improved:
        improved = False
        for one, other in zip(*np.triu_indices(len(cells), 1), strict=True):
            tried = order.copy()
            tried[[one, other]] = order[[other, one]]
            if (new := (pull * apart[np.ix_(tried, tried)]).sum()) < strain - 1e-9:
                order, strain, improved = tried, new, True
    return order[: len(units)]
