"""The Nav2 navigator, on the NavigateToPose client of ``nav2_simple_commander``.

``BasicNavigator``'s own calls wait without a timeout, report an earlier goal's result after
a rejection, and differ by distro; ``waitUntilNav2Active`` also resets AMCL's pose. So its node
joins our executor and its action client is used asynchronously, the same on every distro.
"""

from __future__ import annotations

import math
import os
import time
from dataclasses import dataclass
from functools import partial
from typing import Any

from action_msgs.msg import GoalStatus
from action_msgs.srv import CancelGoal
from unique_identifier_msgs.msg import UUID

from mobile_coverage.patrol.navigator import Goal, News, Report
from mobile_coverage.ros.nav2_operator import OperatorWatch
from mobile_coverage.ros.node import PatrolNode
from mobile_coverage.ros.packages import require

_ACTION = "navigate_to_pose"
_ENDINGS = {GoalStatus.STATUS_SUCCEEDED: News.SUCCEEDED, GoalStatus.STATUS_CANCELED: News.CANCELLED}
_OPEN_GOALS = 8  # unanswered ones beyond these are let go
_CANCEL_PERIOD = 0.5  # s of wall time between requests for one goal
_SETTLING = 1.0  # s for a server that was just found to say whose goals it is driving
_TAG = b"ptrl"  # begins the id of every goal that a scheduler sends
_CAUSES = {
    105: "no progress",
    204: "the goal is off the map",
    205: "the start is occupied",
    206: "the goal is occupied",
    208: "no path",
}


@dataclass
class _Open:
    """A goal without a result, the future that it waits on, and the last request to cancel it."""

    future: Any = None
    cancelling: Any = None
    cancelled_at: float = -math.inf


class Nav2Navigator:
    """Sends goals whose ids carry this process's mark and the goal's number."""

    def __init__(self, node: PatrolNode) -> None:
        purpose = "the nav2 navigator (navigator:=direct needs no package)"
        commander = require(
            "nav2_simple_commander.robot_navigator", "nav2-simple-commander", purpose
        )
        actions = require("nav2_msgs.action", "nav2-msgs", purpose)
        self._action = actions.NavigateToPose
        self._site = node.site
        basic = _lean_navigator(commander.BasicNavigator)
        node.companions.append(basic)
        self._client = basic.nav_to_pose_client
        self._canceller = node.create_client(CancelGoal, f"{_ACTION}/_action/cancel_goal")
        self._mark = _TAG + os.urandom(4)
        self._open: dict[int, _Open] = {}
        self._reports: list[Report] = []
        self._orphan: bytes | None = None  # still driven for a scheduler that was killed
        self._absent_at = time.monotonic()
        self._watches = [
            OperatorWatch(node, _ACTION, self._action, self._claim),
            OperatorWatch(
                node, "navigate_through_poses", actions.NavigateThroughPoses, self._claim
            ),
        ]

    def absence(self) -> str | None:
        now = time.monotonic()
        if not self._client.server_is_ready():
            self._absent_at = now
        if now - self._absent_at < _SETTLING:
            return f"Nav2's {_ACTION} server is not there"
        return None

    def commandeered(self) -> bool:
        return any(watch.busy() for watch in self._watches)

    def send(self, goal: Goal) -> None:
        place = self._site.places[goal.place]
        yaw = goal.heading if place.yaw is None else place.yaw
        request = self._action.Goal()
        request.pose.header.frame_id = self._site.frame  # a zero stamp means the latest transform
        pose = request.pose.pose
        pose.position.x, pose.position.y = float(place.x), float(place.y)
        pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        future = self._client.send_goal_async(
            request, partial(self._on_feedback, goal.number), self._id(goal.number)
        )
        self._open[goal.number] = _Open(future)
        future.add_done_callback(partial(self._on_answer, goal.number))
        while len(self._open) > _OPEN_GOALS:
            self._release(next(iter(self._open)))

    def cancel(self, number: int) -> None:
        """Cancel by id, so never an operator's goal."""
        goal, now = self._open.setdefault(number, _Open()), time.monotonic()
        if now - goal.cancelled_at >= _CANCEL_PERIOD:
            _abandon(goal.cancelling)
            goal.cancelling, goal.cancelled_at = self._request_cancel(self._id(number)), now

    def reports(self) -> list[Report]:
        if self._orphan and self._canceller.service_is_ready():
            self._request_cancel(UUID(uuid=list(self._orphan)))
            self._orphan = None
        reports, self._reports = self._reports, []
        return reports

    def _id(self, number: int) -> UUID:
        return UUID(uuid=list(self._mark + number.to_bytes(8, "big")))

    def _claim(self, goal: bytes) -> bool:
        """Say whether an active goal is a scheduler's, and take note of it if so."""
        if goal.startswith(self._mark):
            number = int.from_bytes(goal[len(self._mark) :], "big")
            if number not in self._open:  # accepted after it was let go
                self._reports.append(Report(number, News.UNDER_WAY))
        elif goal.startswith(_TAG):
            self._orphan = goal
        return goal.startswith(_TAG)

    def _request_cancel(self, goal: UUID) -> Any:
        request = CancelGoal.Request()
        request.goal_info.goal_id = goal
        return self._canceller.call_async(request)

    def _release(self, number: int) -> None:
        """Let rclpy drop what it holds for a goal."""
        goal = self._open.pop(number, _Open())
        _abandon(goal.future)
        _abandon(goal.cancelling)
        # rclpy keeps these for ever if a goal is rejected, or is never answered or ended.
        for table in ("_feedback_callbacks", "_goal_handles"):
            getattr(self._client, table, {}).pop(bytes(self._id(number).uuid), None)

    def _on_feedback(self, number: int, _: Any) -> None:
        self._reports.append(Report(number, News.UNDER_WAY))

    def _on_answer(self, number: int, future: Any) -> None:
        handle = future.result()
        if handle is None or number not in self._open:
            return
        if not handle.accepted:
            self._reports.append(Report(number, News.REJECTED, "is Nav2 active and localised?"))
            self._release(number)
            return
        self._reports.append(Report(number, News.UNDER_WAY))
        self._open[number].cancelled_at = -math.inf  # an earlier request found no goal to cancel
        self._open[number].future = result = handle.get_result_async()
        result.add_done_callback(partial(self._on_result, number))

    def _on_result(self, number: int, future: Any) -> None:
        if (response := future.result()) is None:
            return
        news = _ENDINGS.get(response.status, News.FAILED)
        self._reports.append(
            Report(number, news, _cause(response.result) if news is News.FAILED else "")
        )
        self._release(number)


def _lean_navigator(base: Any) -> Any:
    """Return a ``BasicNavigator`` of whose dozen action clients only ours is waited on.

    The executor goes through every client for every message, also those of TF.
    """

    class Lean(base):
        @property
        def waitables(self) -> list[Any]:
            return [self.nav_to_pose_client]

    return Lean(node_name="patrol_navigator")


def _abandon(future: Any) -> None:
    """Cancelling a future does not free its request on every distro; a result does."""
    if future is not None and not future.done():
        future.set_result(None)


def _cause(result: Any) -> str:
    """Humble's result is empty, Jazzy's has a code, and later ones a message too."""
    code = getattr(result, "error_code", 0)
    words = getattr(result, "error_msg", "") or _CAUSES.get(code, "")
    return (
        "Nav2 aborted the goal"
        + (f": {words}" if words else "")
        + (f" (code {code})" if code else "")
    )
