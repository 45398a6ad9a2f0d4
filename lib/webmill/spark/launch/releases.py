"""Which Spark is about to run, and refusing one that pyspark cannot talk to.

The two halves of Spark call each other's private classes, which change with every minor release.
"""

import os
import re
import sys
from pathlib import Path
from typing import NamedTuple

from webmill.errors import UserError
from webmill.spark import internals

SUPPORTED = ("3.5", "4.0", "4.1")
_CORE = re.compile(r"spark-core_(\d\.\d+)-(\d+\.\d+\.\d+).*\.jar")


class Release(NamedTuple):
    spark: str
    """As in 3.5.10, without a vendor's suffix."""
    scala: str

    @property
    def major(self) -> int:
        return int(self.spark.partition(".")[0])


def installed_release() -> Release:
    """That of Spark's home, or pyspark's where the home's jars do not tell."""
    for jar in Path(internals.spark_home(), "jars").glob("spark-core_*.jar"):
        if found := _CORE.fullmatch(jar.name):
            return Release(found[2], found[1])
    version = _pyspark_version()
    return Release(version, "2.12" if version.startswith("3.") else "2.13")


def require_fitting_home() -> None:
    if home := os.environ.get("SPARK_HOME"):
        if not os.access(f"{home}/bin/spark-submit", os.X_OK):
            raise UserError(f"SPARK_HOME ({home}) has no bin/spark-submit; correct it or unset it.")
        require_fitting(installed_release().spark, f"SPARK_HOME ({home})", "unset SPARK_HOME")
    if _minor(_pyspark_version()) == "3.5" and sys.version_info >= (3, 12):
        raise UserError(
            "Spark 3.5 imports distutils, which Python has lacked since 3.12; use Python 3.11."
        )


def require_fitting(spark: str, where: str, remedy: str) -> None:
    """`where` has this release of Spark, and `remedy` gets one like pyspark's in its place."""
    ours = _pyspark_version()
    if _minor(spark) == _minor(ours):
        return
    if _minor(spark) in SUPPORTED:
        remedy += f", or run: {sys.executable} -m pip install 'pyspark=={_minor(spark)}.*'"
    else:
        remedy += f", since webmill runs on Spark {', '.join(SUPPORTED)} only."
    raise UserError(f"{where} has Spark {spark}, but pyspark here is {ours}; {remedy}")


def _pyspark_version() -> str:
    import pyspark

    return pyspark.__version__


def _minor(version: str) -> str:
    return ".".join(version.split(".")[:2])
