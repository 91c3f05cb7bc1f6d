"""The quickest way from one visit to the next that keeps to the allowed moves."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import shortest_path

from mobile_coverage.site.model import Floats
from mobile_coverage.site.trips import TOUCHING, Trips


class Ways:
    """``time[i, j]`` is the drive, and the stops on the way round a forbidden move."""

    def __init__(self, trips: Trips) -> None:
        self.time: Floats = trips.time
        self._allowed = trips.allowed
        if trips.site.forbidden:
            pauses = trips.site.pauses
            graph = csr_matrix(np.where(trips.allowed, trips.time + pauses + TOUCHING, 0))
            total, self._before = shortest_path(graph, return_predecessors=True)
            self.time = np.where(trips.allowed, trips.time, total - pauses)
            np.fill_diagonal(self.time, 0.0)

    def between(self, origin: int, destination: int) -> list[int]:
        """Return the PoIs to stop at on the way; none where the move is allowed."""
        stops: list[int] = []
        if origin != destination and not self._allowed[origin, destination]:
            while (destination := int(self._before[origin, destination])) != origin:
                stops.append(destination)
        return stops[::-1]

    def closed(self, order: Sequence[int]) -> list[int]:
        """Return a round of the PoIs in this order, with the stops that its moves need."""
        moves = pairwise([*order, *order[:1]])
        return [stop for origin, to in moves for stop in (origin, *self.between(origin, to))]
