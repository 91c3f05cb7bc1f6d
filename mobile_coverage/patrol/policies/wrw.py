"""WRW-aLP, from Ma, Yau, Yip, Rao and Chen, "Performance Analysis of Stochastic Network
Coverage with Limited Mobility", sections 5.2 and 6.1.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Collection

import numpy as np

from mobile_coverage.patrol.policies.base import Briefing
from mobile_coverage.patrol.policies.roaming import Roaming, usual_spacing
from mobile_coverage.site.model import Floats
from mobile_coverage.site.trips import TOUCHING, Trips

_SPACINGS_A_TRIP = 3.0  # the default L
_MOVES_A_PAUSE = 5.0  # the default P

_log = logging.getLogger(__name__)


def trip_limit(trips: Trips, max_trip_length: float | None) -> float:
    """Return L in metres."""
    if max_trip_length is None:
        return _SPACINGS_A_TRIP * usual_spacing(trips)
    return max_trip_length or math.inf


def usual_move(trips: Trips, limit: float) -> float:
    """Return the mean seconds of a trip within ``limit``, with the site's pause at its end."""
    limit = max(limit, usual_spacing(trips))
    near = trips.time[(trips.length > 0) & (trips.length <= limit)]
    driving = near.mean() if len(near) else trips.site.sensing_range / trips.site.speed
    return float(driving + trips.site.pauses.mean())


class WeightedWaypoints(Roaming):
    """Draws the next PoI by weight and undercoverage, and pauses where coverage is short."""

    def __init__(self, briefing: Briefing) -> None:
        trips, parameters = briefing.trips, briefing.parameters
        limit = trip_limit(trips, parameters.max_trip_length)
        wanted = [poi for poi in briefing.pois if trips.site.targets[poi] > 0]
        super().__init__(briefing, wanted, trips.length <= limit * (1 + 1e-9))
        self._adaptive = parameters.adaptive
        scale = parameters.pause_scale
        self._scale = _MOVES_A_PAUSE * usual_move(trips, limit) if scale is None else scale
        self._coverage = briefing.coverage
        self._weights = np.zeros(len(trips.site.pois))
        self._weights[wanted] = trips.site.targets[wanted]
        self._blocked: Collection[int] = ()
        # Parts are never quite balanced. Whoever takes one over must not inherit months of that.
        self._before = np.array(self._coverage.covered) if briefing.part else 0.0
        if parameters.max_trip_length and briefing.robot == 0:
            self._warn_of_bridges(limit)

    def pick(self, here: int, choices: list[int], now: float, avoid: Collection[int]) -> int:
        """Equation 1 with the weights as W; uniform where no choice is undercovered."""
        self._blocked = avoid
        odds = self._weights[choices]
        if self._adaptive:
            odds = odds * self._shortfall(now)[choices]
        sums, draw = odds.cumsum(), next(self.draws)
        if sums[-1] > 0:
            return choices[min(int(sums.searchsorted(draw * sums[-1], "right")), len(choices) - 1)]
        return choices[int(draw * len(choices))]

    def pause(self, here: int, now: float) -> float:
        """Uniform up to Ω of section 5.2, whose sum here includes the PoI itself."""
        least = super().pause(here, now)
        if not self._scale:
            return least
        shortfall = self._shortfall(now)
        if not shortfall[here]:
            return least
        share = shortfall[here] / (shortfall[here] + shortfall[self.choices[here]].sum())
        return max(least, float(self._scale * share * next(self.draws)))

    def _shortfall(self, now: float) -> Floats:
        """Return U+ among the PoIs that can be reached.

        A blocked PoI is left out, or its growing debt would make all others look overcovered.
        """
        weights = self._weights
        if self._blocked:
            weights = np.where(np.isin(np.arange(len(weights)), list(self._blocked)), 0.0, weights)
        covered = np.array(self._coverage.covered) - self._before
        if self.briefing.team:  # the simulator credits the others' pauses when they begin
            covered -= np.maximum(np.array(self._coverage.last_seen) - now, 0.0)
        covered[weights == 0] = 0.0
        shortfall = weights * (covered.sum() / (weights.sum() or 1.0)) - covered
        return np.where(shortfall > TOUCHING, shortfall, 0.0)

    def _warn_of_bridges(self, limit: float) -> None:
        length, names = self.trips.length, self.site.names
        trips = [(length[i, j], i, j) for a, b in self.bridges for i, j in ((a, b), (b, a))]
        metres, origin, destination = max(trips, default=(0.0, 0, 0))
        if metres > limit:
            _log.warning(
                "max_trip_length of %g m splits the site, so longer trips join the pieces; "
                "the longest is %.4g m, from %r to %r",
                *(limit, metres, names[origin], names[destination]),
            )
