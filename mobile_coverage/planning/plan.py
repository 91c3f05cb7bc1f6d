"""A plan: what each robot does, and what to expect of it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mobile_coverage.site.fingerprint import Fingerprint
from mobile_coverage.site.model import Floats


class Visit(NamedTuple):
    """A PoI, by its index in site order, and the seconds to pause there."""

    poi: int
    pause: float


@dataclass(frozen=True, eq=False)
class Chain:
    """A random patrol: from PoI ``i`` go to ``j`` with ``transition[i, j]``, and pause there."""

    transition: Floats
    pauses: Floats


@dataclass(frozen=True)
class Cycle:
    """A periodic patrol. At time 0 its robot reached the first visit ``offset`` seconds ago."""

    visits: tuple[Visit, ...]
    offset: float = 0.0


Routine = Chain | Cycle


@dataclass(frozen=True, eq=False)
class Plan:
    """One routine for every robot, or one routine each.

    With a ``step``, every move and its pause together last that many seconds.
    ``notes`` are warnings for the user. ``predicted`` is the JSON form of the figures.
    """

    method: str
    pois: tuple[str, ...]
    routines: tuple[Routine, ...]
    step: float | None = None
    notes: tuple[str, ...] = ()
    predicted: dict[str, Any] = field(default_factory=dict)
    fingerprint: Fingerprint | None = None
    parameters: dict[str, Any] = field(default_factory=dict)

    def fleet_size(self, robots: int) -> int:
        """Return ``robots``, or the number of routines where it is left at 1."""
        return robots if robots > 1 else len(self.routines)

    def predicts(self, robots: int) -> bool:
        """Whether the plan's figures of coverage hold for this fleet; a chain's are one robot's."""
        return len(self.routines) == robots and (robots == 1 or isinstance(self.routines[0], Cycle))

    def routine(self, robot: int) -> Routine:
        """Return the routine of the robot with this index."""
        return self.routines[robot % len(self.routines)]
