"""What to expect of the drive to a place from wherever the robot is."""

from __future__ import annotations

import math
from dataclasses import dataclass

from mobile_coverage.patrol.navigator import Pose
from mobile_coverage.site.routes import Route
from mobile_coverage.site.trips import Trips

_DETOUR = 2.0  # assumed where the site knows no route; Nav2 may still find one
_GRACE = 60.0  # s


@dataclass(frozen=True)
class Leg:
    """A drive that started at ``start`` and should take ``seconds`` at the site's speed."""

    place: int
    start: float
    seconds: float
    heading: float

    def overdue(self, now: float, factor: float) -> bool:
        """Whether it has taken so long that it counts as failed."""
        return now - self.start > factor * self.seconds + _GRACE


def expect_leg(trips: Trips, pose: Pose, place: int, now: float) -> Leg:
    """Return the leg from ``pose`` to one of ``site.places``."""
    route = trips.router.route_from(pose.point, place)
    drawn = Route.through(route.points if route else [pose.point, trips.site.places[place].point])
    metres = max(route.length, drawn.length) if route else _DETOUR * drawn.length
    x, y = drawn.points[-1]
    before = next((p for p in reversed(drawn.points) if math.dist(p, (x, y)) > 0.05), None)
    heading = math.atan2(y - before[1], x - before[0]) if before else pose.yaw
    return Leg(place, now, metres / trips.site.speed, heading)
