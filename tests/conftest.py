import os
import secrets
from pathlib import Path

import hypothesis
import pytest

from support import s3_server
from support.requirements import unavailable

# A test that names S3 and forgets the `bucket` fixture must fail here, and reach nothing outside.
os.environ.update(
    AWS_EC2_METADATA_DISABLED="true",
    AWS_ENDPOINT_URL="http://127.0.0.1:9",
    AWS_REGION="us-east-1",
    AWS_ACCESS_KEY_ID="unused",
    AWS_SECRET_ACCESS_KEY="unused",
)

# The tests' jobs are too short for Java's optimising compiler to earn its time.
os.environ.setdefault("SPARK_SUBMIT_OPTS", "-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=240m")

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[hypothesis.HealthCheck.too_slow],
)
hypothesis.settings.load_profile("seeded")


def pytest_make_parametrize_id(val, argname):
    """Binary data such as gzip's may hold the time, and workers must agree on a test's name."""
    return argname if isinstance(val, bytes) and not val.isascii() else None


def pytest_collection_modifyitems(items):
    for item in items:
        for name in {"spark", "hadoop"} & set(item.fixturenames):
            item.add_marker(name)


@pytest.fixture(scope="session")
def test_data():
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("WEBMILL_TEST_DATA", default))
    if not folder.is_dir():
        unavailable(f"the public test data is not at {folder}; set WEBMILL_TEST_DATA")
    return folder


@pytest.fixture(scope="session")
def s3_endpoint():
    with s3_server.running() as endpoint:
        yield endpoint


@pytest.fixture
def bucket(s3_endpoint, monkeypatch):
    """The URL of a new bucket on loopback."""
    s3_server.use(monkeypatch, s3_endpoint)
    location = f"s3://test-{secrets.token_hex(4)}"
    return s3_server.create_bucket(location)


@pytest.fixture(scope="session")
def hadoop(tmp_path_factory):
    from support.hadoop import minicluster

    with minicluster(tmp_path_factory.mktemp("hadoop")) as cluster:
        yield cluster


@pytest.fixture
def hdfs(hadoop, monkeypatch):
    """The URL of a new folder on HDFS, in an environment that names the cluster."""
    for name, value in hadoop.environment.items():
        monkeypatch.setenv(name, value)
    return f"{hadoop.url}/test-{secrets.token_hex(4)}"


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    from webmill.spark.launch.session import spark_session

    log = tmp_path_factory.mktemp("spark") / "spark.log"
    with spark_session(None, log, ["--master", "local[2]"]) as session:
        yield session
