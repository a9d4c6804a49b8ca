"""A real Ray cluster on loopback, for tests and for the checks in scripts/."""

import os
import shutil
import tempfile
from contextlib import contextmanager
from unittest.mock import patch

from aco_ray.cluster.private_ray import private_ray


@contextmanager
def loopback_cluster():
    """A head with no cores, to which nodes can be added.

    Its token is in the environment, so commands that are started meanwhile can join it too.
    """
    with private_ray():
        from ray.cluster_utils import Cluster

        class LoopbackCluster(Cluster):
            def add_node(self, **options):
                private = {"node_ip_address": "127.0.0.1", "include_dashboard": False}
                return super().add_node(**private, **options)

        folder = tempfile.mkdtemp(prefix="aco", dir="/tmp")  # socket paths must be short
        # In its usual folder it would replace the address of the user's own Ray.
        with patch.dict(os.environ, RAY_TMPDIR=folder):
            cluster = LoopbackCluster()
            try:
                cluster.add_node(num_cpus=0)
                yield cluster
            finally:
                cluster.shutdown()
                shutil.rmtree(folder, ignore_errors=True)
