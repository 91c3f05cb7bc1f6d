"""A node's ROS clock as patrol time."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator

from rclpy.node import Node

from mobile_coverage.metrics.alarms import Alarm, Level
from mobile_coverage.patrol.timeline import Timeline

_STANDSTILL = 2.0  # s of wall time
_JUMP_SHOWN = 10.0  # s of wall time


class PatrolClock(Timeline):
    """Reads the node's clock, and calls ``on_jump`` when it was set or went back."""

    def __init__(self, node: Node, on_jump: Callable[[], None]) -> None:
        super().__init__()
        self._source = node.get_clock()
        self._on_jump = on_jump
        self._moved_at = time.monotonic()
        self._jumped_at: float | None = None

    def read(self) -> float:
        """Return the patrol time."""
        wall, before, jumps = time.monotonic(), self.clock, self.jumps
        simulated = getattr(self._source, "ros_time_is_active", False)
        self.advance(self._source.now().nanoseconds * 1e-9, None if simulated else wall)
        if self.clock != before:
            self._moved_at = wall
        if self.jumps != jumps:
            self._jumped_at = wall
            self._on_jump()
        return self.now

    def alarms(self) -> Iterator[Alarm]:
        """Yield what is wrong with the clock."""
        self.read()
        wall = time.monotonic()
        if wall - self._moved_at > _STANDSTILL:
            cause = "stands still" if self.started else "has not started: nothing on /clock"
            yield Alarm("clock", Level.WARN, f"simulated time {cause}")
        elif self._jumped_at is not None and wall - self._jumped_at < _JUMP_SHOWN:
            yield Alarm("clock", Level.WARN, "the clock jumped; the patrol's time goes on evenly")
