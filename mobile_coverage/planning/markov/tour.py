"""A short closed walk through the PoIs, from which the search for a patrol starts."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import shortest_path

from mobile_coverage.planning.budget import Budget
from mobile_coverage.planning.markov.arcs import Indices, Mask
from mobile_coverage.site.model import Floats
from mobile_coverage.site.trips import Trips

_SWEEPS = 20
_LONGEST_SHIFT = 3  # PoIs that move together


class Tours:
    """Makes closed walks that keep to the allowed moves."""

    def __init__(self, trips: Trips) -> None:
        self._time, self._before = trips.time, None
        if trips.site.forbidden:
            graph = csr_matrix(np.where(trips.allowed, trips.time + 1e-9, 0))
            self._time, self._before = shortest_path(graph, return_predecessors=True)

    def through(self, stops: Mask, rng: np.random.Generator, budget: Budget) -> Floats:
        """Return how often a walk through the marked PoIs makes each move."""
        order = _inserted(self._time, rng.permutation(np.flatnonzero(stops)))
        order = _improved(self._time, order, budget).tolist()
        counts = np.zeros_like(self._time)
        for origin, stop in pairwise(order + order[:1]):
            while stop != origin:
                before = origin if self._before is None else self._before[origin, stop]
                counts[before, stop] += 1
                stop = before
        return counts


def _inserted(time: Floats, stops: Indices) -> Indices:
    """Add the stops in turn, each where it costs least."""
    order = stops[:1]
    for stop in stops[1:]:
        onward = np.roll(order, -1)
        detours = time[order, stop] + time[stop, onward] - time[order, onward]
        order = np.insert(order, detours.argmin() + 1, stop)
    return order


def _improved(time: Floats, order: Indices, budget: Budget) -> Indices:
    """Apply 2-opt and Or-opt changes at the head of the order, turning it, until none helps."""
    if len(order) < 3:
        return order
    least_gain, unchanged = 1e-9 * time.max(), 0
    for _ in range(_SWEEPS * len(order)):
        gain, better = max(_changes(time, order), key=lambda change: change[0])
        order, unchanged = (better, 0) if gain > least_gain else (np.roll(order, -1), unchanged + 1)
        if unchanged == len(order) or budget.expired():
            break
    return order


def _changes(time: Floats, order: Indices) -> list[tuple[float, Indices]]:
    """Return the best reversal and the best shifts of stops after the first, with their gains."""
    head, rest, onward = order[0], order[1:], np.append(order[2:], order[0])
    ahead = time[rest, onward]
    turning = np.append(0.0, np.cumsum(ahead - time[onward, rest])[:-1])
    gains = time[head, rest[0]] + ahead + turning - time[head, rest] - time[rest[0], onward]
    end = int(gains.argmax()) + 1
    changes = [(gains.max(), np.concatenate([order[:1], rest[:end][::-1], rest[end:]]))]
    for size in range(1, min(_LONGEST_SHIFT + 1, len(rest))):
        first, last = rest[0], rest[size - 1]
        saved = time[head, first] + ahead[size - 1] - time[head, rest[size]]
        gains = saved + ahead[size:] - time[rest[size:], first] - time[last, onward[size:]]
        end = size + int(gains.argmax()) + 1
        shifted = np.concatenate([order[:1], rest[size:end], rest[:size], rest[end:]])
        changes.append((gains.max(), shifted))
    return changes
