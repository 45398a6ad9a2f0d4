"""Whether a step is large enough to pay for a Spark job, or for starting Spark."""

from webmill.spark.in_process import in_process, in_threads
from webmill.spark.tasks import Tasks

_WORTH_A_JOB = 32 << 20
_WORTH_A_START = 128 << 20  # As much as one task takes, so the driver has the memory for it.
_FOR_THREADS = 512 << 20  # The driver then needs about 2 GB, which is less than Spark would.


def suited_to(tasks: Tasks, nbytes: float) -> Tasks:
    """Spark, unless the driver would be done with this much data before a job had begun.

    Until Spark has started, that is far more data. So a rebuild, whose new pages are few, often
    needs no JVM for its steps over the whole collection either.
    """
    if nbytes < _WORTH_A_JOB:
        return in_process()
    return in_threads() if tasks.dormant and nbytes < _FOR_THREADS else tasks


def worth_starting(tasks: Tasks, nbytes: float) -> Tasks:
    """Spark, unless nobody asked for it, it has not started, and this is too little to start it."""
    return in_process() if tasks.dormant and nbytes < _WORTH_A_START else tasks
