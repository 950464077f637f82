import os

import nearcut
import pytest

# Or the runtime of the tests' model would report to its makers over the network.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
pytest.register_assert_rewrite("data")

from data import assert_walks_codes, clustered  # noqa: E402


@pytest.fixture(scope="session")
def vectors():
    """Wide enough to get codes, and too many to be scanned."""
    return clustered(3000, 96, 1)


@pytest.fixture(scope="session")
def queries():
    return clustered(300, 96, 2)


@pytest.fixture(scope="session")
def reader(vectors, queries, tmp_path_factory):
    path = tmp_path_factory.mktemp("index")
    nearcut.build(path, vectors, shards=4)
    reader = nearcut.open(path)
    assert_walks_codes(reader, queries)
    return reader
