"""A connection to Ray: to a private local one, to a cluster, or the caller's own."""

import atexit
import logging
import os
import shutil
import socket
import sys
import tempfile
from contextlib import ExitStack, suppress
from time import monotonic, sleep
from typing import Any

import psutil

from aco_ray.errors import InputError
from aco_ray.sweeps.cores import usable_cores
from aco_ray.sweeps.options import Options
from aco_ray.sweeps.private_ray import private_ray, quiet_ray

LONGEST_TEMPORARY_PATH = 20  # Ray's sockets lie deep below it, and their paths may have 103 bytes
OBJECT_STORE_BYTES = 512 * 2**20  # it holds only instances, and can spill to disk

_SILENT: dict[str, Any] = {"log_to_driver": False, "logging_level": logging.ERROR}


class Session:
    """Ray for the length of a `with` block. A local Ray dies with the thread that started it."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._cleanup = ExitStack()
        self._local_folder: str | None = None

    def __enter__(self) -> None:
        if "ray" in sys.modules and sys.modules["ray"].is_initialized():
            return
        with ExitStack() as cleanup:
            logger = logging.getLogger("ray._private.worker")  # it objects to this thread
            cleanup.callback(setattr, logger, "disabled", logger.disabled)
            logger.disabled = True
            if self._options.address is None:
                self._start_local(cleanup)
            else:
                self._join(self._options.address, cleanup)
            self._cleanup = cleanup.pop_all()

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def abandon(self) -> None:
        """Give up on a Ray that is stuck. Any thread may call this."""
        if shutdown := getattr(sys.modules.get("ray"), "shutdown", None):
            atexit.unregister(shutdown)  # it would wait for the stuck thread
        self._end_local(self._local_processes())

    def _start_local(self, cleanup: ExitStack) -> None:
        cleanup.enter_context(private_ray())
        import ray

        too_long = len(os.fsencode(tempfile.gettempdir())) > LONGEST_TEMPORARY_PATH
        self._local_folder = tempfile.mkdtemp(prefix="aco", dir="/tmp" if too_long else None)
        cleanup.callback(self._stop_local)
        asked_for = (self._options.workers or 1) * (self._options.threads or 1)
        ray.init(
            address="local",
            num_cpus=max(usable_cores(), min(asked_for, 8 * usable_cores())),
            num_gpus=0,
            include_dashboard=False,
            object_store_memory=OBJECT_STORE_BYTES,
            _temp_dir=self._local_folder,
            **_SILENT,
        )

    def _stop_local(self) -> None:
        import ray

        processes = self._local_processes()  # now, while the actors still have their parent
        try:
            ray.shutdown()
        finally:
            self._end_local(processes)

    def _local_processes(self) -> list[psutil.Process]:
        """Our children that name the local Ray's folder, and theirs."""
        found = []
        for child in psutil.Process().children() if self._local_folder else ():
            with suppress(psutil.Error):
                if str(self._local_folder) in " ".join(child.cmdline()):
                    found += [child, *child.children(recursive=True)]
        return found

    def _end_local(self, processes: list[psutil.Process]) -> None:
        for process in processes:
            with suppress(psutil.Error):
                process.kill()
        if self._local_folder:
            shutil.rmtree(self._local_folder, ignore_errors=True)

    def _join(self, address: str, cleanup: ExitStack) -> None:
        if address == "auto":
            address = os.environ.get("RAY_ADDRESS") or address
        if ":" in address:
            _await_port(address, self._options.timeout / 3)
        cleanup.enter_context(quiet_ray())
        import ray

        cleanup.callback(ray.shutdown)
        try:
            ray.init(address=address, **_SILENT)
        except Exception as error:
            raise InputError(f"Cannot join ray.address={address}. {_explain(error)}") from None


def _await_port(address: str, seconds: float) -> None:
    """Ray would retry a wrong address for many minutes. A head that is starting gets a while."""
    host, _, port = address.removeprefix("ray://").rpartition(":")
    deadline = monotonic() + seconds
    while True:
        try:
            socket.create_connection((host.strip("[]"), port), timeout=seconds).close()
            return
        except OSError as error:
            if monotonic() >= deadline or isinstance(error, socket.gaierror):
                raise InputError(
                    f"Cannot reach ray.address={address}: {error.strerror or error}. Check the "
                    "address and that the head is running, or leave it out to run locally."
                ) from None
        sleep(0.25)


def _explain(error: Exception) -> str:
    said = " ".join(f"{error} {error.__cause__ or ''}".split())
    if "Authentication" in type(error).__name__ or "token" in said.lower():
        return (
            "The cluster's token is missing or wrong. Put it in RAY_AUTH_TOKEN or "
            "~/.ray/auth_token; `ray get-auth-token` on the head prints it. For a cluster "
            "without authentication, set RAY_AUTH_MODE=disabled."
        )
    if "mismatch" in said.lower():
        return f"{said} Install the cluster's versions of Ray and Python here, or the reverse."
    return (
        f"{said} The driver must run on a node of the cluster. From elsewhere, use "
        "ray://host:port, which needs ray[client] at both ends."
    )
