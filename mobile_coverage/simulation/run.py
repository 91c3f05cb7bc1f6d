"""The discrete-event simulator: the robot's own policies and ledger, on ideal trips."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Sequence

import numpy as np

from mobile_coverage.errors import InputError
from mobile_coverage.metrics.figures import Figures
from mobile_coverage.metrics.ledger import Ledger, Observer
from mobile_coverage.metrics.observers import make_observers
from mobile_coverage.parameters import Parameters
from mobile_coverage.patrol.policies import make_policy
from mobile_coverage.patrol.policies.base import Briefing, robot_rng
from mobile_coverage.planning.plan import Plan
from mobile_coverage.simulation.robot import PoseSink, SimulatedRobot
from mobile_coverage.site.reader import MAX_SECONDS
from mobile_coverage.site.trips import Trips

_REPORTS = 200


def simulate(
    trips: Trips,
    parameters: Parameters,
    plan: Plan | None,
    duration: float,
    *,
    on_pose: PoseSink | None = None,
    observers: Sequence[Observer] = (),
    progress: Callable[[float], None] | None = None,
) -> Figures:
    """Patrol for ``duration`` seconds and return what the ledger measured.

    ``on_pose`` gets ``(time, robot, x, y)`` for each arrival, departure and corner,
    in order of time.
    """
    if not 0 < duration <= MAX_SECONDS:
        raise InputError(
            f"duration: must be above 0 and at most {MAX_SECONDS:g} s, got {duration:g}"
        )
    site = trips.site
    own = make_observers(site, plan.step if plan else None, np.random.default_rng(parameters.seed))
    ledger = Ledger(site.targets, [*own, *observers])
    stretches: list[tuple[float, float, int]] = []
    poses: list[tuple[float, int, int, float, float]] = []
    serial = iter(range(2**62))

    def hold_stretch(poi: int, start: float, end: float) -> None:
        heapq.heappush(stretches, (start, end, poi))

    def hold_pose(time: float, robot: int, x: float, y: float) -> None:
        heapq.heappush(poses, (time, robot, next(serial), x, y))

    def release(now: float) -> None:
        while stretches and stretches[0][0] <= now:
            start, end, poi = heapq.heappop(stretches)
            ledger.cover(poi, start, end)
        while on_pose and poses and poses[0][0] <= now:
            time, robot, _, x, y = heapq.heappop(poses)
            on_pose(time, robot, x, y)

    alone = parameters.robots == 1
    robots = [
        SimulatedRobot(
            index,
            make_policy(
                Briefing(trips, parameters, plan, ledger, robot_rng(parameters.seed, index), index)
            ),
            duration,
            ledger.cover if alone else hold_stretch,
            on_pose if alone or not on_pose else hold_pose,
        )
        for index in range(parameters.robots)
    ]
    runs = [robot.run() for robot in robots]
    report_at = 0.0
    for now in runs[0] if alone else heapq.merge(*runs):
        if not alone:
            release(now)
        if progress and now >= report_at:
            progress(min(now / duration, 1.0))
            report_at = now + duration / _REPORTS
    release(math.inf)
    motion = {
        "distance": sum(robot.distance for robot in robots),
        "moving": sum(robot.moving for robot in robots) / (duration * len(robots)),
    }
    return ledger.figures(duration) | Figures(motion)
