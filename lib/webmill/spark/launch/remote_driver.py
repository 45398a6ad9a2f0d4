"""The spark-submit command that runs a job's driver inside a YARN or Kubernetes cluster."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from webmill.errors import UserError
from webmill.files import s3_settings
from webmill.spark import internals
from webmill.spark.launch.environment import SHIP, packed_environment
from webmill.spark.launch.jars import are_given, fetch_jars
from webmill.spark.launch.java import require_java
from webmill.spark.launch.properties import from_options, paired
from webmill.spark.launch.releases import require_fitting_home

_LISTS = ("--archives", "--files", "--jars")


def require_submittable(properties: Mapping[str, str]) -> None:
    master = properties.get("spark.master", "")
    if not master.startswith(("yarn", "k8s://")):
        raise UserError(
            "Spark runs a Python driver inside the cluster only on YARN and Kubernetes.\n"
            "Leave out --deploy-mode cluster, and run this on a machine that the workers can reach."
        )
    require_fitting_home()
    require_java()


def submit_command(
    options: Sequence[str], job: Path, arguments: Sequence[str], sent: Sequence[Path] = ()
) -> list[str]:
    """The archives go with the application, so the driver that runs there ships nothing more.

    The files `sent` will be in the driver's folder.
    """
    properties, files = from_options(options), [path.as_uri() for path in sent]
    archives, python = packed_environment(properties, with_driver=True)
    ours = {"--archives": archives, "--files": files, "--jars": _graphframes_jars(properties)}
    words = [word for pair in paired(options) if pair[0] not in _LISTS for word in pair if word]
    for option in _LISTS:
        if listed := [*filter(None, [properties.get(f"spark.{option[2:]}")]), *ours[option]]:
            words += [option, ",".join(listed)]
    added = {
        n: value for n, value in s3_settings.public_properties().items() if n not in properties
    }
    if archives:
        added |= {"spark.pyspark.python": python, "spark.pyspark.driver.python": python}
        added[SHIP] = "none"
    words += [word for name, value in added.items() for word in ("--conf", f"{name}={value}")]
    return [f"{internals.spark_home()}/bin/spark-submit", *words, str(job), *arguments]


def _graphframes_jars(properties: dict[str, str]) -> list[str]:
    """A driver in a container would fetch them for every build, if it can reach Maven at all."""
    if are_given(properties):
        return []
    try:
        return [jar.as_uri() for jar in fetch_jars(properties.get("spark.jars.ivySettings"))]
    except UserError:
        return []  # The build may not need them, and says what to do if it does.
