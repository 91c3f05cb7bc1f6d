"""ROS packages that only some set-ups need."""

from __future__ import annotations

import importlib
import os
from typing import Any

from mobile_coverage.errors import InputError


def install_hint(*packages: str) -> str:
    """Return the command that installs ROS packages."""
    distro = os.environ.get("ROS_DISTRO", "$ROS_DISTRO")
    return "sudo apt install " + " ".join(f"ros-{distro}-{p.replace('_', '-')}" for p in packages)


def require(module: str, package: str, purpose: str) -> Any:
    """Import a module, or say which package brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs {module}, which is missing ({error}); "
            f"install it with: {install_hint(package)}"
        ) from error
