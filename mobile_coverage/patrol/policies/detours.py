"""Getting round the moves that a site forbids."""

from __future__ import annotations

from collections.abc import Collection
from functools import lru_cache

from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from mobile_coverage.patrol.policies.base import Layer, Policy
from mobile_coverage.planning.ways import move_costs
from mobile_coverage.site.model import Point

_CACHED_GOALS = 1024


class Detours(Layer):
    """Where the move to the inner policy's choice is forbidden, goes there by other PoIs."""

    def __init__(self, inner: Policy) -> None:
        super().__init__(inner)
        self._goal: int | None = None  # chosen, and more than one move away
        self._ways_to = lru_cache(_CACHED_GOALS)(self._find_ways)

    def join(self, position: Point, now: float, avoid: Collection[int]) -> int | None:
        self._goal = None
        return self.inner.join(position, now, avoid)

    def next(self, here: int, now: float, avoid: Collection[int]) -> int | None:
        goal, self._goal = self._goal, None
        if goal is None or goal in avoid:
            goal = self.inner.next(here, now, avoid)
        if goal is None or goal == here or self.trips.allowed[here, goal]:
            return goal
        stop = self._ways_to(goal, frozenset(avoid))[here]
        if stop < 0:
            return None
        self._goal = goal
        return stop

    def pause(self, here: int, now: float) -> float:
        return self.inner.pause(here, now) if self._goal is None else float(self.site.pauses[here])

    def _find_ways(self, goal: int, avoid: frozenset[int]) -> list[int]:
        """Return each PoI's next stop on the quickest way to ``goal``; negative if it has none."""
        moves = move_costs(self.trips)
        moves[:, sorted(avoid & set(range(len(moves))))] = 0.0
        _, onward = dijkstra(csr_matrix(moves.T), indices=goal, return_predecessors=True)
        stops: list[int] = onward.tolist()
        return stops
