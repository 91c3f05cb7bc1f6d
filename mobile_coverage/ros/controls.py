"""What others tell a scheduler: an operator's commands, and the battery's level."""

from __future__ import annotations

import math
from collections.abc import Callable

from sensor_msgs.msg import BatteryState
from std_msgs.msg import String

from mobile_coverage.errors import suggestion
from mobile_coverage.patrol.machine import Patrol
from mobile_coverage.ros import topics
from mobile_coverage.ros.clock import PatrolClock
from mobile_coverage.ros.node import PatrolNode


class Controls:
    """Passes commands to the patrol. ``refuse`` gets an unknown place and the cause."""

    def __init__(
        self,
        node: PatrolNode,
        patrol: Patrol,
        clock: PatrolClock,
        set_paused: Callable[[bool], tuple[bool, str]],
        refuse: Callable[[str, str], None],
    ) -> None:
        self._node, self._patrol, self._clock, self._refuse = node, patrol, clock, refuse
        node.create_subscription(BatteryState, "battery_state", self._on_battery, topics.SENSOR)
        node.create_subscription(String, topics.GO_TO, self._on_go_to, topics.RELIABLE)
        node.serve("pause", lambda: set_paused(True))
        node.serve("resume", lambda: set_paused(False))
        node.serve("skip", self._skip)

    def _on_battery(self, message: BatteryState) -> None:
        level = message.percentage
        if math.isnan(level) and message.capacity > 0:
            level = message.charge / message.capacity
        if 1.5 < level <= 100:  # some drivers send percent, against the message's definition
            level /= 100
        if 0 <= level <= 1.5:
            self._patrol.battery.read(min(level, 1.0), self._clock.read())

    def _on_go_to(self, message: String) -> None:
        names = [place.name for place in self._node.site.places]
        if message.data in names:
            self._patrol.go_to(names.index(message.data))
            return
        cause = f"unknown place {message.data[:100]!r}; {suggestion(message.data[:100], names)}"
        self._node.get_logger().warning(f"{topics.GO_TO}: {cause}")
        self._refuse(message.data, cause)

    def _skip(self) -> tuple[bool, str]:
        place = self._patrol.reason
        if self._patrol.skip():
            return True, f"skipped {place}"
        return False, f"nothing to skip while {self._patrol.state.value}"
