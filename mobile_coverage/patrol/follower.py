"""Steering along a route, for the direct navigator. It sees no obstacles."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

from mobile_coverage.patrol.navigator import Pose
from mobile_coverage.site.routes import Route

_RESPONSE = 0.25  # s in which an error is steered out, unless poses come more slowly
_DRIVING_ANGLE = 0.3  # rad; further off course the robot turns on the spot
_YAW_TOLERANCE = 0.05  # rad
_LEAST_LOOKAHEAD = 0.5  # m


@dataclass(frozen=True)
class Limits:
    """Top speed in m/s, top turn rate in rad/s, and the metres that count as there."""

    speed: float
    turn_rate: float
    tolerance: float


class Follower:
    """Aims a little ahead on the current leg, and turns on the spot at sharp corners."""

    def __init__(self, route: Route, yaw: float | None, limits: Limits) -> None:
        self._corners = [complex(*point) for point in route.points]
        self._next = 1
        self._yaw = yaw
        self._limits = limits

    def steer(self, pose: Pose, period: float) -> tuple[float, float] | None:
        """Return speed and turn rate for the next ``period`` seconds, or None on arrival."""
        limits, corners, here = self._limits, self._corners, complex(pose.x, pose.y)
        response = max(_RESPONSE, period)
        while self._next < len(corners) and abs(corners[self._next] - here) <= limits.tolerance:
            self._next += 1
        if self._next == len(corners):
            error = 0.0 if self._yaw is None else math.remainder(self._yaw - pose.yaw, math.tau)
            return None if abs(error) <= _YAW_TOLERANCE else (0.0, self._turn(error, response))
        start, end = corners[self._next - 1], corners[self._next]
        aim = _ahead(start, end, here, max(_LEAST_LOOKAHEAD, 4 * limits.speed * response))
        error = math.remainder(cmath.phase(aim - here) - pose.yaw, math.tau)
        speed = (
            min(limits.speed, abs(end - here) / response) if abs(error) < _DRIVING_ANGLE else 0.0
        )
        return speed, self._turn(error, response)

    def _turn(self, error: float, response: float) -> float:
        return math.copysign(min(abs(error) / response, self._limits.turn_rate), error)


def _ahead(start: complex, end: complex, here: complex, lookahead: float) -> complex:
    length = abs(end - start)
    if length <= lookahead:
        return end
    direction = (end - start) / length
    done = ((here - start) * direction.conjugate()).real
    return start + direction * min(max(done, 0.0) + lookahead, length)
