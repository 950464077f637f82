import nearcut
import numpy as np
import pytest


@pytest.fixture(scope="session")
def vectors():
    return np.random.default_rng(1).standard_normal((3000, 12), dtype=np.float32)


@pytest.fixture(scope="session")
def reader(vectors, tmp_path_factory):
    path = tmp_path_factory.mktemp("index")
    nearcut.build(path, vectors, shards=4)
    return nearcut.open(path)
