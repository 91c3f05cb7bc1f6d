"""One robot's measured poses, from TF, odometry or a pose topic."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry

from mobile_coverage.metrics.alarms import Alarm, Level
from mobile_coverage.metrics.tracker import Tracker
from mobile_coverage.patrol.navigator import Pose
from mobile_coverage.ros import topics
from mobile_coverage.ros.clock import PatrolClock
from mobile_coverage.ros.node import PatrolNode
from mobile_coverage.ros.transforms import Transforms

_MESSAGES = {
    "odometry": (Odometry, "odom"),
    "pose": (PoseStamped, "pose"),
    "pose_with_covariance": (PoseWithCovarianceStamped, "pose"),
}
_JUMP_SHOWN = 10.0  # s of wall time


class PoseFeed:
    """Feeds the tracker from the topics under ``prefix``, and knows whether poses are fresh.

    ``on_pose`` gets each pose, its patrol time, and whether it jumped.
    """

    def __init__(
        self,
        node: PatrolNode,
        clock: PatrolClock,
        tracker: Tracker,
        prefix: str = "",
        on_pose: Callable[[Pose, float, bool], None] | None = None,
    ) -> None:
        self._node, self._clock, self._tracker = node, clock, tracker
        self._prefix = prefix
        self._on_pose = on_pose
        self._pose: Pose | None = None
        self.time = 0.0  # the patrol time of the last pose
        self._heard_at = self._jumped_at = -math.inf
        self._trouble: str | None = None
        self._transforms: Transforms | None = None
        parameters = node.parameters
        source = parameters.pose_source or ("tf" if parameters.navigator == "nav2" else "odometry")
        if source == "tf":
            self._origin = f"TF from {node.site.frame} to {parameters.base_frame}"
            self._transforms = Transforms(node, prefix, self._take)
        else:
            kind, topic = _MESSAGES[source]
            subscription = node.create_subscription(
                kind, prefix + topic, self._on_message, topics.SENSOR
            )
            self._origin = subscription.topic_name

    def fresh(self) -> Pose | None:
        """Return the last pose, unless it came more than ``max_pose_gap`` of wall time ago."""
        return (
            self._pose if time.monotonic() - self._heard_at <= self._tracker.max_pose_gap else None
        )

    def forget(self) -> None:
        """Drop what was heard before the clock jumped."""
        self._heard_at = -math.inf
        if self._transforms:
            self._transforms.clear()

    def alarms(self) -> Iterator[Alarm]:
        """Yield what is wrong with the poses."""
        subject = f"{self._prefix}pose"
        if self.fresh() is None:
            cause = self._trouble or (self._transforms and self._transforms.trouble) or "silent"
            yield Alarm(subject, Level.ERROR, f"no fresh pose from {self._origin}: {cause}")
        elif time.monotonic() - self._jumped_at < _JUMP_SHOWN:
            yield Alarm(subject, Level.WARN, "the pose jumped; the jump earns no coverage")

    def _on_message(self, message: Any) -> None:
        pose = getattr(message.pose, "pose", message.pose)
        self._take(topics.seconds_of(message.header.stamp), pose.position, pose.orientation)

    def _take(self, stamp: float, position: Any, q: Any) -> None:
        now = self._clock.read()
        if not self._clock.started:
            self._trouble = "the clock has not started"
            return
        at = self._clock.at(stamp) if stamp else now
        yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w**2 + q.x**2 - q.y**2 - q.z**2)
        if not math.isfinite(position.x + position.y + yaw):
            self._trouble = "its numbers are not finite"
            return
        if at < 0 or at > now + self._tracker.max_pose_gap:
            self._trouble = (
                f"its stamps are {at - now:+.3g} s off this node's clock; check use_sim_time"
            )
            return
        if at <= self._tracker.latest.get(self._prefix, (-1.0,))[0]:
            self._trouble = "its stamps do not advance"
            return
        self._pose, self._trouble = Pose(position.x, position.y, yaw), None
        self.time = at
        self._heard_at, jumps = time.monotonic(), self._tracker.jumps
        self._tracker.add(self._prefix, at, self._pose.point)
        jumped = self._tracker.jumps != jumps
        if jumped:
            self._jumped_at = self._heard_at
        if self._on_pose:
            self._on_pose(self._pose, at, jumped)
