"""This process's connection to Ray: one that it has, a cluster that runs, or a private one."""

from __future__ import annotations

import atexit
import functools
import logging
import os
import site
import socket
import tempfile
from pathlib import Path
from unittest import mock

import ray
from ray._private import ray_constants
from ray._private.utils import read_ray_address

_CONNECT_SECONDS = 2


class Session:
    """Connects if nothing has, and then disconnects when the last of its users has left."""

    _last: Session | None = None

    def __init__(self, address: str | None) -> None:
        self._users = 0
        self._is_ours = not ray.is_initialized()
        if self._is_ours:
            if address := address or os.environ.get("RAY_ADDRESS") or _started_cluster():
                ray.init(address)
            else:
                _start(_home())
        self._identity = _identity()

    @classmethod
    def join(cls, address: str | None) -> Session:
        if cls._last is None or not cls._last.is_current():
            cls._last = cls(address)
        cls._last._users += 1
        return cls._last

    def is_current(self) -> bool:
        """False once Ray has been shut down, even if it has been started again."""
        return ray.is_initialized() and _identity() == self._identity

    def leave(self) -> None:
        self._users -= 1
        if self._users == 0 and self._is_ours and self.is_current():
            ray.shutdown()


@functools.cache
def _home() -> str:
    """One for the life of the process: Ray writes its access token there only the first time."""
    home = tempfile.TemporaryDirectory(prefix="nearcut-ray-")
    atexit.register(home.cleanup)
    return home.name


def _identity() -> tuple[str, str]:
    context = ray.get_runtime_context()
    return context.gcs_address, context.get_job_id()


def _started_cluster() -> str | None:
    """The address that `ray start` left, if something still listens there.

    Ray's "auto" would also join another program's private cluster, which ends when that does.
    """
    if not (address := read_ray_address()):
        return None
    host, _, port = address.rpartition(":")
    try:
        socket.create_connection((host.strip("[]"), int(port)), _CONNECT_SECONDS).close()
    except (OSError, ValueError):
        return None
    return address


def private_environment(home: str) -> dict[str, str]:
    """What keeps Ray's processes from talking to any other machine."""
    # Even with usage reports off, Ray asks the cloud's metadata service where it runs, unless it
    # finds this file in the home directory. So its processes get a home of their own.
    Path(home, "ray_bootstrap_config.yaml").write_text("{}")
    return {
        "HOME": home,
        "USERPROFILE": home,
        "PYTHONUSERBASE": site.getuserbase(),
        "RAY_USAGE_STATS_ENABLED": "0",
        # `ray start` reports even that reports are off, if it has an address for them.
        "RAY_USAGE_STATS_REPORT_URL": "",
        # Despite its name, this is what keeps Ray on loopback, on any system.
        ray_constants.ENABLE_RAY_CLUSTERS_ENV_VAR: "0",
    }


def _start(home: str) -> None:
    loopback = mock.patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False)
    with mock.patch.dict(os.environ, private_environment(home)), loopback:
        ray.init(
            "local", include_dashboard=False, logging_level=logging.WARNING, log_to_driver=False
        )
