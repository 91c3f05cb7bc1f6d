"""What the patrol needs of whatever drives the robot. No call may block."""

from __future__ import annotations

import enum
from typing import NamedTuple, Protocol

from mobile_coverage.site.model import Point


class Pose(NamedTuple):
    """Metres and radians in the site's frame."""

    x: float
    y: float
    yaw: float

    @property
    def point(self) -> Point:
        return (self.x, self.y)


class Goal(NamedTuple):
    """A numbered order to drive to one of ``site.places``.

    ``heading`` is the direction of travel at the end, for a place with no yaw of its own.
    """

    number: int
    place: int
    heading: float


class News(enum.Enum):
    """What can become of a goal."""

    UNDER_WAY = "under way"  # accepted, or still being driven
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"
    REJECTED = "rejected"
    LOST = "lost"


class Report(NamedTuple):
    """News of the goal with this number."""

    number: int
    news: News
    detail: str = ""


class Navigator(Protocol):
    """Takes goals and reports on them, in any order and with any delay."""

    def absence(self) -> str | None:
        """Say why no goal can be sent now, if so."""

    def commandeered(self) -> bool:
        """Whether somebody else's goal is being driven."""

    def send(self, goal: Goal) -> None:
        """Start driving."""

    def cancel(self, number: int) -> None:
        """Ask for a goal to stop. This may do nothing before the goal is accepted."""

    def reports(self) -> list[Report]:
        """Hand over the reports that have come in since the last call."""
