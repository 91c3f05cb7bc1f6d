"""Goals that others have given to Nav2."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from action_msgs.msg import GoalStatus, GoalStatusArray
from rclpy.qos import QoSProfile, ReliabilityPolicy, qos_profile_action_status_default

from mobile_coverage.ros.node import PatrolNode

_ACTIVE = (GoalStatus.STATUS_ACCEPTED, GoalStatus.STATUS_EXECUTING, GoalStatus.STATUS_CANCELING)
_LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


class OperatorWatch:
    """Follows the active goals of one action; ``claim`` gets each id, and says if it is ours.

    A server that is killed never ends its goals, and its successor says nothing of them.
    So an operator's goal counts only while its feedback goes on.
    """

    def __init__(
        self, node: PatrolNode, name: str, action: Any, claim: Callable[[bytes], bool]
    ) -> None:
        self._node, self._name, self._action, self._claim = node, name, action, claim
        self._feedback: Any = None  # subscribed only during an operator's goal: it comes at 100 Hz
        self._heard_at = 0.0
        topic = f"{name}/_action/status"
        node.create_subscription(
            GoalStatusArray, topic, self._on_status, qos_profile_action_status_default
        )

    def busy(self) -> bool:
        """Whether an operator's goal is being driven."""
        silence = time.monotonic() - self._heard_at
        return self._feedback is not None and silence <= self._node.parameters.navigator_timeout

    def _hear(self, _: object) -> None:
        self._heard_at = time.monotonic()

    def _on_status(self, message: GoalStatusArray) -> None:
        self._hear(message)
        active = (goal.goal_info.goal_id for goal in message.status_list if goal.status in _ACTIVE)
        foreign = [goal for goal in active if not self._claim(bytes(goal.uuid))]
        if foreign and self._feedback is None:
            kind, topic = self._action.Impl.FeedbackMessage, f"{self._name}/_action/feedback"
            self._feedback = self._node.create_subscription(
                kind, topic, self._hear, _LATEST, raw=True
            )
        elif not foreign and self._feedback is not None:
            self._node.destroy_subscription(self._feedback)
            self._feedback = None
