"""What readers could not keep of pages that are documents all the same, counted by kind."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import pyarrow as pa

from webmill.sources.record import Record

AMBIGUOUS_DATE = "ambiguous dates, left null"
CUT_TEXT = "pages cut short for having too many words"
NO_TEXT_LAYER = "PDFs with no text layer, left empty"
UNREADABLE_DATE = "unreadable dates, left null"

_REMEDIES = {
    NO_TEXT_LAYER: "Scanned pages need OCR first, such as OCRmyPDF does.",
    CUT_TEXT: "Divide such a page into several.",
    AMBIGUOUS_DATE: "Say which comes first with --set input.date_order=dmy or mdy.",
    UNREADABLE_DATE: "Write them as 2024-03-25, or name another column in input.date_column "
    "or input.published_column.",
}


def note(record: Record, kind: str, what: str) -> None:
    record.warning = "\n".join(filter(None, [record.warning, f"{kind}: {what}"]))


def counted(documents: pa.Table) -> tuple[Counter[str], list[dict[str, Any]]]:
    """How many losses of each kind these documents have, and the first of each kind."""
    warned = documents.select(["source", "offset", "warning"]).drop_null()
    counts: Counter[str] = Counter()
    firsts: dict[str, dict[str, Any]] = {}
    for batch in warned.sort_by([("source", "ascending"), ("offset", "ascending")]).to_batches(
        4096
    ):
        for row in batch.to_pylist():
            for line in row["warning"].split("\n"):
                kind, _, value = line.partition(": ")
                counts[kind] += 1
                firsts.setdefault(kind, {**row, "kind": kind, "value": value})
    return counts, list(firsts.values())


def examples(firsts: Iterable[dict[str, Any]]) -> dict[str, str]:
    """For each kind, the first in the inputs and the remedy."""
    return {
        row[
            "kind"
        ]: f"{row['value']}, in {row['source']} at {row['offset']}.\n{_REMEDIES[row['kind']]}"
        for row in sorted(firsts, key=lambda row: (row["source"], row["offset"]), reverse=True)
    }
