import pytest
from loopback import loopback_cluster


@pytest.fixture(scope="module")
def cluster():
    with loopback_cluster() as started:
        yield started
