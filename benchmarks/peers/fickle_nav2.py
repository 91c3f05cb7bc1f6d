"""An rclpy NavigateToPose server that treats goals in every way that a real one can."""

from __future__ import annotations

import random
from collections import Counter
from typing import Any

from nav2_msgs.action import NavigateToPose
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.node import Node

# The slow ones are rare, since each costs the scheduler its navigator_timeout.
_FATES = {
    "succeeded": 66,
    "aborted": 15,
    "rejected": 15,
    "never answered": 2,
    "cancelled before acceptance": 2,
}


class FickleServer(ActionServer):
    """Ends a goal as soon as its result is asked for, or it is cancelled."""

    def __init__(self, node: Node, rng: random.Random) -> None:
        super().__init__(
            node,
            NavigateToPose,
            "navigate_to_pose",
            self._end,
            goal_callback=self._admit,
            handle_accepted_callback=self._keep,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            result_timeout=0.05,
        )
        self.fates: Counter[str] = Counter()
        self._rng = rng
        self._fate = ""  # of the goal that is being admitted
        self._held: dict[bytes, Any] = {}
        self._running: dict[bytes, Any] = {}
        self._accepted: dict[bytes, str] = {}

    async def execute(self, taken: dict[str, Any]) -> None:
        if "goal" in taken:
            self._draw_fate(taken)
        await super().execute(taken)
        if "result" in taken:
            goal = bytes(taken["result"][1].goal_id.uuid)
            if self._accepted.get(goal) in ("succeeded", "aborted"):
                self._start(goal)
        if "cancel" in taken:
            goal = bytes(taken["cancel"][1].goal_info.goal_id.uuid)
            self._start(goal)
            if goal in self._held:
                self._fate = "cancelled before acceptance"
                await super().execute({"goal": self._held.pop(goal)})

    def _draw_fate(self, taken: dict[str, Any]) -> None:
        (self._fate,) = self._rng.choices(list(_FATES), list(_FATES.values()))
        self.fates[self._fate] += 1
        if self._fate == "never answered":
            del taken["goal"]
        elif self._fate == "cancelled before acceptance":
            request = taken.pop("goal")
            self._held[bytes(request[1].goal_id.uuid)] = request

    def _admit(self, _: Any) -> GoalResponse:
        return GoalResponse.REJECT if self._fate == "rejected" else GoalResponse.ACCEPT

    def _keep(self, handle: Any) -> None:
        goal = bytes(handle.goal_id.uuid)
        self._running[goal], self._accepted[goal] = handle, self._fate

    def _start(self, goal: bytes) -> None:
        if goal in self._running:
            self._running.pop(goal).execute()

    def _end(self, handle: Any) -> Any:
        fate = self._accepted.pop(bytes(handle.goal_id.uuid))
        if handle.is_cancel_requested:
            handle.canceled()
        elif fate == "succeeded":
            handle.succeed()
        else:
            handle.abort()
        return NavigateToPose.Result()

    @property
    def unfinished(self) -> int:
        """Accepted goals that nobody has seen to their end."""
        return len(self._running)
