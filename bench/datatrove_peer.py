"""datatrove's MinHash pipeline, with its defaults, on two workers. Runs in its own environment.

Takes a folder that has `input/*.jsonl`, and prints the seconds from signatures to clusters.
"""

import sys
import time

from datatrove.executor import LocalPipelineExecutor
from datatrove.pipeline.dedup import minhash
from datatrove.pipeline.readers import JsonlReader


def main(folder: str) -> None:
    signing = [
        JsonlReader(f"{folder}/input"),
        minhash.MinhashDedupSignature(f"{folder}/signatures"),
    ]
    bucketing = [minhash.MinhashDedupBuckets(f"{folder}/signatures", f"{folder}/pairs")]
    clustering = [minhash.MinhashDedupCluster(f"{folder}/pairs", folder, save_cluster_id=True)]
    steps = [(signing, 2), (bucketing, minhash.MinhashConfig().num_buckets), (clustering, 1)]
    start = time.perf_counter()
    for number, (pipeline, tasks) in enumerate(steps):
        logs = f"{folder}/logs-{number}"
        LocalPipelineExecutor(pipeline, tasks, min(tasks, 2), logs, start_method="fork").run()
    print(time.perf_counter() - start)


if __name__ == "__main__":
    main(sys.argv[1])
