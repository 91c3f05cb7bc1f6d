"""A differential drive without physics."""

from __future__ import annotations

import math

from mobile_coverage.patrol.navigator import Pose


def drive(pose: Pose, speed: float, turn: float, seconds: float) -> Pose:
    """Return the pose after an arc at ``speed`` m/s and ``turn`` rad/s."""
    half = turn * seconds / 2
    chord = speed * seconds * (math.sin(half) / half if half else 1.0)
    return Pose(
        pose.x + chord * math.cos(pose.yaw + half),
        pose.y + chord * math.sin(pose.yaw + half),
        math.remainder(pose.yaw + 2 * half, math.tau),
    )
