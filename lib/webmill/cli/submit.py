"""What `spark-submit.sh` runs: `[spark-submit options] JOB [arguments]`.

The job runs in this process and calls spark-submit, with the options, when it first needs Spark.
So a mistake is refused before a JVM starts, results and progress keep their own streams (which
spark-submit would merge), and a build with nothing to do starts no JVM at all. Only a driver
that is to run inside the cluster is left to spark-submit, and followed from here.
"""

import os
import runpy
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

from webmill.cli import encoding
from webmill.cli import main as front
from webmill.errors import UserError, nearest
from webmill.spark.launch.properties import SWITCHES, from_options

_VALUED = (
    *("--master", "--deploy-mode", "--name", "--conf", "-c", "--properties-file"),
    *("--jars", "--packages", "--exclude-packages", "--repositories"),
    *("--py-files", "--files", "--archives"),
    *("--driver-memory", "--driver-cores", "--driver-java-options"),
    *("--driver-library-path", "--driver-class-path"),
    *("--executor-memory", "--executor-cores", "--total-executor-cores", "--num-executors"),
    *("--queue", "--principal", "--keytab", "--proxy-user", "--extra-properties-file"),
)


def split_arguments(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """Spark's options, each apart from its value, and then the job with its arguments."""
    options: list[str] = []
    rest = list(words)
    while rest and rest[0].startswith("-") and rest[0] not in ("-h", "--help"):
        name, equals, value = rest.pop(0).partition("=")
        if name in SWITCHES:
            options.append(name)
        elif name not in _VALUED:
            advice = nearest(name, _VALUED + SWITCHES)
            raise UserError(
                f"{name} is not an option of spark-submit.\n"
                f"{advice} A job's own arguments come after its name."
            )
        elif equals or rest:
            options += [name, value if equals else rest.pop(0)]
        else:
            raise UserError(f"{name} has no value.\nGive it one.")
    return options, rest


def submit(folder: Path, words: Sequence[str]) -> None:
    jobs = sorted(path.stem for path in folder.glob("*.py"))
    options, rest = split_arguments(words)
    usage = f"./spark-submit.sh [spark-submit options] JOB [arguments]\nJobs: {', '.join(jobs)}."
    if not rest:
        raise UserError(f"name a job: {usage}")
    if rest[0] in ("-h", "--help"):
        print(f"Usage: {usage}\n./spark-submit.sh JOB --help lists a job's arguments.")
    elif rest[0] in jobs:
        _run(options, folder / f"{rest[0]}.py", rest[1:])
    else:
        raise UserError(
            f"there is no job {rest[0]}.\n{nearest(rest[0], jobs)} "
            "The commands that need no Spark are those of .venv/bin/webmill."
        )


def _run(options: list[str], job: Path, arguments: list[str]) -> None:
    inside = from_options(options).get("spark.submit.deployMode") == "cluster"
    if inside and not {"-h", "--help"} & set(arguments):
        from webmill.cli import cluster_mode

        cluster_mode.submit(options, job, arguments)
    os.environ["PYSPARK_SUBMIT_ARGS"] = shlex.join([*options, "pyspark-shell"])
    sys.argv = [str(job), *arguments]
    runpy.run_path(str(job), run_name="__main__")


if __name__ == "__main__":
    encoding.restart_in_utf8()
    with front.explained_errors():
        submit(Path(sys.argv[1]), sys.argv[2:])
