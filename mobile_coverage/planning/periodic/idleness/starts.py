"""Walks from which the search sets out."""

from __future__ import annotations

import math

import numpy as np

from mobile_coverage.planning.periodic.idleness.beat import Walk
from mobile_coverage.planning.periodic.idleness.changes import Changes
from mobile_coverage.planning.periodic.idleness.cost import Cost, WalkCost
from mobile_coverage.planning.periodic.idleness.effort import Effort

_LAPS = (2, 3, 4, 5, 6, 8, 12, 16)
_DRAWS = 40  # for each number of laps
_KEPT = 4
_STEPS_PER_DRAW = 10
_MOST_STOPS = 6000
# Handicaps, as fractions of the idleness.
_SIZE = 0.03  # for each factor of e in length, as a long walk is slow to improve
_RUNNER_UP = 0.03  # for each better walk of as many laps


def starts(
    cost: WalkCost, changes: Changes, order: list[int], rng: np.random.Generator, effort: Effort
) -> list[tuple[Cost, Walk]]:
    """Return the tour and walks of several laps, the most promising first."""
    tour = changes.joined(*([poi] for poi in order))
    kinds = [laps for laps in _LAPS if laps * len(order) <= _MOST_STOPS]
    drawn: dict[int, list[tuple[Cost, Walk]]] = {laps: [] for laps in kinds}
    drawn[1] = [(cost(tour), tour)] * _KEPT
    for laps in (kinds * _DRAWS)[: int(effort.steps / _STEPS_PER_DRAW)]:
        if effort.is_late():
            break
        walk = changes.joined(*([poi] for poi in _laps(cost, order, laps, rng)))
        drawn[laps].append((cost(walk), walk))
    ranked = (
        (price.value + _SIZE * math.log(len(walk)) + _RUNNER_UP * place, price, walk)
        for walks in drawn.values()
        for place, (price, walk) in enumerate(sorted(walks)[:_KEPT])
    )
    return [(price, walk) for _, price, walk in sorted(ranked)]


def _laps(cost: WalkCost, order: list[int], laps: int, rng: np.random.Generator) -> list[int]:
    """Go round the tour several times, leaving the lighter PoIs out of some laps.

    Visits in proportion to the root of the weight are best where all cost the same.
    Neighbours on the tour share their laps, as one detour serves them all.
    """
    beat = cost.beat
    ranks = np.searchsorted(beat.pois, order)
    weights, limits = beat.weights[ranks], beat.limits[ranks]
    need = (weights / (weights.max() or 1.0)) ** rng.uniform(0.2, 1.0)
    if np.isfinite(limits).any():
        need = np.maximum(need * rng.choice([0.0, rng.random(), 1.0]), limits.min() / limits)
    visits = np.clip((laps * need).round(), 1, laps)
    along = np.roll(np.arange(len(order)), rng.integers(len(order))) / len(order)
    phase = along * rng.choice([-3, -2, -1, 1, 2, 3]) % 1
    due = np.diff(np.floor(np.arange(laps + 1)[:, None] * visits / laps + phase), axis=0) > 0
    return [order[place] for place in np.nonzero(due)[1]]
