"""What a report keeps of a run's poses."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable

from mobile_coverage.site.model import Point
from mobile_coverage.site.trips import Trips

_MOST_LEGS = 50_000


class Recording:
    """Counts how often each straight leg was driven."""

    def __init__(self, trips: Trips) -> None:
        self.trips = trips
        self.legs: Counter[tuple[Point, Point]] = Counter()
        self._last: dict[Hashable, Point] = {}

    def add(self, time: float, robot: Hashable, x: float, y: float) -> None:
        """Take a pose."""
        leg = (self._last.get(robot, (x, y)), (x, y))
        self._last[robot] = (x, y)
        if leg[0] != leg[1] and (leg in self.legs or len(self.legs) < _MOST_LEGS):
            self.legs[leg] += 1
