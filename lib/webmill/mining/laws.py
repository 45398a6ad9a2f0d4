"""Zipf's and Heaps' laws, fitted by least squares to points evenly spaced on logarithmic axes.

    Zipf     the term of rank r occurs    constant / r ^ exponent     times
    Heaps    n words of text hold         constant * n ^ exponent     distinct terms

Heaps' curve usually depends on the order in which documents are read. This one is its mean over
random samples, which has a closed form: a share p of the documents holds, on average, the sum over
terms of 1 - (1 - p) ^ df. Both fits need only histograms of the counts.
"""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa

_POINTS = 40


def fit_laws(parts: Iterable[pa.Table], documents: int) -> dict[str, Any]:
    """From tables of (df, cf), a fit for `zipf` and for `heaps`: None if there is too little."""
    histograms: dict[str, Counter[int]] = {"df": Counter(), "cf": Counter()}
    for part in parts:
        for name, histogram in histograms.items():
            values, terms = np.unique(part[name].to_numpy(), return_counts=True)
            histogram.update(dict(zip(values.tolist(), terms.tolist(), strict=True)))
    if not histograms["cf"]:
        return {"zipf": None, "heaps": None}
    cf, with_cf = np.array(sorted(histograms["cf"].items(), reverse=True)).T
    ranks = np.unique(np.rint(np.geomspace(1, with_cf.sum(), _POINTS)))
    counts = cf[np.searchsorted(np.cumsum(with_cf), ranks)]

    df, with_df = np.array(sorted(histograms["df"].items())).T
    shares = np.unique(np.rint(np.geomspace(1, documents, _POINTS))) / documents
    distinct = (1 - (1 - shares[:, None]) ** df) @ with_df
    return {"zipf": _fit(ranks, counts, -1), "heaps": _fit(shares * (cf @ with_cf), distinct, 1)}


def _fit(x: np.ndarray, y: np.ndarray, sign: int) -> dict[str, Any] | None:
    if len(x) < 3 or y.min() == y.max():
        return None
    slope, intercept = np.polyfit(np.log(x), np.log(y), 1)
    return {
        "exponent": round(sign * slope, 4),
        "constant": round(np.exp(intercept), 4),
        "r_squared": round(np.corrcoef(np.log(x), np.log(y))[0, 1] ** 2, 4),
        "points": np.column_stack([x, y]).round(1).tolist(),
    }
