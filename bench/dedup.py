"""Sketching against rensa, and the dedup stage against datatrove."""

import json
import re
import subprocess
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from rensa import RMinHash

import webmill
from bench.datatrove_environment import DATATROVE, datatrove_python
from bench.harness import Bench, Figures, timed
from bench.similar_pairs import SimilarPairs, similar_pairs
from webmill.sketch.minhash import HASHES, MinHash
from webmill.sketch.shingles import Shingler, fingerprints

_KINDS = ("sketches", "bands", "pairs", "duplicates")


class Outcome(NamedTuple):
    """By doc_id."""

    clusters: np.ndarray
    dropped: np.ndarray


def measure(bench: Bench) -> list[Figures]:
    texts = bench.snapshot.collection.texts(range(len(bench.snapshot)))
    return [sketching(texts), whole_stage(bench, texts)]


def sketching(texts: list[str]) -> Figures:
    batches = [pa.array(texts[start : start + 400]) for start in range(0, len(texts), 400)]

    def ours() -> None:
        shingler = Shingler(5)
        for batch in batches:
            runs = shingler.runs(batch)
            fingerprints(runs)
            MinHash.sketch(runs)

    def rensa() -> None:
        for text in texts:
            words = re.findall(r"\w+", text.lower())
            sketch = RMinHash(num_perm=HASHES, seed=1)
            sketch.update([" ".join(words[at : at + 5]) for at in range(max(len(words) - 4, 1))])
            sketch.digest()

    own, peer = timed(ours, 3), timed(rensa)
    return Figures(
        "Sketching",
        f"From text to 128 min-hashes of 5-word shingles, for {len(texts):,} pages "
        f"({sum(batch.nbytes for batch in batches) / 1e6:.0f} MB), on one core. rensa does not "
        "split text, so its time includes making the shingles in Python.",
        ("Tool", "Seconds", "Times webmill's"),
        [("webmill", own, 1.0), ("rensa, with shingles made in Python", peer, peer / own)],
        ["rensa"],
    )


def whole_stage(bench: Bench, texts: list[str]) -> Figures:
    truth = similar_pairs(pa.array(texts, pa.large_string()), 0.8)
    runs = {}
    with bench.spark() as session:
        for method in ("minhash", "simhash"):
            seconds = bench.rerun(session, ["dedup"], _KINDS, **{"dedup.method": method})["dedup"]
            runs[f"webmill, {method}"] = seconds, outcome(webmill.open(bench.work / "rerun/store"))
    peer = DATATROVE.replace("==", " ")
    runs[f"{peer}, same threshold and shingles"] = datatrove(bench, texts, "matched")
    own = runs["webmill, minhash"][0]
    rows = [
        (name, seconds, seconds / own, int(found.dropped.sum()), *recalls(found, truth))
        for name, (seconds, found) in runs.items()
    ]
    seconds, found = datatrove(bench, texts, "defaults")
    rows.append((f"{peer}, its defaults", seconds, seconds / own, int(found.dropped.sum()), "", ""))
    return Figures(
        "Near-duplicate removal",
        f"From the stored text of {len(texts):,} pages to clusters, on two cores, at a Jaccard "
        "similarity of 0.8 between sets of 5-word shingles. Neither tool writes the corpus. "
        f"{bench.start_left_out} The first row includes loading the kernels. For the same "
        "threshold, datatrove has 11 bands of 11 hashes, since it reckons its threshold as (1 / "
        "bands) ^ (1 / hashes). For the same shingles, it keeps numbers and takes runs of "
        "letters, digits and underscores as words. Its defaults aim at 0.72, count all numbers "
        "as one word and split words with spaCy. The tools drop different numbers of pages by "
        "design: datatrove keeps one page of each connected group of candidates, while webmill "
        "drops a page only after comparing its text with a kept page's. Recall is the share of "
        f"the {len(truth.one):,} pairs at or above 0.8, found exactly, that end in one cluster.",
        (
            *("Tool", "Seconds", "Times webmill's", "Dropped"),
            *("Recall from 0.9", "Recall from 0.8 to 0.9"),
        ),
        rows,
    )


def outcome(snapshot: webmill.Snapshot) -> Outcome:
    table, doc_ids = snapshot.table("duplicates"), np.arange(len(snapshot))
    clusters = doc_ids.copy()
    clusters[table["doc_id"].to_numpy()] = table["cluster_id"]
    return Outcome(clusters, snapshot.duplicates.canonicals(doc_ids) != doc_ids)


def recalls(found: Outcome, truth: SimilarPairs) -> list[str]:
    together = found.clusters[truth.one] == found.clusters[truth.other]
    close = truth.similarity >= 0.9
    return [
        f"{pairs.mean():.5f}" if len(pairs) else "" for pairs in (together[close], together[~close])
    ]


def datatrove(bench: Bench, texts: list[str], setup: str) -> tuple[float, Outcome]:
    folder = bench.scratch("datatrove-run")
    (folder / "input").mkdir()
    doc_ids = np.flatnonzero([bool(text) for text in texts])  # Its reader passes over the rest.
    shares = doc_ids[::2], doc_ids[1::2]
    for task, share in enumerate(shares):
        lines = (json.dumps({"id": str(n), "text": texts[n]}) + "\n" for n in share)
        (folder / f"input/{task}.jsonl").write_text("".join(lines))
    script = Path(__file__).with_name("datatrove_peer.py")
    with (folder / "log").open("w") as log:
        printed = subprocess.check_output(
            [datatrove_python(bench), "-P", script, folder, setup], stderr=log
        )

    def numbers(name: str) -> np.ndarray:
        return np.frombuffer(
            (folder / name).read_bytes() if (folder / name).exists() else b"", "<u4"
        )

    found = Outcome(-1 - np.arange(len(texts)), np.zeros(len(texts), bool))
    for task, share in enumerate(shares):
        places, clusters = numbers(f"{task:06}.clusters").reshape(-1, 2).T
        found.clusters[share[places]] = clusters
        found.dropped[share[numbers(f"{task:06}.remove")]] = True
    return float(printed.split()[-1]), found
