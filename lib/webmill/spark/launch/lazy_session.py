"""A SparkSession that is made when it is first used.

Making one loads Spark SQL, which is two fifths of Spark's start, and most builds use only RDDs.
"""

from typing import Any


class LazySession:
    def __init__(self, context: Any) -> None:
        self.sparkContext = context
        self._session: Any = None

    def __getattr__(self, name: str) -> Any:
        from pyspark.sql import SparkSession

        if self._session is None:
            self._session = SparkSession(self.sparkContext)
        return getattr(self._session, name)

    def stop(self) -> None:
        (self._session or self.sparkContext).stop()
