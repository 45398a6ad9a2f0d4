"""A nightly rebuild, for Airflow 3's folder of DAGs. A retry resumes where the last try ended."""

from datetime import UTC, datetime, timedelta

from airflow.providers.standard.operators.bash import BashOperator
from airflow.sdk import DAG

WEBMILL = "/opt/webmill"
DATA = "/srv/webmill"

with DAG(
    "webmill_nightly",
    schedule="30 2 * * *",
    start_date=datetime(2026, 1, 1, tzinfo=UTC),
    catchup=False,
    max_active_runs=1,
    default_args={"cwd": DATA, "retries": 1, "retry_delay": timedelta(minutes=10)},
) as dag:
    build = BashOperator(
        task_id="build", bash_command=f"{WEBMILL}/spark-submit.sh build crawl --out store"
    )
    gc = BashOperator(task_id="gc", bash_command=f"{WEBMILL}/.venv/bin/webmill gc store --keep 7")
    build >> gc
