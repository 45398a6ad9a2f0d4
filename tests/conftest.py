import os
from pathlib import Path

import hypothesis
import pytest

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[hypothesis.HealthCheck.too_slow],
)
hypothesis.settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    for item in items:
        if "spark" in item.fixturenames:
            item.add_marker(pytest.mark.spark)


@pytest.fixture(scope="session")
def test_data():
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("WEBMILL_TEST_DATA", default))
    if not folder.is_dir():
        pytest.skip(f"the public test data is not at {folder}; set WEBMILL_TEST_DATA")
    return folder


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    from webmill.stages.session import spark_session

    log = tmp_path_factory.mktemp("spark") / "spark.log"
    with spark_session(None, log, ["--master", "local[2]"]) as session:
        yield session
