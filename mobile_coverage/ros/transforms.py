"""The robot's pose from TF."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time

from mobile_coverage.ros import topics
from mobile_coverage.ros.node import PatrolNode
from mobile_coverage.ros.packages import require

_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_PERIOD = 0.05  # s
_STALL = 10.0  # s of wall time


class Transforms:
    """Looks up the site's frame to the base frame on relative ``tf`` topics, as Nav2 does."""

    def __init__(
        self, node: PatrolNode, prefix: str, take: Callable[[float, Any, Any], None]
    ) -> None:
        purpose = "pose_source tf (the others need no package)"
        self._tf2 = require("tf2_ros", "tf2-ros-py", purpose)
        message = require("tf2_msgs.msg", "tf2-msgs", purpose).TFMessage
        self.trouble: str | None = None
        self._buffer = self._tf2.Buffer()
        self._frames = (node.site.frame, node.parameters.base_frame)
        self._take = take
        self._stamp, self._moved_at = 0.0, time.monotonic()
        node.create_subscription(message, f"{prefix}tf", self._on_dynamic, topics.SENSOR)
        node.create_subscription(message, f"{prefix}tf_static", self._on_static, _STATIC)
        node.every(_PERIOD, self._look_up)

    def clear(self) -> None:
        """Drop all but the static transforms."""
        self._buffer.clear()
        self._moved_at = time.monotonic()

    def _on_dynamic(self, message: Any) -> None:
        for transform in message.transforms:
            self._buffer.set_transform(transform, "tf")

    def _on_static(self, message: Any) -> None:
        for transform in message.transforms:
            self._buffer.set_transform_static(transform, "tf_static")

    def _look_up(self) -> None:
        # One transform from the future makes the buffer refuse all that follow it.
        if time.monotonic() - self._moved_at > _STALL:
            self.clear()
        try:
            found = self._buffer.lookup_transform(*self._frames, Time())
        except self._tf2.TransformException as error:
            self.trouble = str(error)
            return
        self.trouble = None
        stamp = topics.seconds_of(found.header.stamp)
        if stamp != self._stamp:
            self._stamp, self._moved_at = stamp, time.monotonic()
        self._take(stamp, found.transform.translation, found.transform.rotation)
