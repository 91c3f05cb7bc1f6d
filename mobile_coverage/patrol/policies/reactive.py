"""Baselines of the patrolling literature. They move to a neighbour and ignore the weights."""

from __future__ import annotations

from collections.abc import Collection

from mobile_coverage.patrol.policies.base import Briefing
from mobile_coverage.patrol.policies.roaming import Roaming
from mobile_coverage.planning.ways import neighbour_moves
from mobile_coverage.site.trips import TOUCHING


class _Neighbourly(Roaming):
    def __init__(self, briefing: Briefing) -> None:
        super().__init__(briefing, briefing.pois, neighbour_moves(briefing.trips))
        self._coverage = briefing.coverage

    def idleness(self, pois: list[int], now: float) -> list[float]:
        last_seen = self._coverage.last_seen
        return [max(now - last_seen[poi], 0.0) for poi in pois]


class RandomWalk(_Neighbourly):
    """Any neighbour, with equal chances."""

    def pick(self, here: int, choices: list[int], now: float, avoid: Collection[int]) -> int:
        return choices[int(next(self.draws) * len(choices))]


class ConscientiousReactive(_Neighbourly):
    """The idlest neighbour."""

    def pick(self, here: int, choices: list[int], now: float, avoid: Collection[int]) -> int:
        idleness = self.idleness(choices, now)
        return choices[idleness.index(max(idleness))]


class HeuristicReactive(_Neighbourly):
    """The neighbour with the most idleness / highest idleness + 1 - cost / highest cost."""

    def pick(self, here: int, choices: list[int], now: float, avoid: Collection[int]) -> int:
        idleness, costs = self.idleness(choices, now), self.trips.time[here, choices].tolist()
        idlest, dearest = max(*idleness, TOUCHING), max(*costs, TOUCHING)
        scores = [i / idlest + 1 - c / dearest for i, c in zip(idleness, costs, strict=True)]
        return choices[scores.index(max(scores))]
