"""Keeping robots on one walk apart in time, whatever delays them."""

from __future__ import annotations

import math

from mobile_coverage.patrol.team.knowledge import Phase, Team

# A lead within the slack is let be. Otherwise the fleet would wait for each member's every
# hesitation, and for the time that its messages take.
_SLACK = 0.03  # of the even spacing
_LEAST_SLACK = 0.5  # s


class Spacing:
    """``offsets`` holds the seconds that each robot on the walk should be ahead.

    A robot's beat is the time at which one with no offset would have begun the walk, to be
    in step with it. Robots that are spaced as they should be have one beat, modulo the period.
    """

    def __init__(self, team: Team, robot: int, offsets: dict[int, float], period: float) -> None:
        self.slack = max(_SLACK * period / len(offsets), _LEAST_SLACK)
        self._team, self._robot = team, robot
        self._offsets, self._period = offsets, period

    def due_start(self) -> float | None:
        """Return the start that puts this robot in step with the first that has told its own."""
        beats = self._beats()
        return beats[min(beats)] - self._offsets[self._robot] if beats else None

    def hold(self, start: float) -> float:
        """Return the seconds to wait for the robot that is furthest behind, and tell the others.

        Round a closed walk, behind is a matter of choice: the beats are cut at their widest gap.
        """
        own = start + self._offsets[self._robot]
        beats = (beat for robot, beat in self._beats().items() if robot != self._robot)
        leads = sorted([0.0, *((beat - own) % self._period for beat in beats)])
        gaps = [b - a for a, b in zip(leads, [*leads[1:], self._period], strict=True)]
        wait = max(leads[gaps.index(max(gaps))] - self.slack, 0.0)
        self.tell(start + wait)
        return wait

    def tell(self, start: float) -> None:
        """Announce when this robot would have begun the walk, had nothing delayed it."""
        self._team.phases[self._robot] = Phase(start, self._period)

    def _beats(self) -> dict[int, float]:
        """A robot that tells another period is on another plan, or has not regrouped yet."""
        return {
            robot: phase.start + offset
            for robot, offset in self._offsets.items()
            if (phase := self._team.phases.get(robot))
            and math.isclose(phase.period, self._period, rel_tol=1e-6)
        }
