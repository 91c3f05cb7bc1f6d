"""What a patrol tells of itself. The values are published, so they do not change."""

from __future__ import annotations

import enum
from typing import NamedTuple


class State(enum.Enum):
    """What the robot is doing."""

    WAITING = "waiting"  # for a plan, a pose or the navigator
    DRIVING = "driving"
    VISITING = "visiting"
    BACKING_OFF = "backing_off"
    PAUSED = "paused"
    YIELDING = "yielding"
    DOCKING = "docking"
    CHARGING = "charging"


class Event(NamedTuple):
    """A departure for, an arrival or a further stay at, or a failure to reach a place."""

    kind: str
    place: int
    time: float
    pause: float | None = None
    detail: str = ""
