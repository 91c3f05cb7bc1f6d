"""One goal at a time, whatever the navigator reports and when."""

from __future__ import annotations

from typing import NamedTuple

from mobile_coverage.patrol.navigator import Goal, Navigator, News, Report


class Moment(NamedTuple):
    """The patrol's time, which may be simulated, and the steady wall time."""

    now: float
    wall: float


class Driver:
    """Numbers the goals, drops news of earlier ones, and notices silence."""

    def __init__(self, navigator: Navigator) -> None:
        self.navigator = navigator
        self.goal: Goal | None = None
        self.accepted = False
        self._sent = 0
        self._heard = Moment(0.0, 0.0)
        self._unconfirmed: int | None = None

    @property
    def settled(self) -> bool:
        """Whether no goal of ours can still be moving the robot."""
        return self.goal is None and self._unconfirmed is None

    def start(self, place: int, heading: float, moment: Moment) -> None:
        """Send a goal in place of any other."""
        self.stop()
        self._sent += 1
        self.goal, self.accepted, self._heard = Goal(self._sent, place, heading), False, moment
        self.navigator.send(self.goal)

    def stop(self) -> None:
        """Give up the current goal."""
        if self.goal:
            self.navigator.cancel(self.goal.number)
            self._unconfirmed, self.goal = self.goal.number, None

    def poll(self, moment: Moment, timeout: float) -> Report | None:
        """Return how the current goal ended, once it has."""
        ending = None
        for report in self.navigator.reports():
            if self.goal is None or report.number != self.goal.number:
                self._settle(report)
            elif report.news is News.UNDER_WAY:
                self.accepted, self._heard = True, moment
            else:
                ending, self.goal = report, None
        # Both clocks must agree, so that neither paused nor fast simulated time trips this.
        silence = min(moment.now - self._heard.now, moment.wall - self._heard.wall)
        if self.goal and silence > timeout:
            ending = Report(self.goal.number, News.LOST, f"no answer for {timeout:g} s")
            self.stop()
        return ending

    def _settle(self, report: Report) -> None:
        if report.news is News.UNDER_WAY:  # the cancel came before the goal was accepted
            self.navigator.cancel(report.number)
        elif report.number == self._unconfirmed:
            self._unconfirmed = None
