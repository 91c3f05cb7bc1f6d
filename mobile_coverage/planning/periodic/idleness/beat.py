"""What one walk must achieve."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mobile_coverage.metrics.figures import Figures
from mobile_coverage.site.model import Floats, Site
from mobile_coverage.site.trips import TOUCHING, Trips

# PoIs in the order of their visits, closed from the last to the first.
# A PoI that follows itself stands for a wait there.
Walk = list[int]


def wanted_pois(site: Site) -> tuple[int, ...]:
    """Return the PoIs that a plan must cover: those with a weight or a ``max_gap``."""
    return tuple(i for i, poi in enumerate(site.pois) if poi.weight > 0 or poi.max_gap)


def gap_limits(site: Site) -> Floats:
    """Return each PoI's ``max_gap``, infinite where it has none."""
    return np.array([poi.max_gap or np.inf for poi in site.pois])


def late_pois(site: Site, figures: Figures) -> list[int]:
    """Return the PoIs whose longest gap exceeds their ``max_gap``."""
    late = figures.pois["max_gap"] > gap_limits(site) + TOUCHING
    return [int(poi) for poi in np.flatnonzero(late)]


@dataclass(frozen=True, eq=False)
class Beat:
    """The PoIs of robots that follow each other at even intervals on one walk."""

    trips: Trips
    pois: tuple[int, ...]
    robots: int
    period: float | None = None

    @cached_property
    def weights(self) -> Floats:
        return self.trips.site.targets[list(self.pois)]

    @cached_property
    def limits(self) -> Floats:
        return gap_limits(self.trips.site)[list(self.pois)]

    def post(self) -> int | None:
        """Return a PoI from which all of the beat is in range, if there is one."""
        in_range = self.trips.in_range
        posts = (poi for poi in in_range[self.pois[0]] if set(self.pois) <= set(in_range[poi]))
        return next(posts, None)
