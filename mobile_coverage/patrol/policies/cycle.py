"""Following a periodic plan."""

from __future__ import annotations

from collections.abc import Collection

from mobile_coverage.patrol.policies.base import Briefing, Policy
from mobile_coverage.planning.plan import Cycle
from mobile_coverage.site.model import Point


class CyclePolicy(Policy):
    """Keeps its place in the cycle by position, since a PoI may stand in it many times."""

    def __init__(self, briefing: Briefing, cycle: Cycle) -> None:
        super().__init__(briefing)
        self.cycle = cycle
        self.position = 0

    def origin(self) -> tuple[int, float]:
        return self.cycle.visits[0].poi, self.cycle.offset

    def join(self, position: Point, now: float, avoid: Collection[int]) -> int | None:
        """Enter at the nearest PoI, at its next visit in the cycle."""
        visits = self.cycle.visits
        poi = self.nearest(position, sorted({visit.poi for visit in visits}), avoid)
        while poi is not None and visits[self.position].poi != poi:
            self.position = (self.position + 1) % len(visits)
        return poi

    def next(self, here: int, now: float, avoid: Collection[int]) -> int | None:
        visits = self.cycle.visits
        for _ in visits:
            self.position = (self.position + 1) % len(visits)
            poi = visits[self.position].poi
            if not avoid or (poi not in avoid and self.trips.allowed[here, poi]):
                return poi
        return None

    def pause(self, here: int, now: float) -> float:
        return self.cycle.visits[self.position].pause
