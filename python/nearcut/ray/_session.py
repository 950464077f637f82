"""A Ray cluster on this machine alone, which talks to no other."""

from __future__ import annotations

import logging
import os
import site
import tempfile
from pathlib import Path
from unittest import mock

import ray
from ray._private import ray_constants


class LocalRay:
    """Starts Ray if nothing has, and stops it when the last of its users has left."""

    _home: tempfile.TemporaryDirectory[str] | None = None
    _users = 0

    @classmethod
    def join(cls, address: str | None) -> None:
        if not ray.is_initialized():
            cls._home = tempfile.TemporaryDirectory(prefix="nearcut-ray-")
            if address := address or os.environ.get("RAY_ADDRESS"):
                ray.init(address)
            else:
                _start(cls._home.name)
        cls._users += 1

    @classmethod
    def leave(cls) -> None:
        cls._users -= 1
        if cls._users == 0 and cls._home is not None:
            ray.shutdown()
            cls._home.cleanup()
            cls._home = None


def _start(home: str) -> None:
    # Even with usage reports off, Ray asks the cloud's metadata service where it runs, unless it
    # finds this file in the home directory. So its processes get a home of their own.
    Path(home, "ray_bootstrap_config.yaml").write_text("{}")
    environment = {
        "HOME": home,
        "USERPROFILE": home,
        "PYTHONUSERBASE": site.getuserbase(),
        "RAY_USAGE_STATS_ENABLED": "0",
        # Despite its name, this is what keeps Ray on loopback, on any system.
        ray_constants.ENABLE_RAY_CLUSTERS_ENV_VAR: "0",
    }
    loopback = mock.patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False)
    with mock.patch.dict(os.environ, environment), loopback:
        ray.init(
            "local", include_dashboard=False, logging_level=logging.WARNING, log_to_driver=False
        )
