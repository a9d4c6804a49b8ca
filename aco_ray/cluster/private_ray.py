"""Keeping a local Ray private. All use of Ray's private interfaces is here.

Left to itself, Ray listens on every interface, looks up a route to a public address, and probes
the clouds' metadata addresses. tests/sweeps/test_loopback.py traces a sweep to see that it doesn't.
"""

import os
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch

_QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "disabled",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # or `uv run` uploads the working directory
    "RAY_DISABLE_FAILURE_SIGNAL_HANDLER": "1",  # it would answer SIGTERM with a stack trace
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
}
_LOOPBACK_SWITCH = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"  # despite its name, also on Linux
# The first makes the probes. The others serve autoscaling and logs, and would only slow the start.
_NOT_STARTED = ("start_api_server", "start_monitor", "start_log_monitor")


@contextmanager
def quiet_ray(variables: Mapping[str, str] | None = None) -> Iterator[None]:
    """Import Ray so that it reports nothing. Afterwards it has the caller's settings again."""
    try:
        with _environment({**_QUIET, **(variables or {})}):
            _reread_environment()
            yield
    finally:
        _reread_environment()


@contextmanager
def private_ray() -> Iterator[None]:
    """Within this, a Ray that this process starts uses loopback only, behind a random token."""
    variables = {
        _LOOPBACK_SWITCH: "0",
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
        "RAY_worker_niceness": "0",  # at Ray's 15, any other busy program starves the runs
    }
    with quiet_ray(variables):
        from ray._private.node import Node

        no_ops: dict[str, Any] = dict.fromkeys(_NOT_STARTED, lambda *_, **__: None)
        with patch.multiple(Node, **no_ops):
            yield


def _reread_environment() -> None:
    """Ray reads its variables when first imported, which may have been long ago."""
    from ray._private import ray_constants as constants
    from ray._raylet import AuthenticationTokenLoader, Config  # type: ignore[attr-defined]

    default = not constants.IS_WINDOWS_OR_OSX
    constants.ENABLE_RAY_CLUSTER = constants.env_bool(_LOOPBACK_SWITCH, default)
    for name, unset in (
        ("RAY_ENABLE_UV_RUN_RUNTIME_ENV", True),
        ("RAY_DISABLE_FAILURE_SIGNAL_HANDLER", False),
    ):
        setattr(constants, name, constants.env_bool(name, unset))
    Config.initialize("")
    AuthenticationTokenLoader.instance().reset_cache()


@contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    previous = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in previous.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
