"""ROS packages that only some set-ups need."""

from __future__ import annotations

import importlib
import os
from typing import Any

from mobile_coverage.errors import InputError


def install_hint(package: str) -> str:
    """Return the command that installs a ROS package."""
    distro = os.environ.get("ROS_DISTRO", "$ROS_DISTRO")
    return f"sudo apt install ros-{distro}-{package.replace('_', '-')}"


def require(module: str, package: str, purpose: str) -> Any:
    """Import a module, or say which package brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs {module}, which is missing ({error}); "
            f"install it with: {install_hint(package)}"
        ) from error
