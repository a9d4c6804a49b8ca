import shutil
import tempfile

import pytest

from aco_ray.cluster.private_ray import private_ray


@pytest.fixture(scope="module")
def cluster():
    """A real Ray cluster on loopback: a head with no cores, to which tests add nodes.

    Its token is in the environment, so commands that a test starts can join it too.
    """
    with private_ray(), pytest.MonkeyPatch.context() as patch:
        from ray.cluster_utils import Cluster

        class LoopbackCluster(Cluster):
            def add_node(self, **options):
                private = {"node_ip_address": "127.0.0.1", "include_dashboard": False}
                return super().add_node(**private, **options)

        folder = tempfile.mkdtemp(prefix="aco", dir="/tmp")  # socket paths must be short
        patch.setenv("RAY_TMPDIR", folder)  # or it would replace the address of the user's own Ray
        cluster = LoopbackCluster()
        try:
            cluster.add_node(num_cpus=0)
            yield cluster
        finally:
            cluster.shutdown()
            shutil.rmtree(folder, ignore_errors=True)
