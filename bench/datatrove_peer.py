"""datatrove's MinHash pipeline on two workers. Runs in its own environment.

Takes a folder that has `input/*.jsonl`, and `defaults` or `matched`, which is webmill's threshold
and shingles. Prints the seconds from signatures to clusters.
"""

import re
import sys
import time

from datatrove.executor import LocalPipelineExecutor
from datatrove.pipeline.dedup import minhash
from datatrove.pipeline.readers import JsonlReader
from datatrove.utils.text import TextNormConfig
from datatrove.utils.word_tokenizers import WhitespaceTokenizer

# datatrove's threshold is (1 / num_buckets) ** (1 / hashes_per_bucket), here 0.804.
MATCHED = minhash.MinhashConfig(
    n_grams=5,
    num_buckets=11,
    hashes_per_bucket=11,
    norm_config=TextNormConfig(norm_numbers=False, remove_punctuation=False),
)


class Words(WhitespaceTokenizer):
    def word_tokenize(self, text: str) -> list[str]:
        return re.findall(r"\w+", text)


def main(folder: str, setup: str) -> None:
    config, words = (MATCHED, Words()) if setup == "matched" else (minhash.MinhashConfig(), "eng")
    signatures, pairs = f"{folder}/signatures", f"{folder}/pairs"
    signing = [
        JsonlReader(f"{folder}/input"),
        minhash.MinhashDedupSignature(signatures, config, words),
    ]
    bucketing = [minhash.MinhashDedupBuckets(signatures, pairs, config=config)]
    clustering = [minhash.MinhashDedupCluster(pairs, folder, config, save_cluster_id=True)]
    steps = [(signing, 2), (bucketing, config.num_buckets), (clustering, 1)]
    start = time.perf_counter()
    for number, (pipeline, tasks) in enumerate(steps):
        logs = f"{folder}/logs-{number}"
        LocalPipelineExecutor(pipeline, tasks, min(tasks, 2), logs, start_method="fork").run()
    print(time.perf_counter() - start)


if __name__ == "__main__":
    main(*sys.argv[1:])
